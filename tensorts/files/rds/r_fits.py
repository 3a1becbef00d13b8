"""Results of the R package as our fits, and our values in the form that R expects."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tensorts.files.rds.r_objects import r_array, r_list, r_text
from tensorts.files.rds.r_values import Attributed, RList
from tensorts.fits.fit import Fit
from tensorts.fits.result import Result
from tensorts.kronecker.terms import infer_terms
from tensorts.models.factor.fit import TenFMFit
from tensorts.models.factor.model import TenFM
from tensorts.models.factor.rank import RankResult
from tensorts.models.rrmar.fit import MARFit, RRMARFit
from tensorts.models.rrmar.model import MAR
from tensorts.models.tenar.fit import TenARFit, TermsFit
from tensorts.models.tenar.model import TenAR
from tensorts.models.tenar.r_defects import unswap
from tensorts.models.var.fit import VARFit
from tensorts.models.var.model import VAR
from tensorts.series.labels import Labels
from tensorts.series.series import Series
from tensorts.series.time.parsing import times_in_order
from tensorts.series.time.timeindex import is_ordered_kind
from tensorts.series.validation import check_series
from tensorts.support import checks
from tensorts.support.errors import (
    InputError,
    InputTypeError,
    TensortsWarning,
    TooLargeError,
    collected_warnings,
    warn,
)
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Dims

#: The fields of the results that are no fits.
_RANKS = {"path", "factor.num"}
_PLAIN = ({"loadings", "rotmat"}, {"Sigma", *(f"Theta{k}.{s}" for k in "12" for s in "uv")})


def bare(value: Any) -> Any:
    """Drop the dimnames that R carries into a fit's matrices."""
    if isinstance(value, Mapping) and not isinstance(value, Fit):
        return Result({key: bare(item) for key, item in value.items()})
    if isinstance(value, list):
        return [[] if item is None else bare(item) for item in value]
    return np.asarray(value) if hasattr(value, "dims") else value


def _series(data: Any, dims: Dims) -> Series:
    if data is None:
        return Series(np.empty((0, *dims)))
    series = check_series(np.asarray(data), "data", zeros_ok=True)
    if not is_instance(data, "xarray", "DataArray"):
        return series
    # R fitted along the first axis, in the order of its rows, whatever the labels say.
    names, indexes = list(map(str, data.dims)), [data.indexes.get(dim) for dim in data.dims]
    names[1:] = ["time_" if name == "time" else name for name in names[1:]]
    if indexes[0] is not None:
        indexes[0] = _increasing_times(indexes[0])
    return replace(series, labels=Labels(tuple(names), tuple(indexes)))


def _increasing_times(index: Any) -> Any:
    """The times as input validation reads them; text if it would reorder or refuse them."""
    column = xr.DataArray(np.ones((len(index), 1)), {"time": index.rename("time")}, ("time", "_"))
    with contextlib.suppress(InputError):
        series = check_series(column, "data")
        if series.labels and series.given_order is None:
            return series.labels.time
    return index.astype(str)


def with_times(value: Any) -> Any:
    """An array whose first dimnames spell times gets those times, as the results of a fit do."""
    if not is_instance(value, "xarray", "DataArray") or value.ndim < 2:
        return value
    text = value.indexes.get(first := value.dims[0])
    if text is None or text.inferred_type != "string" or not text.is_unique:
        return value
    try:
        with collected_warnings():
            times = times_in_order(text)[0]
    except InputError:
        return value
    # The numbers along a matrix more often name its rows, unless they are years.
    if times.dtype.kind in "iuf" and value.ndim == 2 and not all(1500 < t < 2500 for t in times):
        return value
    return value.assign_coords({first: times.rename(first)}) if is_ordered_kind(times) else value


def _status(fields: dict[str, Any], method: str, limit: int) -> dict[str, Any]:
    """R does not record convergence; a count at the limit is taken as failure."""
    if "niter" in fields:
        fields["niter"] = int(fields["niter"])
    return fields | {"method": method, "converged": fields.get("niter", 0) != limit}


def _tenar(fields: dict[str, Any], data: Any, limit: int | None) -> Fit:
    nested = fields["A"]
    terms = infer_terms(unswap(nested) if isinstance(nested, Mapping) else nested, "A")
    method = "MLE" if "SIGMA" in fields else "LSE" if "niter" in fields else "PROJ"
    model = TenAR(counts=terms.counts, method=method, r_compat=True)
    return TenARFit(
        _status(fields, method, (limit or TenAR.niter) + 1), _series(data, terms.dims), model
    )


