"""Each cell follows its own past, and that of the means of the groups that it belongs to."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from tensorts.fits.dynamics.process import DENSE_SIZE, CellwiseProcess, recent
from tensorts.numerics.algebra import flat
from tensorts.support.typing import Array, Dims

#: The means are a product with one matrix, up to so many entries.
DENSE = 2**17


def group_axes(dims: Dims) -> list[tuple[int, ...]]:
    """The axes of a stack that each mean runs over: all of them, then all but one mode's."""
    wide = [k for k, size in enumerate(dims, 1) if size > 1]
    slices = [tuple(k for k in wide if k != kept) for kept in wide] if len(wide) > 1 else []
    return [tuple(wide), *slices] if wide else []


def group_means(frames: Array) -> list[Array]:
    return [frames.mean(axis=axes, keepdims=True) for axes in group_axes(frames.shape[1:])]


def _gathered(matrix: Array, places: Array, rows: Array) -> Array:
    return (rows @ matrix).take(places, axis=-1)


class PooledProcess(CellwiseProcess):
    """`own` has a frame for each of `lags`; `cross` one for each of `cross_lags` and each group."""

    def __init__(self, own: Array, lags: Sequence[int], cross: Array, cross_lags: Sequence[int]):
        super().__init__(own, lags)
        self.cross, self.cross_lags, self.axes = cross, cross_lags, group_axes(self.dims)

    @property
    def active(self) -> list[int]:
        return list(self.lags)

    def _matrix(self, lag: int) -> Array:
        matrix = super()._matrix(lag)
        if lag in self.cross_lags:
            means = group_means(np.eye(self.cells).reshape(-1, *self.dims))
            for weight, mean in zip(self.cross[self.cross_lags.index(lag)], means):
                matrix += (weight * mean).reshape(matrix.shape).T
        return matrix

    def step(self, past: Sequence[Array]) -> Array:
        total = super().step(past)
        for lag, weights in zip(self.cross_lags, self.cross):
            for weight, mean in zip(weights, group_means(past[lag - 1])):
                total += weight * mean
        return total

    @cached_property
    def _places(self) -> tuple[Array, Array]:
        """By group and cell, the number of its mean among all the means; and 1 over their sizes."""
        cells = np.arange(self.cells).reshape(1, *self.dims)
        firsts = np.broadcast_arrays(cells, *(cells.min(k, keepdims=True) for k in self.axes))[1:]
        labels = np.reshape(firsts, (-1, self.cells)) + self.cells * np.arange(len(firsts))[:, None]
        _, places, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        return places.reshape(labels.shape), 1 / sizes

    @cached_property
    def _means(self) -> Callable[[Array], Array]:
        """From flattened frames to the means, by group and cell."""
        places, shares = self._places
        if self.cells * len(shares) > DENSE:
            return self._sliced_means
        matrix = np.zeros((self.cells, len(shares)))
        matrix[np.arange(self.cells), places] = shares[places]
        return partial(_gathered, matrix, places)

    def _sliced_means(self, rows: Array) -> Array:
        frames = rows.reshape(-1, *self.dims)
        result = np.empty((len(frames), len(self.axes), *self.dims))
        for k, mean in enumerate(group_means(frames)):
            result[:, k] = mean
        return result.reshape(*rows.shape[:-1], -1, self.cells)

    @cached_property
    def _cross_rows(self) -> list[int]:
        return [self.lags.index(lag) for lag in self.cross_lags]

    def step_one(self, lagged: Array) -> Array:
        total = super().step_one(lagged)
        if self.cross.size:
            means = self._means(flat(lagged[self._cross_rows])).reshape(self.cross.shape)
            total += np.einsum("lg...,lg...->...", self.cross, means)
        return total

    def step_many(self, pasts: Array) -> Array:
        total = super().step_many(pasts)
        if self.cross.size:
            rows = pasts[:, np.negative(self.cross_lags)].reshape(-1, self.cells)
            means = self._means(rows).reshape(-1, *self.cross.shape)
            total += np.einsum("lg...,plg...->p...", self.cross, means)
        return total

    def _recursion(self, n_steps: int, rate: float = 1.0) -> Callable[[Array, Array], Array]:
        """Each frame's means are taken once, and kept for the lags that read them."""
        if not self.cross.size or len(self.lags) * self.cells <= DENSE_SIZE:
            return super()._recursion(n_steps, rate)
        order = self.order
        lags, cross_lags = np.array(self.lags[::-1]), np.array(self.cross_lags)
        weights = flat(self.weights[::-1]) * rate ** -lags[:, None]
        cross = flat(self.cross) * rate ** -cross_lags[:, None]
        cross, places = cross.reshape(-1, self.cells), recent(lags, order)
        reach, means_of = cross_lags.max(), self._means
        # The means are kept in a ring, where each phase reads other rows.
        phases = (np.arange(reach)[:, None] - cross_lags) % reach

        def extend(past: Array, shocks: Array) -> Array:
            path = np.ascontiguousarray(np.concatenate([past, shocks]))
            rows = flat(path)
            ring = np.roll(means_of(rows[order - reach : order]), order, axis=0)
            for t in range(order, len(path)):
                row, means = rows[t], ring[phases[t % reach]].reshape(cross.shape)
                row += np.einsum("lc,lc->c", weights, rows[t - order : t][places])
                row += np.einsum("lc,lc->c", cross, means)
                ring[t % reach] = means_of(row)
            return path

        return extend

    def diagonals(self) -> Array:
        result = super().diagonals().copy()
        shares = [1 / np.prod([self.dims[k - 1] for k in axes]) for axes in self.axes]
        for lag, weights in zip(self.cross_lags, self.cross):
            result[self.lags.index(lag)] += np.tensordot(shares, weights, 1)
        return result
