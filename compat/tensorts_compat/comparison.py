"""Run a call on both sides, and judge every difference."""

import math
import time
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.result import Result, attribute_name
from tensorts.models.factor.rank import RankResult
from tensorts.support import checks
from tensorts.support.errors import InputError, collected_warnings
from tensorts.support.random import FIXED_SEED
from tensorts_compat import defects
from tensorts_compat.align import aligned, finite
from tensorts_compat.calls import Call
from tensorts_compat.convert import from_r
from tensorts_compat.corrections import corrected
from tensorts_compat.report import AGREES, DIFFERS, WARM, Report, Row, defect_verdict

RTOL = 1e-8
#: A solver stops when its step, not its error, is below tol. Warm and cold starts stop on
#: different sides of the optimum, so rolling forecasts may differ by this many times tol.
WARM_FACTOR = 100
#: However loose tol is, no larger difference is put down to it.
WARM_LIMIT = 0.05
#: The bound between a corrected field and its dense formula, which magnifies R's rounding.
CORRECTED_RTOL = 1e-6


def r_fields(theirs: Any) -> dict[str, Any]:
    if not isinstance(theirs, Mapping):
        return {"value": theirs}
    fields = theirs.computed() if isinstance(theirs, Result) else dict(theirs)
    if isinstance(theirs, Fit) and len(theirs.series):
        fields["data"] = theirs.series.raw
    return {key: value for key, value in fields.items() if key not in ("method", "converged")}


def _our_fields(ours: Any, keys: Any) -> dict[str, Any]:
    if not isinstance(ours, Mapping):
        return {"value": ours}
    return {key: ours[key] for key in keys if key in ours}


def difference(ours: Any, theirs: Any) -> float:
    """The largest relative difference; infinite where the structures or the NaNs differ."""
    if isinstance(theirs, Mapping):
        if not isinstance(ours, Mapping) or not all(key in ours for key in theirs):
            return math.inf
        return difference([ours[key] for key in theirs], list(theirs.values()))
    if isinstance(theirs, list):
        if not isinstance(ours, list) or len(ours) != len(theirs):
            return math.inf
        return max(map(difference, ours, theirs), default=0.0)
    if ours is None or theirs is None or isinstance(ours, Mapping | list):
        return 0.0 if ours is theirs else math.inf
    mine, other = np.atleast_1d(ours), np.atleast_1d(theirs)
    try:
        mine, other = mine.astype(float), other.astype(float)
    except (TypeError, ValueError):  # Text, or a table that holds some.
        return 0.0 if np.array_equal(mine.astype(str), other.astype(str)) else math.inf
    if mine.shape != other.shape or (np.isnan(mine) != np.isnan(other)).any():
        return math.inf
    unequal = (mine != other) & ~np.isnan(other)
    if not unequal.any():
        return 0.0
    size = np.abs(other[np.isfinite(other)]).max(initial=0) or 1.0
    return float(np.abs(mine[unequal] - other[unequal]).max() / size)


def _holds_result(value: Any) -> bool:
    """Whether it is a fit or a choice of ranks, or a list or a dict with one in it."""
    if isinstance(value, Result):
        return isinstance(value, Fit | RankResult)
    items = value.values() if isinstance(value, Mapping) else value
    return isinstance(value, Mapping | list) and any(map(_holds_result, items))


def _is_workspace(ours: Any, theirs: Any) -> bool:
    """Whether `theirs` is a collection of objects, and not the fields of one."""
    if isinstance(theirs, Result) or not isinstance(theirs, Mapping | list):
        return False
    if isinstance(theirs, Mapping) and theirs.keys() - {"value"} and not isinstance(ours, Mapping):
        return True
    return _holds_result(theirs)


def _workspace_rows(ours: Any, theirs: Any, rtol: float, prefix: str = "") -> Iterator[Row]:
    if isinstance(theirs, list):
        theirs = {str(k): item for k, item in enumerate(theirs)}
        ours = {str(k): item for k, item in enumerate(ours)} if isinstance(ours, list) else ours
    fits = [name for name, value in theirs.items() if _holds_result(value)]
    if isinstance(ours, Result) or not isinstance(ours, Mapping):
        names = (fits if isinstance(ours, Result) else []) or list(theirs)
        raise InputError(
            f"theirs holds several objects; name one of {', '.join(names):.300}, as in "
            f"theirs[{names[0]!r}], or make ours a dict under the same names"
        )
    mine = {attribute_name(name): value for name, value in ours.items()}
    if unknown := mine.keys() - set(map(attribute_name, theirs)):
        raise InputError(
            f"ours has {sorted(unknown)}, which theirs lacks; it has {list(theirs)!r:.300}"
        )
    for name, value in theirs.items():
        if attribute_name(name) not in mine:
            yield from [Row(prefix + name, math.inf, DIFFERS)] if name in fits else []
        elif _is_workspace(own := mine[attribute_name(name)], value):
            yield from _workspace_rows(own, value, rtol, f"{prefix}{name}$")
        else:
            for row in compare_results(own, value, rtol=rtol).rows:
                field = name if row.field == "value" else f"{name}${row.field}"
                yield replace(row, field=prefix + field)


