"""A model of differences as a model of levels: differencing a process gives another process."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.numerics.algebra import flat
from tensorts.prepare.design import differenced, integrated, polynomial
from tensorts.prepare.prepared import Prepared
from tensorts.support.typing import Array


class Integrated(Process):
    """The levels whose differences at `lags` follow `inner`."""

    def __init__(self, inner: Process, lags: Sequence[int]) -> None:
        self.inner, self.dims, self.order = inner, inner.dims, inner.order + sum(lags)
        self.lags, weights = lags, polynomial(lags)
        self.weights = [(int(lag), weights[lag]) for lag in np.flatnonzero(weights)]

    @property
    def wanders(self) -> bool:
        return True

    @cached_property
    def active(self) -> list[int]:
        return sorted({a + b for a in (0, *self.inner.active) for b, _ in self.weights} - {0})

    def step(self, past: Sequence[Array]) -> Array:
        changes = [np.zeros(past[0].shape)] * self.inner.order
        for lag in self.inner.active:
            changes[lag - 1] = np.sum([w * past[lag + k - 1] for k, w in self.weights], axis=0)
        carried = np.sum([w * past[k - 1] for k, w in self.weights[1:]], axis=0)
        return self.inner.step(changes) - carried

    @cached_property
    def _differencing(self) -> Array:
        """From the frames at the active lags: the differences at the inner lags, then at lag 0."""
        matrix = np.zeros((len(self.inner.active) + 1, self.order + 1))
        for row, lag in zip(matrix, (*self.inner.active, 0)):
            for k, weight in self.weights:
                row[lag + k] = weight
        return matrix[:, self.active]

    def step_one(self, lagged: Array) -> Array:
        changes = (self._differencing @ flat(lagged)).reshape(-1, *self.dims)
        return self.inner.step_one(changes[:-1]) - changes[-1]

    def _recursion(self, n_steps: int, rate: float = 1.0) -> Callable[[Array, Array], Array]:
        """The differences run under their own process, and are then summed."""
        if rate != 1:
            return super()._recursion(n_steps, rate)
        run, lost = self.inner.runner(n_steps), sum(self.lags)

        def extend(past: Array, shocks: Array) -> Array:
            changes = run(differenced(past, self.lags), shocks)
            start = differenced(np.concatenate([0 * past[-lost:], past[-lost:]]), self.lags)
            levels = integrated(np.concatenate([start, changes]), self.lags)
            return np.concatenate([past, levels[lost:]])

        return extend

    def diagonals(self) -> Array:
        inner = np.concatenate([self.inner.diagonals(), -np.ones((1, *self.dims))])
        return np.tensordot(self._differencing.T, inner, 1)

    def _matrix(self, lag: int) -> Array:
        inner = np.split(self.inner.stacked, len(self.inner.active) or 1, axis=1)
        parts = {0: -np.eye(self.cells), **dict(zip(self.inner.active, inner))}
        return np.sum([w * parts[lag - k] for k, w in self.weights if lag - k in parts], axis=0)

    def spectral_radius(self) -> float:
        return max(self.inner.spectral_radius(), 1.0)


def in_levels(process: Process, differences: Sequence[int]) -> Process:
    return Integrated(process, differences) if differences else process


def level_predictor(predictor: Predictor, known: Prepared) -> Predictor:
    """The predictor of ``known.levels``, from that of `known`."""
    if not known.differences:
        return predictor
    process = Integrated(predictor.process, known.differences)
    result = replace(predictor, process=process, imputer=None)
    return replace(result, imputer=predictor.imputer and predictor.imputer.for_levels(result))


def ahead(predictor: Predictor, known: Prepared, n_ahead: int) -> Array:
    """The frames that follow ``known.levels``, ready for `Prepared.restore`."""
    return level_predictor(predictor, known).ahead(known.levels, n_ahead)
