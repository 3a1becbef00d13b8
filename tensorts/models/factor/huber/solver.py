"""What the Huber losses share: the iteration between weights and loadings."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tensorts.factors.basis import TuckerBasis
from tensorts.factors.projection import Projector
from tensorts.factors.spaces import Unfolding
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array, Dims

#: The least threshold, as a share of the data's typical size, so that rounding is never outlying.
LEAST_THRESHOLD = 1e-6


def shares_kept(sizes: Array, threshold: Array | float) -> Array:
    """Huber's weights: 1 up to `threshold`, and beyond it what brings a size back to it."""
    return threshold / np.maximum(sizes, threshold)


def median(values: Array) -> float:
    """Of a vector without NaN. On a short one, NumPy's own spends most of its time on checks."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def typical(sizes: Array) -> float:
    """The median of those that are not zero."""
    positive = sizes[sizes > 0]
    return median(positive) if len(positive) else 1.0


@dataclass(frozen=True)
class Solution:
    loadings: list[Array]
    eigenvalues: list[Array]
    factors: Array
    #: The size of a residual, of a frame or of a cell, beyond which its weight falls.
    threshold: float
    #: The series with its outlying frames or values reduced, for the choice of ranks.
    cleaned: Sample
    passes: int
    converged: bool


class Solver(ABC):
    """Fits at several ranks share a start that no outlier can capture."""

    #: The series with its largest values reduced, which needs no ranks.
    start: Sample

    def __init__(self, sample: Sample, unfolding: Unfolding, iterate: bool) -> None:
        self.sample, self.unfolding, self.iterate = sample, unfolding, iterate

    def refit(
        self, unfolding: Unfolding, series: Projector, loadings: list[Array]
    ) -> tuple[list[Array], Array]:
        """One pass over `loadings`, in place. Returns the eigenvalues and the factors."""
        ranks = tuple(matrix.shape[1] for matrix in loadings)
        if self.iterate:
            eigenvalues = [unfolding.update(series, loadings, *each) for each in enumerate(ranks)]
        else:
            eigenvalues, loadings[:] = unfolding.start(series.sample, ranks)
        return eigenvalues, series.factors(loadings)

    def unexplained(self, result: Solution) -> float:
        """The residual's share of the sum of squares, outliers included."""
        squares = TuckerBasis(result.loadings).residual_squares(self.sample, result.factors)
        return squares / self.sample.squared_norm()

    @abstractmethod
    def run(self, ranks: Dims, tol: float, limit: int) -> Solution:
        """At most `limit` passes."""

    @staticmethod
    @abstractmethod
    def weights(frames: Array, factors: Array, loadings: list[Array], threshold: float) -> Array:
        """Those of a block of frames, with the factors that were fitted to it."""

    @staticmethod
    @abstractmethod
    def reader(
        factors: Array, loadings: list[Array], threshold: float, weights: Callable[[], Array]
    ) -> tuple[Array, Callable[[Array], Array]]:
        """For forecasts: the fit's `factors` free of outliers, and how to read any frames'."""
