"""Smoothing a few cells at a time, where all of them together would pass the memory limit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.fits.missing.gaussian import GaussianImputer
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.typing import Array

#: A group's cells, at all their lags, make about so many numbers.
WIDTH = 200


class _Own(CellwiseProcess):
    """Each cell's own lags, out of a process that may wander."""

    def __init__(self, weights: Array, lags: list[int], wanders: bool) -> None:
        super().__init__(weights, lags)
        self._wanders = wanders

    @property
    def wanders(self) -> bool:
        return self._wanders


@dataclass(frozen=True, kw_only=True)
class _Driven(Predictor):
    #: From `memory` on, what the other cells and any covariates add to each frame.
    given: Array
    first: int

    @property
    def memory(self) -> int:
        return self.first

    def drive(self, covariates: Array | None, start: int, stop: int) -> Array:
        return self.given[start - self.first : stop - self.first]


def imputed_in_groups(
    predictor: Predictor, sample: Sample, filled: Array, noise: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """Each cell is smoothed under its own lags, with the other cells' past as it is in `filled`.

    `noise` gives the covariance of the cells at some flat positions.
    """
    process, first, end = predictor.process, predictor.memory, len(sample)
    lags, mean = process.active or [1], flat(sample.read(0, end)).copy()
    weights = flat(process.diagonals()) if process.active else np.zeros((1, sample.cells))
    given = process.step_from(lambda lag: filled[first - lag : end - lag])
    given = flat(given + predictor.drive(sample.covariates, first, end))
    for lag, weight in zip(lags, weights):
        given -= weight * flat(filled)[first - lag : end - lag]
    se, incomplete = np.zeros(mean.shape), np.flatnonzero(np.isnan(mean).any(axis=0))
    size = max(WIDTH // (len(lags) + 1), 1)
    for cells in np.split(incomplete, range(size, len(incomplete), size)):
        own = _Own(weights[:, cells], lags, process.wanders)
        part = _Driven(process=own, given=given[:, cells], first=first)
        smoother = GaussianImputer(part, noise(cells), False)
        mean[:, cells], se[:, cells] = smoother.imputed(Numbers(mean[:, cells], sample.name))
    return mean.reshape(filled.shape), se.reshape(filled.shape)
