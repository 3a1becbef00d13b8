"""Huber's loss on the norm of each frame's residual (Barigozzi, He, Li and Trapani)."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tensorts.factors.basis import TuckerBasis
from tensorts.factors.projection import Projector
from tensorts.factors.scaled import Scaled
from tensorts.factors.spaces import Unfolding
from tensorts.models.factor.huber.solver import (
    LEAST_THRESHOLD,
    Solution,
    Solver,
    median,
    shares_kept,
    typical,
)
from tensorts.numerics.algebra import flat, transform, transposed
from tensorts.numerics.blocks import Block
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array, Dims


def _squares(frames: Array) -> Array:
    rows = flat(frames)
    return (rows[:, None, :] @ rows[:, :, None]).ravel()


def _block_squares(block: Block) -> list[Array]:
    return [_squares(block.frames)]


def _residual_norms(squares: Array, factors: Array) -> Array:
    """By Pythagoras, with no pass over the data. What rounding leaves counts as zero."""
    left = squares - _squares(factors)
    return np.sqrt(np.where(left > 1e-14 * squares, left, 0.0))


class FrameSolver(Solver):
    def __init__(self, sample: Sample, unfolding: Unfolding, iterate: bool) -> None:
        super().__init__(sample, unfolding, iterate)
        self.series, self.squares = Projector(sample), np.concatenate(sample.reduce(_block_squares))
        sizes = np.sqrt(self.squares)
        self.size = typical(sizes)
        self.scales = shares_kept(sizes, self.size)
        self.start = Scaled(sample, self.scales)

    def _norms(self, factors: Array) -> tuple[Array, float]:
        """The residuals' norms, and their median over the frames that are not all zeros."""
        norms = _residual_norms(self.squares, factors)
        middle = median(norms[self.squares > 0]) if self.squares.any() else 0.0
        return norms, max(middle, LEAST_THRESHOLD * self.size)

    def _begin(self, ranks: Dims) -> tuple[list[Array], Array]:
        """The first mode comes from the projected series, which costs less than its own moments."""
        loadings = self.unfolding.start(self.start, ranks, sweeping=True)[1]
        replace(self.unfolding, scales=self.scales).update(self.series, loadings, 0, ranks[0])
        return loadings, self.series.factors(loadings)

    def run(self, ranks: Dims, tol: float, limit: int) -> Solution:
        """Stop when a pass changes the residuals' norms by `tol` at most, in relative terms."""
        loadings, factors = self._begin(ranks)
        norms, threshold = self._norms(factors)
        passes, change = 0, math.inf
        while change > tol and passes < limit:
            # A frame's square has its weight once. With a mean of 1, the signal keeps its size.
            weights = shares_kept(norms, threshold)
            scales = (weights / weights.mean()) ** (1 if self.unfolding.h0 else 0.5)
            weighted = replace(self.unfolding, scales=scales)
            eigenvalues, factors = self.refit(weighted, self.series, loadings)
            before, (norms, threshold) = norms, self._norms(factors)
            moves = (norms - before) / np.maximum(norms, max(threshold, 1e-3 * self.size))
            passes, change = passes + 1, math.sqrt(np.mean(moves**2))
        cleaned = Scaled(self.sample, scales)
        return Solution(loadings, eigenvalues, factors, threshold, cleaned, passes, change <= tol)

    def unexplained(self, result: Solution) -> float:
        total = float(self.squares.sum())
        return TuckerBasis(result.loadings).residual_ratio(self.sample, result.factors, total)

    @staticmethod
    def weights(frames: Array, factors: Array, loadings: list[Array], threshold: float) -> Array:
        return shares_kept(_residual_norms(_squares(frames), factors), threshold)

    @staticmethod
    def reader(
        factors: Array, loadings: list[Array], threshold: float, weights: Callable[[], Array]
    ) -> tuple[Array, Callable[[Array], Array]]:
        reader = _Shrinker(factors, loadings, threshold, known := weights())
        return reader.shrunk(factors, known), reader


class _Shrinker:
    """A frame's residual shows how much more noise than usual its projection holds. Its factors
    are replaced by their best linear prediction, given their mean and covariance and that noise."""

    def __init__(
        self, factors: Array, loadings: list[Array], threshold: float, weights: Array
    ) -> None:
        self.loadings, self.threshold, rows = loadings, threshold, flat(factors)
        shares = weights**2 / np.sum(weights**2)
        self.mean = shares @ rows
        centred = (rows - self.mean) * np.sqrt(shares)[:, None]
        _, spreads, self.axes = np.linalg.svd(centred, full_matrices=False)
        self.variances = spreads**2
        self.usual = threshold**2 / max(math.prod(map(len, loadings)) - rows.shape[1], 1)

    def shrunk(self, factors: Array, weights: Array) -> Array:
        rows, outlying = flat(factors).copy(), weights < 1
        excess = self.usual * (weights[outlying, None] ** -2 - 1)
        scores = (rows[outlying] - self.mean) @ self.axes.T
        rows[outlying] = (
            self.mean + (scores * self.variances / (self.variances + excess)) @ self.axes
        )
        return rows.reshape(factors.shape)

    def __call__(self, frames: Array) -> Array:
        factors = transform(frames, transposed(self.loadings))
        weights = FrameSolver.weights(frames, factors, self.loadings, self.threshold)
        return self.shrunk(factors, weights)
