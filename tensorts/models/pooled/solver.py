"""Each cell's regression on its own regressors, with coefficients shrunk toward common ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensorts.models.pooled.process import group_means
from tensorts.numerics.algebra import flat
from tensorts.support.typing import Array

#: The weights of the common coefficients that "auto" compares, in time points.
GRID = 10 ** np.arange(0, 5.1, 0.5)
#: A frame whose mean square error is more than this many times the usual one is weighted down.
OUTLYING = 1.5
#: Regressors are built for at most this many numbers at a time.
BLOCK = 2**22


class Estimates(NamedTuple):
    #: One row for each cell.
    coefficients: Array
    common: Array
    shrink: float
    df: float


class Problem:
    """`frames` supply the regressors, and have no missing values; `targets` may have some.

    Lags that reach before the series count as zero, so that long ones cost few rows.
    """

    def __init__(self, frames: Array, targets: Array, lags: Sequence[int], cross: Sequence[int]):
        reach, n = max(lags), len(frames)
        padded = np.concatenate([np.zeros((reach, *frames.shape[1:])), frames])
        means = group_means(padded) if cross else []
        own, *groups = (flat(np.broadcast_to(x, padded.shape)).T.copy() for x in (padded, *means))
        first = max(min(reach, n // 8), min(lags))
        pairs = [(own, lag) for lag in lags] + [(mean, lag) for lag in cross for mean in groups]
        self.columns = [rows[:, reach + first - lag : reach + n - lag] for rows, lag in pairs]
        targets = flat(targets[first:]).T
        self.seen, self.targets = ~np.isnan(targets), np.nan_to_num(targets)
        self.unit = float(np.mean(own**2)) * (n + reach) / n or 1.0

    def normal(self, weights: Array) -> tuple[Array, Array]:
        """Each cell's Gram matrix, and its products with the target."""
        cells, size, roots = len(weights), len(self.columns) + 1, np.sqrt(weights)
        gram, step = np.empty((cells, size, size)), max(BLOCK // (size * weights.shape[1]), 1)
        for part in (slice(start, start + step) for start in range(0, cells, step)):
            rows = np.stack([x[part] for x in (*self.columns, self.targets)], axis=1)
            rows *= roots[part, None]
            gram[part] = rows @ rows.mT
        return gram[:, :-1, :-1], gram[:, :-1, -1]

    def errors(self, common: Array) -> Array:
        errors = self.targets.copy()
        for coefficient, column in zip(common, self.columns):
            errors -= coefficient * column
        return errors * self.seen

    def weights(self) -> Array:
        """Each cell by its precision, and outlying frames less, so errors have unit variance."""
        gram, right = self.normal(self.seen * 1.0)
        ridge = 1e-8 * self.unit * self.seen.size * np.eye(right.shape[1])
        squares = self.errors(np.linalg.solve(gram.sum(axis=0) + ridge, right.sum(axis=0))) ** 2
        variances = squares.sum(axis=1, keepdims=True) / self.seen.sum(1, keepdims=True).clip(1)
        # A cell that is fitted exactly, such as a constant, must not outweigh the rest.
        variances = variances.clip(max(variances.mean() / 100, 1e-10 * self.unit))
        sizes = (squares / variances).sum(axis=0) / self.seen.sum(axis=0).clip(1)
        # Over few cells a frame's mean square varies by chance, so the bound is wider.
        outlying = OUTLYING + 8 / len(squares)
        weights = self.seen * outlying / sizes.clip(outlying) / variances
        return weights / max((weights * squares).sum() / self.seen.sum(), 1e-3)


def solve(problem: Problem, shrink: float | str) -> Estimates:
    """A cell's coefficients have a normal prior about the common ones, of precision `shrink`."""
    weights = problem.weights()
    gram, right = problem.normal(weights)
    size, total = right.shape[1], gram.sum(axis=0)
    # A weak prior about zero, worth a few observations, steadies collinear lags.
    common = np.linalg.solve(total + min(30, len(gram)) * np.eye(size), right.sum(axis=0))
    values, vectors = np.linalg.eigh(gram)
    values, scores = values.clip(0), ((right - gram @ common)[:, None] @ vectors)[:, 0]
    if isinstance(shrink, str):
        evidence = [(scores**2 / (values + s) - np.log1p(values / s)).sum() for s in GRID]
        # Cells that move together repeat their evidence, so the best value is doubled.
        shrink = 2 * float(GRID[np.argmax(evidence)])
    spread = values + max(shrink, 1e-12 * values.max(), 1e-300)
    own = (vectors @ (scores / spread)[..., None])[..., 0]
    df = min(size + float((values / spread).sum()), right.size)
    return Estimates(common + own, common, shrink, df)
