"""Loadings as a map between frames and factors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

from tensorts.numerics.algebra import axis_product, squared_norm, transform, transposed
from tensorts.numerics.blocks import Block
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array


class Basis(ABC):
    """`loadings` has a matrix for each mode."""

    def __init__(self, loadings: Sequence[Array]) -> None:
        self.loadings, self.dims = loadings, tuple(map(len, loadings))

    @abstractmethod
    def read(self, frames: Array) -> Array:
        """The least-squares factors of each frame."""

    @abstractmethod
    def expand(self, factors: Array) -> Array:
        """The common component."""

    @abstractmethod
    def explained(self, factors: Array) -> float:
        """The common component's sum of squares."""

    @property
    @abstractmethod
    def n_free(self) -> int:
        """The free numbers in the loadings."""

    def residual_squares(self, sample: Sample, factors: Array) -> float:
        return sample.reduce(partial(self._block_squares, factors))

    def _block_squares(self, factors: Array, block: Block) -> float:
        common = self.expand(factors[block.start : block.start + len(block.frames)])
        return squared_norm(block.frames - common)

    def residual_ratio(self, sample: Sample, factors: Array, total: float) -> float:
        """Of the residuals' sum of squares to the `total`, for least-squares `factors`."""
        ratio = 1 - self.explained(factors) / total
        if ratio > 1e-5 * squared_norm(factors) / total:
            return ratio
        return self.residual_squares(sample, factors) / total  # The difference would cancel.


class TuckerBasis(Basis):
    """Orthonormal loadings, and a tensor of factors."""

    def read(self, frames: Array) -> Array:
        return transform(frames, transposed(self.loadings))

    def expand(self, factors: Array) -> Array:
        """The first mode comes last, and writes whole frames in one product."""
        return axis_product(transform(factors, self.loadings, skip=0), self.loadings[0], 1)

    def explained(self, factors: Array) -> float:
        return squared_norm(factors)

    @property
    def n_free(self) -> int:
        return sum(q.shape[1] * (len(q) - q.shape[1]) for q in self.loadings)