def _matrix(fields: dict[str, Any], data: Any, limit: int | None) -> Fit:
    matrices, reduced = [fields["A1"], fields["A2"]], "loading" in fields
    method = "MLE" if "Sig1" in fields else "LSE" if "niter" in fields else "PROJ"
    ranks = tuple(int(np.linalg.matrix_rank(m, rtol=1e-12)) for m in matrices) if reduced else None
    model = MAR(method="RR" * reduced + method, ranks=ranks, r_compat=True)
    fields = _status(fields, model.method, (limit or MAR.niter) + (not reduced))
    series = _series(data, tuple(map(len, matrices)))
    return (RRMARFit if reduced else MARFit)(fields, series, model)


def _factor(fields: dict[str, Any], limit: int) -> Fit:
    model = TenFM(ranks=fields["Ft"].shape[1:], r_compat=True)
    fields |= {"niter": int(fields["niter"]), "converged": fields["niter"] < limit}
    return TenFMFit(fields, _series(None, fields["x.hat"].shape[1:]), model)


def not_a_fit(cause: str) -> None:
    warn(
        f"a fit was edited in R: {cause}. It is returned as a dict of the fields that R shows, "
        "which cannot forecast; refit the model, or undo the edit",
        TensortsWarning,
    )


def recognise(value: dict[str, Any]) -> Any:
    """Our form of a tensorTS result; None for any other list."""
    if not isinstance(value, RList):
        return None
    autoregressive = "tenAR" in np.atleast_1d(value.attributes.get("class", ""))
    factor = value.keys() >= {"Ft", "Ft.all", "Q", "x.hat", "niter"}
    if not (autoregressive or factor or value.keys() in (_RANKS, *_PLAIN)):
        return None
    if (autoregressive or factor) and value.keys() >= {"mean", "converged"}:
        not_a_fit("it has a mean, but has lost the attribute that says how to use it")
        return None
    fields, data = {k: bare(v) for k, v in value.items() if k != "data"}, value.get("data")
    # The rpy2 layer notes the iteration limit of its call; otherwise R's default is assumed.
    limit = value.attributes.get("limit")
    if autoregressive:
        if "coef" not in fields:
            return (_matrix if "A1" in fields else _tenar)(fields, data, limit)
        if data is None:
            raise InputError("it has a VAR without data, which alone gives the shape of a frame")
        model = VAR(order=len(fields["coef"]), r_compat=True)
        return VARFit(_status(fields, "VAR", 1), _series(data, ()), model)
    if factor:
        return _factor(fields, limit or TenFM.maxiter)
    if fields.keys() == _RANKS:
        path, chosen = fields["path"], np.atleast_1d(fields["factor.num"]).astype(int)
        path = path if np.isnan(path).any() else path.astype(int)
        return RankResult(
            {"path": path, "factor.num": chosen, "converged": len(path) < (limit or TenFM.maxiter)}
        )
    return Result(fields)


def available_fields(result: Mapping[str, Any]) -> dict[str, Any]:
    """Every field that can be read without an error or a warning; the rest stay deferred."""
    fields = {}
    for key in result:
        try:
            with collected_warnings(fatal=True):
                fields[key] = result[key]
        except (TooLargeError, InputError, TensortsWarning):
            continue
    return fields


def fields_for_r(result: Mapping[str, Any]) -> dict[str, Any]:
    fields = available_fields(result)
    if isinstance(result, Fit) and result.sample.centre and "data" in fields:
        # R's predict knows no mean, so it gets the series that the model describes.
        fields["data"] = fields["data"] - result["mean"]
    return fields


def is_as_in_r(value: Any) -> bool:
    """Whether it is a fit that R could have made, of the centred series if it has a mean."""
    if not isinstance(value, TenARFit | MARFit | VARFit) or value.has_missing:
        return False
    return not (value.model.recipe.steps or value.model.tags.shrinkage)


def r_class(value: Any) -> dict[str, Any]:
    """R's `predict` takes this class, so a fit whose forecasts it would get wrong goes without.

    It multiplies the last frames of the data by Kronecker terms, however those were estimated.
    """
    takes = is_as_in_r(value)
    if isinstance(value, TermsFit | MARFit) and not value.model.recipe.steps:
        missing = value.sample.missing
        takes = missing is None or not missing[-value.first :].any()
    return {"class": "tenAR"} if takes else {}


def to_r_value(value: Any) -> Any:
    """Arrays, lists, mappings and fits as what `r_objects.serialise` takes."""
    if isinstance(value, str):
        r_text([value])
    if (
        value is None
        or isinstance(value, str | Attributed)
        or is_instance(value, "pandas", "DataFrame")
    ):
        return value
    if isinstance(value, Mapping):
        fields = fields_for_r(value)
        return r_list({str(key): to_r_value(item) for key, item in fields.items()}, r_class(value))
    if isinstance(value, list | tuple) and not (len(value) and all(map(np.isscalar, value))):
        return [to_r_value(item) for item in value]
    if np.ma.isMA(value):
        value = checks.floats(value, "a masked array")
    if np.asarray(value).dtype.kind not in "biufU":
        raise InputTypeError(f"a {type(value).__name__} of {np.asarray(value).dtype} has no R form")
    return r_array(value)