def compare_results(ours: Any, theirs: Any, *, rtol: float = RTOL) -> Report:
    """Compare two results that exist already, such as a fit and one read from R's file.

    Signs, the order of terms and the rotation of loadings are aligned first. No difference is
    excused, so make `ours` with ``r_compat=True``.

    Parameters
    ----------
    ours, theirs : Result or array
        Every field that `theirs` holds is compared. If `theirs` is a workspace from
        `tensorts.read_rdata`, `ours` is a dict under the same names; every fit in the workspace
        is compared, and whatever else `ours` names.
    rtol : float
        The bound on an array's largest difference, relative to its largest entry in `theirs`.
        ``niter`` must be equal.

    Returns
    -------
    Report

    Examples
    --------
    >>> import tensorts as ts, tensorts_compat as compat
    >>> xx = ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, seed=1)
    >>> compat.compare_results(ts.tenAR_est(xx[1:]), ts.tenAR_est(xx)).ok
    False
    """
    rtol = checks.number(rtol, "rtol", 0)
    if _is_workspace(ours, theirs):
        return Report("comparison", list(_workspace_rows(ours, theirs, rtol)))
    if not (expected := r_fields(theirs)):
        raise InputError("theirs has no fields to compare")
    with np.errstate(invalid="ignore"):  # An infinite entry is for the report to show.
        found = aligned(_our_fields(ours, expected), expected)
    gaps = {key: difference(found.get(key), value) for key, value in expected.items()}
    rows = [
        Row(key, gap, AGREES if gap <= (0 if key == "niter" else rtol) else DIFFERS)
        for key, gap in gaps.items()
    ]
    return Report("comparison", rows)


def seeded_call(name: str, *args: Any, seed: int | None = None, **kwargs: Any) -> tuple[Call, int]:
    """The call with one seed for both sides."""
    call = Call.bind(name, *args, **kwargs)
    if call.name.startswith("mplot"):
        raise InputError("name must return numbers; to see R's plot, use tensorts_compat.r.mplot")
    if seed is None:
        own = getattr(getattr(call.arguments.get("object"), "model", None), "seed", None)
        seed = next(s for s in (call.arguments.get("seed"), own, FIXED_SEED) if s is not None)
    seed = checks.count(seed, "seed", 1 - 2**31, 2**31 - 1)
    if call.name == "predict":
        fit = copy(check_fit(call.arguments["object"], "object"))
        if hasattr(fit.model, "seed"):
            fit.model = replace(fit.model, seed=seed)
        return call.with_arguments(object=fit, progress=False), seed
    return call.with_arguments(seed=seed) if "seed" in call.arguments else call, seed


def _warm_bound(call: Call) -> float:
    if call.name != "predict" or not call.arguments["rolling"]:
        return 0.0
    model = call.arguments["object"].model
    return min(WARM_FACTOR * getattr(model, "tol", 0.0), WARM_LIMIT)


def _confirmed(call: Call, ours: Any, theirs: Any, rtol: float) -> set[str]:
    """The fields of `ours` that are finite and equal what another route says they should be."""
    if not (expected := corrected(call, ours, theirs)):
        return set()
    report = compare_results(ours, expected, rtol=max(rtol, CORRECTED_RTOL, _warm_bound(call)))
    found = _our_fields(ours, expected)
    return {row.field for row in report.rows if row.verdict == AGREES and finite(found[row.field])}


def _excused(call: Call, ours: Any, theirs: Any, rows: list[Row], rtol: float) -> Iterator[Row]:
    as_r = compare_results(call.with_arguments(r_compat=True).in_python(), theirs, rtol=rtol)
    removed = {r.field for r in rows if r.verdict == DIFFERS and as_r[r.field].verdict == AGREES}
    causes = {field: tuple(defects.explaining(call, field)) for field in removed}
    confirmed = _confirmed(call, ours, theirs, rtol) if any(causes.values()) else set()
    for row in rows:
        if (numbers := causes.get(row.field)) and row.field in confirmed:
            yield replace(row, verdict=defect_verdict(numbers), defects=numbers)
        elif numbers == () and row.difference <= _warm_bound(call):
            yield replace(row, verdict=WARM)
        else:
            yield row


def judge(call: Call, theirs: Any, rtol: float = RTOL) -> Report:
    """Run our side and compare it with R's result.

    A difference is excused only if a listed defect touches that field in that call,
    ``r_compat=True`` removes the difference, and `corrected` confirms our value.
    """
    started = time.perf_counter()
    ours = call.in_python()
    _our_fields(ours, r_fields(theirs))
    seconds = time.perf_counter() - started
    report = compare_results(ours, theirs, rtol=rtol)
    rows = report.rows
    if not report.ok and not call.arguments.get("r_compat", True):
        with collected_warnings():
            rows = list(_excused(call, ours, theirs, rows, rtol))
    return Report(call.name, rows, seconds)


def compare(
    name: str, *args: Any, seed: int | None = None, rtol: float = RTOL, **kwargs: Any
) -> Report:
    """Run a function in Python and in R, and compare every field that R returns.

    Parameters
    ----------
    name : str
        A function of `tensorts_compat.r` that returns numbers, such as "tenAR_est".
    *args, **kwargs
        Its arguments. For "predict", both sides forecast from the fit that is given.
    seed : int, optional
        Starts the random stream on both sides; fixed by default.
    rtol : float
        As in `compare_results`.

    Returns
    -------
    Report
        A difference counts as a known defect of R only where that defect applies,
        ``r_compat=True`` gives R's number, and ours is confirmed by a separate computation.
        Any other makes ``ok`` false.

    Examples
    --------
    >>> import tensorts_compat as compat
    >>> compat.compare("varimax", [[0.7, 0.6], [0.8, 0.5], [0.6, -0.7], [0.5, -0.8]]).ok
    True
    """
    call, seed = seeded_call(name, *args, seed=seed, **kwargs)
    value, seconds = call.in_r(seed)
    return replace(judge(call, from_r(value), rtol), r_seconds=seconds)
