"""Lagged cross-products of a series, from stored moments or straight from the data.

Every autoregression here reads its data through one operation, `Source.cross`, so each
solver is written once and runs on whichever source is cheaper.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement
from typing import Any, Protocol

import numpy as np

from tensorts.numerics.algebra import (
    contract_around,
    flat,
    outer_rows,
    rearrange,
)
from tensorts.numerics.blocks import Block
from tensorts.numerics.linalg import is_symmetric, upper_roots
from tensorts.numerics.sample import STREAM_BLOCK, Sample
from tensorts.numerics.unfolded import cross, half_gram, mirrored, unfolded
from tensorts.support import limits
from tensorts.support.typing import Array

#: Runs of stacked rows that share a lag.
Groups = Sequence[tuple[int, slice]]
#: Numbers per piece of a block, so that a piece and its products stay in one core's cache.
PIECE = 2**15
#: A streamed block has so many times the least rows, so that adding up its products costs little.
LONG = 16


class Source(Protocol):
    sample: Sample
    n: int
    #: Whether many stacked rows cost little more than one.
    shares_reads: bool

    def cross(self, groups: Groups, lag: int, mode: int, weights: Sequence[Array]) -> Array:
        """For each stacked row a, ``sum_t unfold(X[t - lag_a]) W_a unfold(X[t - lag])'``.

        `weights` has one stack of matrices for each mode but `mode`; W_a is the Kronecker
        product of their rows a. `groups` gives each row's lag_a.
        """


def _sums(blocks: Sequence[Array]) -> tuple[Array, Array, int]:
    rows = np.concatenate([flat(block) for block in blocks], axis=1)
    return rows.T @ rows, rows.sum(axis=0), len(rows)


def _block_sums(lags: Sequence[int], block: Block) -> tuple[Array, Array, int]:
    """`_sums` without a copy of the frames, which is dear on a worker that returns freed memory."""
    parts = list(map(flat, block.lagged(lags)))
    gram = np.empty((len(parts), parts[0].shape[1]) * 2)
    for (i, left), (j, right) in combinations_with_replacement(enumerate(parts), 2):
        gram[i, :, j] = product = left.T @ right
        gram[j, :, i] = product.T
    sums = np.concatenate([np.ones(len(part)) @ part for part in parts])
    return gram.reshape(len(sums), -1), sums, len(parts[0])


class Moments:
    """The Gram matrix of the frames at `lags`, summed over the times from `start` on."""

    shares_reads = True

    def __init__(self, sample: Sample, lags: Sequence[int], start: int | None = None) -> None:
        size = len(lags) * sample.cells
        limits.require(f"the {size} x {size} moment matrix of {sample.name}", size**2)
        self.sample, self.lags, self.n = sample, tuple(lags), 0
        self.gram, self.sums = np.zeros((size, size)), np.zeros(size)
        self._tensors: dict[tuple[int, int], Array] = {}
        if lags:
            start = max(lags) if start is None else start
            self.add(sample, start)
            if (extra := sample.uncertainty(lags, start)) is not None:
                self.gram += extra

    @classmethod
    def given(cls, sample: Sample, lags: Sequence[int], gram: Array, n: int) -> "Moments":
        """Moments that do not come from one pass over `sample`."""
        moments = cls(sample, ())
        moments.lags, moments.gram, moments.n = tuple(lags), gram, n
        return moments

    def add(self, sample: Sample, start: int) -> None:
        """Add the times of `sample` from `start` on."""
        least = min(sample.cells, 256)
        if sample.streamed and start < len(sample):  # Summed where the frames live.
            function = partial(_block_sums, self.lags)
            rows = max(min(LONG * least, STREAM_BLOCK // sample.cells), least)
            parts: Any = [sample.reduce(function, start, max(self.lags), rows)]
        else:
            parts = map(_sums, sample.lagged(self.lags, start, least))
        for gram, sums, count in parts:
            self.gram += gram
            self.sums += sums
            self.n += count
        self.sample, self._tensors = sample, {}

    def lower(self, shift: Array | float) -> None:
        """Become the moments of the frames less a constant one."""
        if np.any(shift):
            row = np.tile(np.ravel(shift), len(self.lags))
            change = np.outer(self.sums - self.n * row / 2, row)
            self.gram -= change + change.T
            self.sums, self._tensors = self.sums - self.n * row, {}

    def block(self, left: int, right: int) -> Array:
        """``sum_t vec(X[t - left]) vec(X[t - right])'``."""
        size = self.sample.cells
        row, column = self.lags.index(left) * size, self.lags.index(right) * size
        return self.gram[row : row + size, column : column + size]

    def paired(self, left: int, right: int) -> Array:
        """`block` with one axis for each mode, which runs over pairs of its slices."""
        tensor = self._tensors.get((left, right))
        if tensor is None:
            tensor = rearrange(self.block(left, right), self.sample.dims)
            self._tensors[left, right] = tensor
        return tensor

    def cross(self, groups: Groups, lag: int, mode: int, weights: Sequence[Array]) -> Array:
        size = self.sample.dims[mode]
        before, after = outer_rows(weights[:mode]), outer_rows(weights[mode:])
        result = np.empty((groups[-1][1].stop, size * size))
        for left, rows in groups:
            result[rows] = contract_around(self.paired(left, lag), before, after, size * size, rows)
        return result.reshape(-1, size, size)


