"""What the future values of regressors add to a forecast's error, where they are unusual."""

import numpy as np

from tensorts.fits.dynamics.levels import in_levels
from tensorts.fits.dynamics.predictor import lagged_covariates
from tensorts.fits.dynamics.process import noise_paths
from tensorts.fits.fit import Fit
from tensorts.fits.noise import noise_frames
from tensorts.prepare.design import differenced
from tensorts.prepare.prepared import Prepared
from tensorts.support.errors import warn
from tensorts.support.typing import Array

#: The count of a fit's parameters allows for a leverage of up to so many times the average.
USUAL = 3.0


def whitened(past: Array, future: Array) -> tuple[Array, bool]:
    """Rows whose products are the leverages of `future` in a regression on `past`, and whether
    the past identifies them. The regression has a constant."""
    centre, sizes = past.mean(axis=0), np.abs(np.vstack([past, future])).max(axis=0).clip(1e-300)
    _, values, right = np.linalg.svd((past - centre) / sizes, full_matrices=False)
    future, right = (future - centre) / sizes, right[values > 1e-9]
    identified = np.abs(future - future @ right.T @ right).max(initial=0) < 1e-6
    return future @ right.T / values[: len(right)], bool(identified)


def check_future(fit: Fit, known: Prepared, n_ahead: int) -> None:
    if not fit.model.recipe.z or (z := known.series.covariates) is None:
        return
    assert fit.series.covariates is not None
    n, lags = len(known.series), known.differences
    past = differenced(fit.series.covariates[: len(fit.series)], lags)
    if not whitened(past, differenced(z[: n + n_ahead], lags)[-n_ahead:])[1]:
        warn(
            "z has future values whose effect the past cannot tell, such as a holiday that never "
            "occurred; the forecast gives them none, and its intervals do not allow for one. Drop "
            "that column, or merge it with a like one"
        )


def leverages(fit: Fit, known: Prepared, n_ahead: int) -> Array:
    """By step, the variance of the error of the regressors' effect, over that of the noise."""
    if not fit.model.recipe.z or (z := known.series.covariates) is None:
        return np.zeros(n_ahead)
    assert fit.series.covariates is not None
    future = z[len(known.series) :][:n_ahead]
    return (whitened(fit.series.covariates[: len(fit.series)], future)[0] ** 2).sum(axis=1)


def effect_variances(fit: Fit, known: Prepared, noise: Array) -> Array:
    """For regressors in the model's own equation, whose errors pass through its dynamics.

    `noise` holds the variances of the forecasts if the estimates were exact.
    """
    total, effects, n = np.zeros_like(noise), fit.predictor.effects, fit.n_observations
    if effects is None or fit.sample.covariates is None or known.covariates is None:
        return total
    past = lagged_covariates(fit.sample.covariates, effects.lags, fit.first, len(fit.sample))
    future = lagged_covariates(known.covariates, effects.lags, len(known), len(known) + len(noise))
    rows = whitened(past, future)[0]
    process = in_levels(fit.predictor.process, known.differences)
    for frames in noise_frames(fit):
        for column in rows.T:
            paths = noise_paths(process, (weight * frames for weight in column))
            total += [(errors**2).sum(axis=0) for errors in paths]
    share = min(fit.n_effects / effects.maps.size, 1)
    return share * (total - USUAL * rows.shape[1] / n * noise).clip(0)
