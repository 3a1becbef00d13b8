"""The variance of a forecast's error: that of the noise to come, and that of the estimates."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.fits import preparation_error
from tensorts.fits.dynamics.levels import in_levels, level_predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.fits.noise import noise_frames
from tensorts.fits.preparation_error import student_variance
from tensorts.numerics.ties import without_rounding
from tensorts.prepare.prepared import Prepared
from tensorts.support.typing import Array


@dataclass(frozen=True)
class Inflation:
    """What estimation adds to a forecast's error; the default adds nothing.

    Residuals understate the noise by about as much as the estimates' error adds to it, so the
    weights `slopes` and `constants` count that error twice, and `scale` undoes any correction
    that the noise covariance has had already.
    """

    scale: float = 1.0
    #: The weights of the coefficients' error, and of the error of a mean.
    slopes: float = 0.0
    constants: float = 0.0
    #: How a regressor persists when it is forecast: its autocorrelation, and the share of its
    #: variance that is left after one step.
    correlation: float = 0.0
    explained: float = 0.0


def forecast_variances(
    process: Process, noise: Iterable[Array], n_ahead: int, inflation: Inflation
) -> tuple[Array, Array]:
    """By step, the variances with known coefficients and with estimated ones.

    The estimates' error acts as one shock that recurs at every step, in proportion to the
    forecast regressors. That gives Omega(h) of the usual correction for a VAR, here with
    traces that decay geometrically, so that no d x d matrix is needed.
    """
    squares, slopes, constants = np.zeros((3, n_ahead, *process.dims))
    for frames in noise:
        fading, lasting = np.zeros((2, *frames.shape))
        for step, response in enumerate(process.responses(frames, n_ahead - 1)):
            fading *= inflation.correlation
            fading += response
            lasting += response
            for total, part in (squares, response), (slopes, fading), (constants, lasting):
                total[step] += np.einsum("i...,i...->...", part, part)
    # The part of a forecast regressor that is uncorrelated with its earlier values.
    fresh, echo = inflation.explained - inflation.correlation**2, np.zeros_like(slopes)
    for step in range(1, n_ahead):
        echo[step] = inflation.explained * echo[step - 1] + fresh * slopes[step - 1]
    known = squares.cumsum(axis=0)
    added = inflation.slopes * (slopes + echo) + inflation.constants * constants
    return known, inflation.scale * (known + added)


def _spent(fit: Fit) -> tuple[float, float]:
    """The slopes and the constants that were estimated, per cell."""
    count, effects = fit.n_parameters, fit.predictor.effects
    if effects:  # A penalised fit's `df` counts their effective number.
        count = fit.get("df", count + fit.n_effects)
    constant = bool(fit.sample.powers or np.any(fit.predictor.intercept))
    # A slope needs a value and the one before it to be observed.
    seen = 1.0 if fit.sample.missing is None else 1 - float(fit.sample.missing.mean())
    if preparation_error.matters(fit):  # That measures the constants' error itself.
        left = 1 - min(fit.sample.terms / fit.n_observations, 0.8)
        return count / fit.series.cells / seen**2 / left, 0.0
    return count / fit.series.cells / seen**2, constant / seen


def residual_freedom(fit: Fit) -> float:
    """The degrees of freedom that the model leaves to each cell's noise variance."""
    return max(fit.n_observations - sum(_spent(fit)), 1.0)


def _persistence(fit: Fit) -> tuple[float, float]:
    """The lag-one autocorrelation and the explained share, averaged over the cells."""
    squares, products, errors = np.zeros((3, *fit.series.dims))
    fit = fit.completed
    # Where unit roots are imposed, the estimates multiply changes and stationary relations.
    changes = fit.predictor.process.unit_roots > 0
    for frames in fit.sample.lagged(range(2 + changes), max(fit.first, 1 + changes)):
        now, before = without_rounding(np.diff(frames, axis=0), frames[0]) if changes else frames
        squares += np.einsum("i...,i...->...", now, now)
        products += np.einsum("i...,i...->...", now, before)
    for block in fit.residual_blocks():
        errors += np.einsum("i...,i...->...", block, block)
    if not (live := squares > 0).any():
        return 0.0, 0.0
    correlation = float((products[live] / squares[live]).clip(-1, 1).mean())
    explained = float((1 - errors[live] / squares[live]).clip(0, 1).mean())
    return correlation, max(explained, correlation**2)


def inflation_of(fit: Fit) -> Inflation:
    """From the fit's count of parameters, spread evenly over its cells."""
    n, free, (slopes, constants) = fit.n_observations, residual_freedom(fit), _spent(fit)
    # One step ahead, a regression's squared error is (n / free)^2 times that of its residuals.
    each = ((n / free) ** 2 - 1) / (slopes + constants or 1)
    scale = float(student_variance(free)) * fit.noise_divisor / n  # The noise is estimated too.
    correlation, explained = _persistence(fit)
    # Two corrections for coefficients that are many beside n, whose forms were chosen by
    # simulation. Towards a unit root their error doubles: `near` goes from 0 to 1. And away
    # from one, fitted dynamics forget the regressors faster than the series does.
    used = min(slopes / n, 1 - 1 / n)
    lasting = 2 * used * correlation**2
    near = lasting / (lasting + 1 - correlation**2) if lasting else 0.0
    kept = (1 - used) ** (1 - near**2)
    if fit.model.tags.direct_steps > 1:
        correlation, explained, kept = 1, 1, 1  # Its regressors are observed, never forecast.
    weights = each * slopes * (1 + near), each * constants
    return Inflation(scale, *weights, correlation * kept, explained * kept**2)


def imputation_variances(fit: Fit, known: Prepared, n_ahead: int) -> Array:
    """By step, what the missing values in the last frames add."""
    predictor = level_predictor(fit.predictor_for(known), known)
    result = np.zeros((n_ahead, *known.dims))
    if predictor.imputer is not None and predictor.starts_from_missing(known.levels):
        past = list(predictor.imputer.last_roots(known.levels).swapaxes(0, 1)[::-1])
        for step in range(n_ahead):
            past = [predictor.process.step(past), *past[:-1]]
            result[step] = (past[0] ** 2).sum(axis=0)
    return result


def standard_errors(fit: Fit, n_ahead: int, differences: Sequence[int]) -> Array:
    """Of the levels whose `differences` the fit describes, for a known preparation."""
    process = in_levels(fit.predictor.process, differences)
    return np.sqrt(forecast_variances(process, noise_frames(fit), n_ahead, inflation_of(fit))[1])