class Frames:
    """The same cross-products by mode products on the data, with no d x d matrix."""

    shares_reads = False

    def __init__(self, sample: Sample, lags: Sequence[int], start: int | None = None) -> None:
        self.sample, self.start = sample, max(lags) if start is None else start
        self.n = len(sample) - self.start

    def pieces(self, lags: Sequence[int]) -> Iterator[list[Array]]:
        """A few frames at a time, at each of `lags`."""
        for blocks in self.sample.lagged(lags, self.start):
            length = len(blocks[0])
            step = math.ceil(length / math.ceil(blocks[0].size / PIECE))
            for begin in range(0, length, step):
                yield [block[begin : begin + step] for block in blocks]

    def cross(self, groups: Groups, lag: int, mode: int, weights: Sequence[Array]) -> Array:
        size = self.sample.dims[mode]
        result = np.zeros((groups[-1][1].stop, size, size))
        each = [[stack[row] for stack in weights] for row in range(len(result))]
        # Definite weights between a lag and itself split into roots, for half the work.
        roots = {
            row: found
            for left, rows in groups
            for row in range(rows.start, rows.stop)
            if left == lag and all(map(is_symmetric, each[row]))
            if (found := upper_roots(each[row]))
        }
        for right, *lefts in self.pieces([lag, *(g[0] for g in groups)]):
            for left, (_, rows) in zip(lefts, groups):
                for row in range(rows.start, rows.stop):
                    if row in roots:
                        result[row] += half_gram(unfolded(right, mode, roots[row], upper=True))
                    else:
                        weighted = unfolded(right, mode, each[row])
                        result[row] += cross(unfolded(left, mode, ()), weighted)
        for row in roots:
            result[row] = mirrored(result[row])
        return result


def prefers_moments(sample: Sample, n_lags: int) -> bool:
    """Whether moments take less work than the data, and little more memory."""
    size = (n_lags * sample.cells) ** 2
    if not limits.fits(2 * size):
        return False
    # A contraction reads d^2 numbers; on the data it costs T d sum(d_k) flops, which BLAS
    # does about ten times faster than it reads.
    quicker = sample.cells <= max(len(sample) * sum(sample.dims) / 10, 200)
    return quicker and (sample.streamed or size <= max(2 * len(sample) * sample.cells, 2**23))


def make_source(
    sample: Sample, lags: Sequence[int], start: int | None = None, *, dense: bool = False
) -> Source:
    """The cheaper source, or moments if `dense`.

    In a run of expanding windows the moments are updated, so they hold until the next window's.
    """
    last = sample.cache.get(key := ("moments", tuple(lags), start))
    if last is not None and sample.expanding:
        last.lower(sample.offset - last.sample.offset)
        last.add(sample, len(last.sample))
        return last
    if not (dense or sample.filled or prefers_moments(sample, len(lags))):
        return Frames(sample, lags, start)
    sample.cache[key] = moments = Moments(sample, lags, start)
    return moments


def as_moments(source: Source, lags: Sequence[int]) -> Moments:
    if isinstance(source, Moments):
        return source
    return Moments(source.sample, lags, len(source.sample) - source.n)
