"""Each cell follows its own past, and that of the means of the groups that it belongs to."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.numerics.algebra import flat
from tensorts.support.typing import Array, Dims

#: The matrix of the means is sparse beyond so many entries.
DENSE = 2**15


def group_axes(dims: Dims) -> list[tuple[int, ...]]:
    """The axes of a stack that each mean runs over: all of them, then all but one mode's."""
    wide = [k for k, size in enumerate(dims, 1) if size > 1]
    slices = [tuple(k for k in wide if k != kept) for kept in wide] if len(wide) > 1 else []
    return [tuple(wide), *slices] if wide else []


def group_means(frames: Array) -> list[Array]:
    return [frames.mean(axis=axes, keepdims=True) for axes in group_axes(frames.shape[1:])]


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
    def _groups(self) -> tuple[Array, Array, list[int]]:
        """The matrix from cells to all the means; each cell's means among those; the cross lags."""
        from scipy.sparse import csr_array

        cells = np.arange(self.cells).reshape(1, *self.dims)
        firsts = np.broadcast_arrays(cells, *(cells.min(k, keepdims=True) for k in self.axes))[1:]
        labels = np.reshape(firsts, (-1, self.cells)) + self.cells * np.arange(len(firsts))[:, None]
        _, places, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        places, members = places.reshape(labels.shape), np.tile(cells.ravel(), len(labels))
        matrix = csr_array((1 / sizes[places.ravel()], (places.ravel(), members)))
        matrix = matrix.toarray() if self.cells * len(sizes) <= DENSE else matrix
        return matrix, places, [self.lags.index(lag) for lag in self.cross_lags]

    def step_one(self, lagged: Array) -> Array:
        total = super().step_one(lagged)
        if self.cross.size:
            matrix, places, rows = self._groups
            means = (matrix @ flat(lagged[rows]).T).T[:, places].reshape(self.cross.shape)
            total += np.einsum("lg...,lg...->...", self.cross, means)
        return total

    def diagonals(self) -> Array:
        result = super().diagonals().copy()
        shares = [1 / np.prod([self.dims[k - 1] for k in axes]) for axes in self.axes]
        for lag, weights in zip(self.cross_lags, self.cross):
            result[self.lags.index(lag)] += np.tensordot(shares, weights, 1)
        return result
