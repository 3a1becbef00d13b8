"""The series that a forecast continues, and the point forecasts from its end."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.levels import ahead
from tensorts.fits.fit import Fit
from tensorts.forecasting.floor import floor_of
from tensorts.prepare.prepared import Prepared
from tensorts.series.covariates import covariates_ahead
from tensorts.series.extension import extended
from tensorts.series.labels import Labels
from tensorts.series.orientation import moving_advice
from tensorts.series.series import Series
from tensorts.series.time.timeindex import check_reach, shown
from tensorts.series.validation import check_series
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Array

#: Beyond so many steps, the dates may run out.
FAR = 200


def _checked(fit: Fit, xx: Any) -> Series:
    if is_instance(xx, "xarray", "DataArray") and xx.ndim == len(fit.series.dims):
        time = fit.series.labels.names[0] if fit.series.labels else "time"
        xx = xx.expand_dims(time) if time in xx.coords and time not in xx.dims else xx
    series = check_series(
        xx, zeros_ok=True, like=fit.series.labels, allow_missing=fit.model.recipe.allow_missing
    )
    if series.dims != (dims := fit.series.dims):
        shape = series.raw.shape
        advice = f". {moving_advice(shape, len(dims), 'xx')}" * (shape[:-1] == dims)
        advice += ". For a single frame, pass xx[None]" * (shape == dims)
        raise InputError(
            f"xx must have frames of {checks.shape_text(dims)} like the fit, "
            f"time first; got shape {shape}{advice}"
        )
    return series


def history(fit: Fit, xx: Any, extend: bool = True) -> Series:
    """The series that a forecast continues. With `extend`, `xx` may be just the new frames."""
    if xx is None:
        return fit.history()
    series = _checked(fit, xx)
    if not extend:
        return series
    needed = fit.predictor.memory + fit.sample.lost
    return extended(series, fit.series, fit.model.recipe.allow_missing, needed)


def check_horizon(fit: Fit, n_ahead: Any, copies: int) -> int:
    """`copies` is about how many arrays of the forecast's size the work holds."""
    n_ahead, series = checks.count(n_ahead, "n_ahead"), fit.series
    frames = checks.shape_text(series.dims)
    limits.require(f"n_ahead={n_ahead}, for frames of {frames},", copies * n_ahead * series.cells)
    if n_ahead > FAR and series.labels and not series.labels.bare:
        check_reach(series.times, n_ahead)
    return n_ahead


def future_labels(fit: Fit, series: Series, n_ahead: int) -> Labels | None:
    return series.labels and series.labels.future(n_ahead, fit.series.labels)


def covariates_for(fit: Fit, series: Series, z: Any, n_ahead: int) -> Array | None:
    if (lead := 0 if fit.model.recipe.z else fit.model.tags.covariate_lead) is not None:
        return covariates_ahead(fit.series, series, z, n_ahead, lead)
    if z is not None and fit.series.covariates is None:
        raise InputError(f"z was given, but {fit.model.describe()} uses no covariates")
    return None


def prepare_history(fit: Fit, series: Series, z: Any, n_ahead: int) -> Prepared:
    """`series` under the fit's preparation, with the covariates that `n_ahead` steps need."""
    covariates = covariates_for(fit, series, z, n_ahead)
    return fit.sample.applied_to(replace(series, covariates=covariates)).reaching(n_ahead)


def point_forecasts(fit: Fit, known: Prepared, n_ahead: int) -> Array:
    """The forecasts of ``known.levels``, before the preparation is undone."""
    try:
        known.require_length(fit.predictor.memory, f"a forecast from {fit.model.describe()}")
    except InputError as error:
        end = "" if fit.series.times is None else f", after {shown(fit.series.times[-1])}"
        raise InputError(
            f"{error}. Give it the earlier frames too; new ones alone will do only if both series "
            f"have times, and theirs come next{end}"
        ) from None
    with np.errstate(over="ignore", invalid="ignore"):
        values = ahead(fit.predictor_for(known), known, n_ahead)
    if not np.isfinite(values).all():
        raise InputError(f"n_ahead={n_ahead} overflows: the fitted process is explosive")
    return values


def predicted(fit: Fit, known: Prepared, n_ahead: int, nonnegative: bool | None = None) -> Array:
    """In the data's units. A single model's are its own, as in R, unless a floor is asked for."""
    path = known.restore(point_forecasts(fit, known, n_ahead))
    if nonnegative is None and not fit.model.tags.ensemble:
        return path
    return np.maximum(path, floor_of(known.series, nonnegative))
