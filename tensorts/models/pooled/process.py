"""Each cell follows its own past, and that of the means of the groups that it belongs to."""

from collections.abc import Sequence

import numpy as np

from tensorts.fits.dynamics.process import Process
from tensorts.support.typing import Array, Dims


def group_axes(dims: Dims) -> list[tuple[int, ...]]:
    """The axes of a stack that each mean runs over: all of them, then all but one mode's."""
    wide = [k for k, size in enumerate(dims, 1) if size > 1]
    slices = [tuple(k for k in wide if k != kept) for kept in wide] if len(wide) > 1 else []
    return [tuple(wide), *slices] if wide else []


def group_means(frames: Array) -> list[Array]:
    return [frames.mean(axis=axes, keepdims=True) for axes in group_axes(frames.shape[1:])]


class PooledProcess(Process):
    """`own` has a frame for each of `lags`; `cross` one for each of `cross_lags` and each group."""

    def __init__(self, own: Array, lags: Sequence[int], cross: Array, cross_lags: Sequence[int]):
        self.own, self.lags, self.cross, self.cross_lags = own, lags, cross, cross_lags
        self.dims, self.order = own.shape[1:], max(lags, default=1)

    @property
    def active(self) -> list[int]:
        return list(self.lags)

    def _matrix(self, lag: int) -> Array:
        matrix = np.diag(self.own[self.lags.index(lag)].ravel())
        if lag in self.cross_lags:
            means = group_means(np.eye(self.cells).reshape(-1, *self.dims))
            for weight, mean in zip(self.cross[self.cross_lags.index(lag)], means):
                matrix += (weight * mean).reshape(matrix.shape).T
        return matrix

    def step(self, past: Sequence[Array]) -> Array:
        total = np.zeros(past[0].shape)
        for lag, weight in zip(self.lags, self.own):
            total += weight * past[lag - 1]
        for lag, weights in zip(self.cross_lags, self.cross):
            for weight, mean in zip(weights, group_means(past[lag - 1])):
                total += weight * mean
        return total
