"""The series that a forecast continues, and the point forecasts from its end."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.levels import ahead
from tensorts.fits.fit import Fit
from tensorts.forecasting.floor import floor_of
from tensorts.prepare.prepared import Prepared
from tensorts.series.covariates import covariates_ahead
from tensorts.series.labels import Labels, attached
from tensorts.series.series import Series
from tensorts.series.validation import check_series
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Labelled


def history(fit: Fit, xx: Any) -> Series:
    """The series that a forecast continues."""
    if xx is None:
        return fit.history()
    series = check_series(
        xx, zeros_ok=True, like=fit.series.labels, allow_missing=fit.model.recipe.allow_missing
    )
    if series.dims != fit.series.dims:
        raise InputError(
            f"xx must have frames of {checks.shape_text(fit.series.dims)} like the fit, "
            f"time first; got shape {series.raw.shape}"
        )
    return series


def future_labels(fit: Fit, series: Series, n_ahead: int) -> Labels | None:
    return series.labels and series.labels.future(n_ahead, fit.series.labels)


def label_future(fit: Fit, series: Series, frames: dict[str, Array]) -> dict[str, Labelled]:
    """Give each run of frames the times that follow `series`."""
    labels = future_labels(fit, series, len(next(iter(frames.values()))))
    return {name: attached(x, labels) for name, x in frames.items()}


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
    known.require_length(fit.predictor.memory, f"a forecast from {fit.model.describe()}")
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
