"""The standard errors of a single model's forecasts, from all that is uncertain in them."""

import numpy as np

from tensorts.fits import preparation_error
from tensorts.fits.dynamics.levels import in_levels, level_predictor
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.missing.forward import fill_forward
from tensorts.fits.noise import noise_frames
from tensorts.forecasting.regressors import effect_variances
from tensorts.forecasting.variances import forecast_variances, imputation_variances, inflation_of
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Numbers
from tensorts.numerics.volatility import future_variances
from tensorts.prepare.design import integrated
from tensorts.prepare.prepared import Prepared
from tensorts.support.errors import warn
from tensorts.support.typing import Array

#: With fewer degrees of freedom for a cell's noise, intervals warn.
LEAST_FREEDOM = 5
#: Intervals narrow only where the variance to come is below this share of its average.
CALM = 0.8


def noise_factor(fit: Fit) -> Array:
    """By cell, what the preparation adds to the noise variance that the residuals suggest."""
    error = fit.preparation_error
    if len(few := np.flatnonzero(error.freedom < LEAST_FREEDOM)):
        warn(
            f"the {fit.sample.terms} term(s) of the mean, trend, seasons and z leave under "
            f"{LEAST_FREEDOM} degrees of freedom in {len(few)} cell(s), whose standard errors are "
            f"unreliable: {fit.sample.names.cells(few.tolist())}. Use fewer terms, or auto_est"
        )
    student = preparation_error.student_variance
    return error.estimates.ratio**2 * student(error.freedom) / student(fit.n_observations)


def _preparation_variances(fit: Fit, known: Prepared, n_ahead: int) -> Array:
    """The mean square of the error that the regression causes: in the times to come, in the
    frames that the forecast starts from, and through the bias of the dynamics."""
    error, n, lost = fit.preparation_error, len(known.series), known.lost
    own = level_predictor(Predictor(fit.predictor.process), known)
    gaps = known.series.missing if own.starts_from_missing(known.levels) else None
    count, order = len(error.estimates.origins), own.process.order
    true, fitted, levels = (
        process.runner(count * n_ahead)
        for process in (error.truth.process, fit.predictor.process, own.process)
    )
    draws = error.deterministic(known, n - order if gaps is None else 0, n + n_ahead)
    total, calm = np.zeros((2, n_ahead, *known.dims))
    for origin, draw in zip(error.estimates.origins, draws):
        past = draw[:-n_ahead]
        if gaps is not None:
            past = fill_forward(own, Numbers(np.where(gaps, np.nan, past)))
        bias = true(origin, calm) - fitted(origin, calm)
        bias = integrated(bias, known.differences) if lost else bias
        total += (bias + levels(past, calm) - draw[-n_ahead:]) ** 2
    return total / count


def _volatility(fit: Fit, known: Prepared, n_ahead: int) -> Array | float:
    """By step, the noise variance to come over its average, where the past says that it changes."""
    if len(known) < fit.first + 12 or not fit.heteroskedastic:
        return 1.0
    totals = [
        (np.nansum(flat(b) ** 2, 0), (~np.isnan(flat(b))).sum(0)) for b in fit.residual_blocks()
    ]
    squares, counts = np.sum(totals, axis=0)
    usual, live = squares / counts.clip(1), squares > 0
    own = known.series.raw is fit.series.raw
    blocks = fit.residual_blocks() if own else fit.predictor.errors(known, fit.first)
    ratios = (np.nan_to_num(flat(b)[:, live] ** 2 / usual[live], nan=1.0) for b in blocks)
    variances = np.concatenate([each.mean(axis=1) for each in ratios]).clip(1e-12)
    factors = future_variances(variances, n_ahead) * variances.mean()
    if factors.min() > CALM:
        factors = factors.clip(1)
    if in_levels(fit.predictor.process, known.differences).wanders:  # Every shock lasts.
        factors = factors.cumsum() / np.arange(1, n_ahead + 1)
    return factors.reshape(-1, *[1] * len(known.dims))


def standard_errors(fit: Fit, n_ahead: int, known: Prepared) -> tuple[Array, Array]:
    """Of the forecasts of ``known.levels``: with exact estimates, and in all."""
    inflation, process = inflation_of(fit), in_levels(fit.predictor.process, known.differences)
    exact, total = forecast_variances(process, noise_frames(fit), n_ahead, inflation)
    extra = effect_variances(fit, known, exact)
    if prepared := preparation_error.matters(fit):
        truth = in_levels(fit.preparation_error.truth.process, known.differences)
        total = forecast_variances(truth, noise_frames(fit), n_ahead, inflation)[1]
        extra += _preparation_variances(fit, known, n_ahead)
    if known.missing is not None:
        imputed = imputation_variances(fit, known, n_ahead)
        exact, total = exact + imputed, total + inflation.scale * imputed
    volatility = _volatility(fit, known, n_ahead)
    total = total * volatility + inflation.scale * extra
    if prepared:
        total = np.maximum(total * noise_factor(fit), exact * volatility)
    return np.sqrt(exact), np.sqrt(total)
