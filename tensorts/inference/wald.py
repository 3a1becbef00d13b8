"""The distance between a fitted structure and the VAR, and its law if the structure is true."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tensorts.fits.dynamics.predictor import lagged_covariates
from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.fits.fit import Fit
from tensorts.fits.resampling import unshrunk
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, squared_norm
from tensorts.numerics.flips import Flips, column_basis
from tensorts.numerics.sample import Numbers
from tensorts.support.typing import Array

#: The noise in a fit spreads its eigenvalues, which lowers the trace as its bias does. Undoing
#: the bias this many times covers both; the figure comes from simulations of 0.9 I.
OVERSHOOT = 3


class Distance(NamedTuple):
    #: The Lawley-Hotelling trace between the VAR and the structure, linearised at the fit.
    trace: float
    #: The slope of the structure's best coefficients on those of the fit.
    slope: float
    #: The sum over time of the residuals' leverage times that of the lags. The mean of the trace
    #: grows with it under heteroskedasticity.
    overlap: float


def distance(fit: Fit) -> Distance:
    now, past = flat(fit.sample.read(fit.first, len(fit.sample))), lagged_cells(fit)
    gram = past.T @ past
    errors = now - past @ linalg.solve(now.T @ past, gram).T
    whitener = linalg.split_null(errors.T @ errors)[0]
    restricted = flat(fit.efficient_residuals(whitener @ whitener.T))
    own = fit.predictor.process.dense()
    best = linalg.solve((now - restricted).T @ past, gram)
    slope = float(np.vdot(own, best)) / (squared_norm(own) or 1)
    left, right = (
        ((rows @ linalg.split_null(rows.T @ rows)[0]) ** 2).sum(axis=1)
        for rows in (restricted, past)
    )
    return Distance(squared_norm((restricted - errors) @ whitener), slope, float(left @ right))


def _simulated(
    fit: Fit, truth: Process, design: Array, draws: int, seed: int
) -> Iterator[Distance]:
    """On series from `truth` with the residuals under random signs, less a regression on `design`.

    The model is not refitted.
    """
    errors = unshrunk(fit, flat(fit.residual_array()))
    flips, basis = Flips(design[fit.first :], errors), column_basis(design)
    start, rng = fit.sample.read(0, fit.first), np.random.default_rng(seed)
    for _ in range(draws):
        frames = np.concatenate([start, truth.run(start, flips.draw(rng).reshape(-1, *truth.dims))])
        frames -= np.tensordot(basis, basis.T @ flat(frames), 1).reshape(frames.shape)
        yield distance(type(fit)(fit.computed(), Numbers(frames), fit.model))


def null_traces(fit: Fit, design: Array, draws: int, overlap: float | None) -> Array:
    """Draws of the trace if the structure is true, brought to any given `overlap`.

    It grows with persistence, which a fit understates. A pilot measures by how much, and the
    coefficients are scaled up, as far as the neighbourhood of a unit root.
    """
    process = fit.predictor.process
    slope = np.mean([found.slope for found in _simulated(fit, process, design, draws // 5 + 1, 1)])
    for factor in np.linspace(np.clip(slope, 0.9, 1) ** -OVERSHOOT, 1, 10):
        truth = DenseProcess(factor * process.dense(), process.dims)
        if factor == 1 or truth.spectral_radius() <= 1 + 2 / len(fit.sample):
            break
    traces, _, overlaps = np.transpose(list(_simulated(fit, truth, design, draws, 0)))
    return traces if overlap is None else traces * overlap / overlaps


def trace_tail(trace: float, df: float, cells: int, error_df: int) -> float:
    """The upper tail of the Lawley-Hotelling trace, by the F law with its mean and variance."""
    from scipy.special import fdtrc

    spare = error_df - cells
    ratio = (spare + df / cells - 1) * (error_df - 1) / ((spare - 3) * spare)
    second = 4 + (df + 2) / (ratio - 1)
    return float(fdtrc(df, second, trace * (spare - 1) / df * second / (second - 2)))


def lagged_cells(fit: Fit) -> Array:
    """One row per residual, with every cell at every lag that the fit reads."""
    frames = flat(fit.sample.read(0, len(fit.sample)))
    lags = range(fit.model.tags.direct_steps, fit.predictor.process.order + 1)
    return lagged_covariates(frames, lags, fit.first, len(frames))
