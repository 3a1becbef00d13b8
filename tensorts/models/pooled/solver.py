"""Each cell's regression on its own regressors, with coefficients shrunk toward common ones."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tensorts.models.pooled.process import group_means
from tensorts.numerics.algebra import flat, index_blocks, squared_norm
from tensorts.numerics.ridge import RidgePath
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: The weights of the common coefficients that "auto" compares, in time points.
GRID = 10 ** np.arange(0, 5.1, 0.5)
#: A frame whose mean square error is more than this many times the usual one is weighted down.
OUTLYING = 1.5
#: Regressors are built for about this many numbers at a time, so that they stay in the cache.
BLOCK = 2**16
#: What the cells share is estimated from at most `POOLED` of them, taken at random; the weight of
#: the common coefficients, from at most `JUDGES`.
POOLED, JUDGES = 1024, 400
#: Up to this many times for each regressor, the errors are one product with a banded matrix.
BANDED = 10


class Estimates(NamedTuple):
    #: One row for each cell.
    coefficients: Array
    common: Array
    shrink: float
    df: float


class Weighting(NamedTuple):
    """A cell counts by its precision, and an outlying frame less, so errors have unit variance."""

    #: The coefficients whose errors measure that; the least variance; and a factor on them all.
    pilot: Array
    least: float
    scale: float
    frames: Array
    cells: Array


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
        for part in index_blocks(len(windows), step):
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

    def weighting(self, total: Array) -> Weighting:
        """From the Gram matrix of all these cells together."""
        ridge = 1e-8 * self.unit * self.seen.size * np.eye(len(total) - 1)
        pilot = np.linalg.solve(total[:-1, :-1] + ridge, total[:-1, -1])
        squares = self.errors(pilot) ** 2
        variances = self._variances(squares)
        # A cell that is fitted exactly, such as a constant, must not outweigh the rest.
        least = max(variances.mean() / 100, 1e-10 * self.unit)
        totals = 1 / variances.clip(least) @ squares
        # Over few cells a frame's mean square varies by chance, so the bound is wider.
        outlying = OUTLYING + 8 / len(squares)
        frames = outlying / (totals / self.seen.sum(axis=0).clip(1)).clip(outlying)
        scale = max(frames @ totals / self.seen.sum(), 1e-3)
        return Weighting(pilot, least, scale, frames, 1 / scale / variances.clip(least))

    def _variances(self, squares: Array) -> Array:
        return squares.sum(axis=1) / self.seen.sum(axis=1).clip(1)

    def normal(self, known: Weighting | None = None) -> tuple[Array, Weighting]:
        """Each cell's `_products` under the weights of the times, which may be `known`."""
        if known is not None:
            variances = self._variances(self.errors(known.pilot) ** 2).clip(known.least)
            own = known._replace(cells=1 / known.scale / variances)
            return self._products(self.seen * known.frames), own
        products = self._products(self.seen)
        found = self.weighting(products.sum(axis=0))
        lighter = np.flatnonzero(found.frames < 1)  # If they are few, their excess is subtracted.
        if 4 * len(lighter) > len(found.frames):
            return self._products(self.seen * found.frames), found
        for part, rows in self._blocks(lighter) if len(lighter) else ():
            lost = self.seen[part, None, lighter] * (1 - found.frames[lighter])
            products[part] -= (rows * lost) @ rows.mT
        return products, found


def _scores(products: Array, common: Array) -> Array:
    """Each cell's regressors times its errors under the `common` coefficients."""
    rows = products.reshape(-1, len(common) + 1)
    return (rows @ np.append(-common, 1.0)).reshape(len(products), -1)[:, :-1]


def _prior(
    products: Array, weights: Array, shrink: float | str
) -> tuple[Array, float, float, float]:
    """The common coefficients, their weight as asked or chosen and as applied, and the mean number
    of effective coefficients that this leaves a cell."""
    cells, size, total = len(products), products.shape[1] - 1, np.tensordot(weights, products, 1)
    # A weak prior about zero, worth a few observations, steadies collinear lags.
    common = np.linalg.solve(total[:-1, :-1] + min(30, cells) * np.eye(size), total[:-1, -1])
    if shrink == np.inf:
        return common, np.inf, np.inf, 0.0
    judges = _shuffled(cells)[:JUDGES]
    scores = (weights[:, None] * _scores(products, common))[judges]
    path = RidgePath((weights[k] * products[k, :-1, :-1] for k in judges), scores)
    if isinstance(shrink, str):
        # Cells that move together repeat their evidence, so the best value is doubled.
        shrink = 2 * float(GRID[np.argmax(path.evidence(GRID))])
    penalty = max(shrink, 1e-12 * (weights * np.einsum("cii->c", products)).max(), 1e-150)
    return common, shrink, penalty, float(path.freedom(penalty).mean())


def _shuffled(count: int) -> Array:
    return np.random.default_rng(FIXED_SEED).permutation(count)


def solve(
    problem_of: Callable[[Array | None], Problem], cells: int, shrink: float | str
) -> Estimates:
    """A cell's coefficients have a normal prior about the common ones, of precision `shrink`.

    `problem_of` gives the problem of the cells at some flat positions, or with None of all.
    """
    parts: list[Any] = [None]
    if cells > POOLED:
        parts = list(map(np.sort, np.array_split(_shuffled(cells), -(-cells // POOLED))))
    products, weighting = problem_of(parts[0]).normal()
    common, shrink, penalty, freedom = _prior(products, weighting.cells, shrink)
    coefficients = np.tile(common, (cells, 1))
    for part in parts if penalty < np.inf else ():
        if part is not parts[0]:
            products, weighting = problem_of(part).normal(weighting)
        scores, grams = _scores(products, common), products[:, :-1, :-1]
        np.einsum("cii->ci", grams)[:] += penalty / weighting.cells[:, None]
        own = np.linalg.solve(grams, scores[..., None])[..., 0]
        coefficients[slice(None) if part is None else part] += own
    df = min(len(common) + cells * freedom, coefficients.size)
    return Estimates(coefficients, common, shrink, df)
