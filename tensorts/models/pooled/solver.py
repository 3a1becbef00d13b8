"""Each cell's regression on its own regressors, with coefficients shrunk toward common ones."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tensorts.models.pooled.process import group_means
from tensorts.numerics.algebra import flat, squared_norm
from tensorts.numerics.ridge import RidgePath
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: The weights of the common coefficients that "auto" compares, in time points.
GRID = 10 ** np.arange(0, 5.1, 0.5)
#: A frame whose mean square error is more than this many times the usual one is weighted down.
OUTLYING = 1.5
#: Regressors are built for about this many numbers at a time, so that they stay in the cache.
BLOCK = 2**16
#: The weight of the common coefficients is chosen on at most this many cells.
JUDGES = 400
#: Up to this many times for each regressor, the errors are one product with a banded matrix.
BANDED = 10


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

    def __init__(
        self,
        frames: Array,
        targets: Array,
        lags: Sequence[int],
        cross: Sequence[int],
        cells: Array | None = None,
    ) -> None:
        """`cells` has the flat positions of those to fit, if not all."""
        reach, n, dims = max(lags), len(frames), frames.shape[1:]
        first, means = max(min(reach, n // 8), min(lags)), group_means(frames) if cross else []
        #: By cell: its own series, its groups' means and its targets, each after `reach` zeros.
        self.series = np.zeros(
            (frames[0].size if cells is None else len(cells), len(means) + 2, reach + n)
        )
        for k, each in enumerate((frames, *means, targets)):
            if cells is None:
                self.series.reshape(*dims, -1, reach + n)[..., k, reach:] = np.moveaxis(each, 0, -1)
            else:
                by_cell = np.moveaxis(np.broadcast_to(each, frames.shape), 0, -1)
                self.series[:, k, reach:] = by_cell[np.unravel_index(cells, dims)]
        unknown = np.isnan(self.series[:, -1])
        self.series[:, -1][unknown], self.seen = 0, ~unknown[:, reach + first :]
        columns = [(0, lag) for lag in lags]
        columns += [(k + 1, lag) for lag in cross for k in range(len(means))]
        self.sources, shifts = np.transpose([*columns, (len(means) + 1, 0)])
        self.starts = reach + first - shifts
        self.unit = squared_norm(frames) / frames.size or 1.0

    def _blocks(self, times: Array | None = None) -> Iterator[tuple[slice, Array]]:
        """A few cells at a time: by cell, column and time, the regressors and then the target."""
        windows = sliding_window_view(self.series, self.seen.shape[1], axis=2)
        length = self.seen.shape[1] if times is None else len(times)
        step = max(BLOCK // (len(self.starts) * max(length, len(self.starts))), 1)
        for part in (slice(start, start + step) for start in range(0, len(windows), step)):
            if times is None:
                yield part, windows[part, self.sources, self.starts]
            else:
                yield part, self.series[part, self.sources[:, None], self.starts[:, None] + times]

    def _products(self, weights: Array) -> Array:
        """Each cell's Gram matrix of the regressors and the target."""
        result, even = np.empty((len(weights), *[len(self.starts)] * 2)), (weights == 1).all(axis=1)
        for part, rows in self._blocks():
            if not even[part].all():
                rows *= np.sqrt(weights[part, None])
            np.matmul(rows, rows.mT, out=result[part])
        return result

    def errors(self, common: Array) -> Array:
        """Under the same coefficients in every cell."""
        n, weights = self.seen.shape[1], np.append(-common, 1.0)
        if self.series.shape[2] > BANDED * len(weights):
            errors = np.zeros(self.seen.shape)
            for weight, source, start in zip(weights, self.sources, self.starts):
                errors += weight * self.series[:, source, start : start + n]
            return errors * self.seen
        banded, times = np.zeros((*self.series.shape[1:], n)), np.arange(n)
        banded[self.sources[:, None], self.starts[:, None] + times, times] = weights[:, None]
        return flat(self.series) @ banded.reshape(-1, n) * self.seen

    def _weights(self, total: Array) -> tuple[Array, Array]:
        """For each cell its precision, and for each time less if its frame is outlying.

        Errors then have unit variance. `total` is the Gram matrix of all cells together.
        """
        ridge = 1e-8 * self.unit * self.seen.size * np.eye(len(total) - 1)
        squares = self.errors(np.linalg.solve(total[:-1, :-1] + ridge, total[:-1, -1])) ** 2
        variances = squares.sum(axis=1) / self.seen.sum(axis=1).clip(1)
        # A cell that is fitted exactly, such as a constant, must not outweigh the rest.
        precisions = 1 / variances.clip(max(variances.mean() / 100, 1e-10 * self.unit))
        totals = precisions @ squares
        # Over few cells a frame's mean square varies by chance, so the bound is wider.
        outlying = OUTLYING + 8 / len(squares)
        frames = outlying / (totals / self.seen.sum(axis=0).clip(1)).clip(outlying)
        return precisions / max(frames @ totals / self.seen.sum(), 1e-3), frames

    def normal(self) -> tuple[Array, Array]:
        """Each cell's `_products` under the weights of the times, and its own weight."""
        products = self._products(self.seen)
        cells, frames = self._weights(products.sum(axis=0))
        lighter = np.flatnonzero(frames < 1)  # If they are few, their excess is subtracted.
        if 4 * len(lighter) > len(frames):
            del products
            return self._products(self.seen * frames), cells
        for part, rows in self._blocks(lighter) if len(lighter) else ():
            lost = self.seen[part, None, lighter] * (1 - frames[lighter])
            products[part] -= (rows * lost) @ rows.mT
        return products, cells


def solve(problem: Problem, shrink: float | str) -> Estimates:
    """A cell's coefficients have a normal prior about the common ones, of precision `shrink`."""
    products, weights = problem.normal()
    cells, size, total = len(products), products.shape[1] - 1, np.tensordot(weights, products, 1)
    # A weak prior about zero, worth a few observations, steadies collinear lags.
    common = np.linalg.solve(total[:-1, :-1] + min(30, cells) * np.eye(size), total[:-1, -1])
    scores = (products.reshape(-1, size + 1) @ np.append(-common, 1.0)).reshape(cells, -1)[:, :-1]
    grams, judges = products[:, :-1, :-1], np.arange(cells)
    if cells > JUDGES:
        judges = np.random.default_rng(FIXED_SEED).choice(cells, JUDGES, replace=False)
    path = RidgePath((weights[k] * grams[k] for k in judges), (weights * scores.T).T[judges])
    if isinstance(shrink, str):
        # Cells that move together repeat their evidence, so the best value is doubled.
        shrink = 2 * float(GRID[np.argmax(path.evidence(GRID))])
    if shrink == np.inf:
        return Estimates(np.tile(common, (cells, 1)), common, shrink, size)
    diagonals = np.einsum("cii->ci", grams)
    penalty = max(shrink, 1e-12 * (weights * diagonals.sum(axis=1)).max(), 1e-150)
    diagonals += penalty / weights[:, None]
    own = np.linalg.solve(grams, scores[..., None])[..., 0]
    df = min(size + cells * float(path.freedom(penalty).mean()), scores.size)
    return Estimates(common + own, common, shrink, df)
