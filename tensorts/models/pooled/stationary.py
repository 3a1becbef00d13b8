"""Making a pooled autoregression stationary, while changing as few cells as it can."""

from collections.abc import Sequence

import numpy as np

from tensorts.models.pooled.process import PooledProcess
from tensorts.numerics.algebra import flat
from tensorts.support.typing import Array

#: A path must shrink by this factor in 100 steps, or in as many as the longest lag.
DECAY = 0.9


def explosive_cells(weights: Array, lags: Sequence[int]) -> Array:
    """For an autoregression in each column, whether some partial autocorrelation reaches 1."""
    explosive = np.abs(weights).sum(axis=0) >= 1
    rest, found = np.zeros((max(lags), explosive.sum())), np.zeros(explosive.sum(), bool)
    rest[np.array(lags) - 1] = weights[:, explosive]
    while len(rest) and rest.size:  # Levinson's recursion, backwards.
        found |= np.abs(rest[-1]) >= 1
        partial = np.where(found, 0.0, rest[-1])
        rest = (rest[:-1] + partial * rest[-2::-1]) / (1 - partial**2)
    explosive[explosive] = found
    return explosive


def made_stationary(process: PooledProcess, common: Array) -> tuple[Array, Array]:
    """Its own and cross coefficients. Explosive cells move toward the `common` ones first."""
    own, cross, lags = process.weights.copy(), process.cross.copy(), process.lags
    ones = [1] * len(process.dims)
    for share in 0.25, 1 / 3, 0.5, 1:
        cells = explosive_cells(flat(own), lags).reshape(process.dims)
        own += share * cells * (common[: len(own)].reshape(-1, *ones) - own)
        cross += share * cells * (common[len(own) :].reshape(*cross.shape[:2], *ones) - cross)
    limit = DECAY ** (1 / max(process.order, 100))
    # Scaling lag l by c^l scales every eigenvalue by exactly c.
    while (growth := PooledProcess(own, lags, cross, process.cross_lags).growth()) > limit:
        rate = limit / growth * DECAY ** (0.1 / max(process.order, 100))
        own *= np.reshape(rate ** np.array(lags), (-1, *ones))
        cross *= np.reshape(rate ** np.array(process.cross_lags), (-1, 1, *ones))
    return own, cross
