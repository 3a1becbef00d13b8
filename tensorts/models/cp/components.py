"""Rank-one components: column j of every mode's loadings makes component j."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from tensorts.factors.basis import Basis
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.support.typing import Array, Dims


def patterns(loadings: Sequence[Array]) -> Array:
    """One column per component, holding its flattened frame: the Khatri-Rao product."""
    return reduce(lambda a, b: (a[:, None] * b).reshape(-1, a.shape[1]), loadings)


def cosines(loadings: Sequence[Array]) -> Array:
    """The inner products of the `patterns`."""
    return reduce(np.multiply, [matrix.T @ matrix for matrix in loadings])


def duals(loadings: Sequence[Array]) -> Array:
    """The matrix that takes flattened frames to their least-squares factors."""
    return linalg.solve(patterns(loadings), cosines(loadings))


def unit_columns(matrix: Array) -> Array:
    """A column of zeros, which has no direction, becomes constant."""
    norms = np.sqrt((matrix * matrix).sum(axis=0))
    if norms.all():
        return matrix / norms
    return np.where(norms > 0, matrix / np.where(norms > 0, norms, 1), len(matrix) ** -0.5)


def in_convention(loadings: Sequence[Array], factors: Array) -> tuple[list[Array], Array]:
    """Falling sums of squares of the factors, and a positive largest entry in each loading."""
    order = np.argsort(-(factors * factors).sum(axis=0), kind="stable")
    signs = [np.sign(a[np.abs(a).argmax(axis=0), np.arange(a.shape[1])]) for a in loadings]
    signed = [(a * sign)[:, order] for a, sign in zip(loadings, signs)]
    return signed, (factors * reduce(np.multiply, signs))[:, order]


def has_one_mode(dims: Dims) -> bool:
    return math.prod(dims) == max(dims)


def most_components(dims: Dims) -> int:
    """The most components in general position whose span holds no other rank-one frame.

    The rank-one frames have dimension ``sum(d_k - 1) + 1``, and a larger span must meet them
    again. Frames of 2 x d are the exception that allows one more. With one mode, every frame has
    rank one, and only the span is identified.
    """
    sizes = sorted(size for size in dims if size > 1)
    if len(sizes) < 2 or sizes[:-1] == [2]:
        return max(dims)
    return math.prod(sizes) - sum(size - 1 for size in sizes) - 1


class CPBasis(Basis):
    """Rank-one components that need not be orthogonal, and a vector of factors."""

    @cached_property
    def _patterns(self) -> Array:
        return patterns(self.loadings)

    @cached_property
    def _duals(self) -> Array:
        return duals(self.loadings)

    def read(self, frames: Array) -> Array:
        return flat(frames) @ self._duals

    def expand(self, factors: Array) -> Array:
        return (factors @ self._patterns.T).reshape(-1, *self.dims)

    def explained(self, factors: Array) -> float:
        return float(np.vdot(cosines(self.loadings), factors.T @ factors))

    @property
    def n_free(self) -> int:
        rank, dims = self.loadings[0].shape[1], self.dims
        return rank * (max(dims) - rank if has_one_mode(dims) else sum(dims) - len(dims))
