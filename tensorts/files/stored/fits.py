"""A stored fit, which may have been edited in R.

An edit is followed where everything that depends on it can be computed again. Otherwise the
fields come back as a plain dict, so that no forecast disagrees with what R shows.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tensorts.factors.projection import project
from tensorts.files.rds.r_fits import bare, is_as_in_r, not_a_fit
from tensorts.files.rds.r_values import RList
from tensorts.files.stored.series import shown_sample
from tensorts.files.stored.unpacker import Unpacker, is_numeric
from tensorts.fits.fit import Fit
from tensorts.fits.register import STORED
from tensorts.models.factor.fit import TenFMFit
from tensorts.models.lrtar.fit import LRTARFit
from tensorts.models.rrmar.fit import RRMARFit
from tensorts.numerics.algebra import r_order
from tensorts.support.errors import InputError, TooLargeError

#: Fields that nothing is computed from.
_RECORDS = {"niter", "converged", "BIC", "AIC"}
#: Fields whose mere presence changes what a fit is.
_DECISIVE = {"mean", "SIGMA", "Sig1", "Sig2", "last.sweep"}
#: Derived fields that carry the labels or the level of the data.
_LABELLED = {"res", "x.hat", "weights"}


def revive(unpacker: Unpacker, layout: dict[str, Any], shown: RList) -> Any:
    if not shown.keys() & {"method", "converged"}:  # Something else has taken its place.
        unpacker.edits.append("form")
        return unpacker.restore(shown)
    fields, edits = unpacker.fields(layout, {k: v for k, v in shown.items() if k != "data"})
    model, start = unpacker.hidden(layout["model"]), len(unpacker.edits)
    try:
        mean = fields.get("mean") if "mean" in layout["fields"] else None
        sample = shown_sample(unpacker, layout, shown.get("data"), mean, model.recipe)
        if unpacker.edits[start:]:
            edits["data"] = set(unpacker.edits[start:])
        return _fit(layout, dict(fields), edits, sample, model).reordered(layout["keys"])
    except InputError as error:
        not_a_fit(str(error))
        return {
            key: fields[key] if key in fields else unpacker.restore(shown[key]) for key in shown
        }
    finally:
        unpacker.edits += [kind for kinds in edits.values() for kind in kinds]


def _fit(layout: Any, fields: dict[str, Any], edits: Any, sample: Any, model: Any) -> Fit:
    kind, noted = STORED[layout["type"]].kind, layout["fields"]
    blank: Any = object.__new__(kind)  # Which fields are derived depends on the model alone.
    blank.model = model
    derived = set(blank.deferred) - {"data"}
    own = noted.keys() - derived - _RECORDS - (set() if model.recipe.steps else {"mean"})
    changed = {key for key, kinds in edits.items() if kinds & {"values", "form"}}
    for key in sorted(edits.keys() & own):
        if "form" in edits[key] or key == "method":
            raise InputError(f"{key} was removed, or no longer has the form that its model needs")
        fields[key] = bare(fields[key])
    if added := (fields.keys() - noted.keys()) & _DECISIVE:
        raise InputError(f"{_listed(added)} was added, which its model does not have")
    fields.setdefault("converged", noted.get("converged", True))
    fit = kind(fields, sample, model)
    causes, reported = changed & (own | {"data"}), changed & derived & fields.keys() - _RECORDS
    if not layout["checked"]:
        found = _inconsistent(fit, derived)
        if "Sig" in found and "res" in fields and "res" not in found and "Sig1" not in fields:
            reported.add("Sig")
        elif found:
            causes.add("a field that determines " + _listed(found))
    stale = set()
    if causes:
        _check_editable(fit, causes, own)
        stale = (derived - (changed & _RECORDS)) | {"last.sweep"}
    elif "labels" in edits.get("data", ()):
        stale = derived & _LABELLED
    if "removed" in edits.get("data", ()) and model.recipe.steps:
        raise InputError("data was removed, which its preparation belongs to")
    if "removed" in edits.get("data", ()) and sample.covariates is not None:
        raise InputError("data was removed, which its covariates belong to")
    if not stale | reported:
        return fit
    fit = kind({k: v for k, v in fields.items() if k not in stale | reported}, sample, model)
    if wrong := {key for key in reported if not _close(fields[key], fit[key])}:
        raise InputError(f"{_listed(wrong)} no longer follows from its coefficients and data")
    return fit


def _check_editable(fit: Fit, causes: set[str], own: set[str]) -> None:
    """The models that R has keep nothing but coefficients; the others keep what they imply too."""
    if not is_as_in_r(fit):
        raise InputError(f"{_listed(causes)} was changed, and its other fields depend on that")
    for key in own - {"method"}:
        if not all(np.isfinite(leaf).all() for leaf in _leaves(fit[key])):
            raise InputError(f"{key} is no longer finite")
    for matrix in fit.separable_covariance() or ():
        if not _close(matrix.T, matrix) or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise InputError("a covariance is no longer symmetric and positive definite")
    if isinstance(fit, RRMARFit):
        ranks = [np.linalg.matrix_rank(fit[key], rtol=1e-12) for key in ("A1", "A2")]
        if np.greater(ranks, fit.model.ranks).any():
            raise InputError(f"A1 and A2 no longer have the ranks {fit.model.ranks}")
    if 0 < len(fit.series) <= fit.first:
        raise InputError("data is too short for its model")


def _inconsistent(fit: Fit, derived: set[str]) -> set[str]:
    """Format 1 has no fingerprints; an edit shows in fields that no longer follow from the rest."""
    if not len(fit.series):
        return set()
    fields = fit.computed()
    witnesses = {"res", "x.hat", "predictor.factors", "response.factors"}
    if not fit.model.r_compat:  # R's own values of these have its defects.
        witnesses |= {"Sig", "sd", "sd.A1", "sd.A"} if fit.separable_covariance() else {"Sig"}
    fresh = type(fit)({k: fields[k] for k in fields.keys() - derived}, fit.sample, fit.model)
    if fresh.approximates:  # The file's own are exact.
        witnesses.discard("sd")
    expected = {}
    for key in witnesses & derived & fields.keys():
        try:
            expected[key] = fresh[key]
        except TooLargeError:
            continue
    if isinstance(fit, TenFMFit):
        expected["Ft"] = project(fit.sample, fit["Q"])
    if isinstance(fit, LRTARFit):
        expected["Phi"] = r_order(fit["A"].reshape(fit.sample.cells, -1).T, fit.sample.dims)
    return {key for key, value in expected.items() if not _close(fields[key], value)}


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, Mapping | list | tuple):
        items = value.values() if isinstance(value, Mapping) else value
        return [leaf for item in items for leaf in _leaves(item)]
    return [np.asarray(value)]


def _close(found: Any, expected: Any) -> bool:
    ours, theirs = _leaves(expected), _leaves(found)
    return len(ours) == len(theirs) and all(
        is_numeric(b)
        and a.shape == b.shape
        and np.allclose(a, b, 0, 1e-7 * np.nanmax(np.abs(a), initial=0), equal_nan=True)
        for a, b in zip(ours, theirs)
    )


def _listed(keys: set[str]) -> str:
    return ", ".join(sorted(keys))
