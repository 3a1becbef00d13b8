"""Frames in time order, read in blocks so that they may be longer than memory."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from tensorts.numerics.algebra import squared_norm
from tensorts.numerics.blocks import Block, combined
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.names import Names
from tensorts.support.typing import Array, Dims

#: Numbers per block: small enough for the cache in memory, large enough for a disk.
MEMORY_BLOCK = 2**17
STREAM_BLOCK = 2**21


def _block_squares(block: Block) -> float:
    return squared_norm(block.frames)


def _listed(block: Block) -> list[Array]:
    return [block.frames]


class Sample(ABC):
    """All that a model sees of the data: plain numbers, and names for its messages."""

    #: The argument that the data came in.
    name: str = "xx"
    #: One row per time point.
    covariates: Array | None = None
    #: Where the fits to a run of windows leave what saves the next one work; None outside a run.
    run_cache: dict[Any, Any] | None = None
    #: Whether it holds the frames of the run's earlier windows, but for a change of `offset`.
    expanding: bool = False

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    @abstractmethod
    def dims(self) -> Dims: ...

    @abstractmethod
    def read(self, start: int, stop: int) -> Array:
        """Frames as float64 in C order. The caller must not change them."""

    @property
    def streamed(self) -> bool:
        """Whether the frames stay outside memory."""
        return False

    @property
    def missing(self) -> Array | None:
        """Where it reads as NaN, shaped like the frames; None if nowhere."""
        return None

    def uncertainty(self, lags: Sequence[int], start: int) -> Array | None:
        """What the conditional covariances of cells that were filled in add to `Moments`."""
        return None

    @property
    def filled(self) -> bool:
        """Whether it has any `uncertainty`."""
        return False

    @property
    def names(self) -> Names:
        return Names(self.dims)

    def split(self, n: int) -> tuple["Sample", "Sample"]:
        """The first `n` frames, and all frames, both as they would be read knowing only those."""
        early = None if self.covariates is None else self.covariates[:n]
        return Numbers(self.read(0, n), self.name, early), self

    @property
    def cells(self) -> int:
        return math.prod(self.dims)

    @property
    def cache(self) -> dict[Any, Any]:
        """`run_cache`; outside a run, one that keeps nothing."""
        return {} if self.run_cache is None else self.run_cache

    @property
    def offset(self) -> Array | float:
        """The constant frame that was subtracted from the data."""
        return 0.0

    @property
    def terms(self) -> int:
        """The rank of `regressors`."""
        return 0

    def regressors(self) -> Array:
        """One row for each frame: the columns that were regressed out of every cell."""
        return np.empty((len(self), 0))

    @property
    def small(self) -> bool:
        """Whether the matrices that models build from it are too small to share among threads.

        Those of the smoother are, at any size of frame.
        """
        return self.cells <= 512 or self.missing is not None

    def spans(self, start: int = 0, min_rows: int = 1) -> Iterator[tuple[int, int]]:
        """Consecutive ranges that cover the frames from `start` on."""
        rows = max((STREAM_BLOCK if self.streamed else MEMORY_BLOCK) // self.cells, min_rows)
        for begin in range(start, len(self), rows):
            yield begin, min(begin + rows, len(self))

    def blocks(self, start: int = 0) -> Iterator[Array]:
        return (self.read(*span) for span in self.spans(start))

    def lagged(self, lags: Iterable[int], start: int, min_rows: int = 1) -> Iterator[list[Array]]:
        """Block by block, the frames from `start` on at each of `lags`."""
        lags = list(lags)
        reach = max(lags)
        for begin, end in self.spans(start, min_rows):
            block = self.read(begin - reach, end)
            yield [block[reach - lag : len(block) - lag] for lag in lags]

    def reduce(
        self, function: Callable[[Block], Any], start: int = 0, reach: int = 0, min_rows: int = 1
    ) -> Any:
        """`function` of blocks that cover the frames from `start` on, of which there must be some.

        Each block is led by up to `reach` earlier frames, and the results are `combined`.
        `function` may be pickled and run where the frames live, so it must not hold the sample.
        """
        spans = ((max(a - reach, 0), a, b) for a, b in self.spans(start, min_rows))
        return combined(function(Block(self.read(at, b), at, a - at)) for at, a, b in spans)

    def squared_norm(self) -> float:
        return self.reduce(_block_squares) if len(self) else 0.0

    def gather(self) -> Array:
        """All the frames, for a sample of small ones. The caller must not change them."""
        parts = self.reduce(_listed)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def collect(self, what: str, blocks: Iterable[Array], start: int = 0) -> Array:
        """Join blocks that cover the frames from `start` on."""
        if self.streamed:
            limits.require(what, (len(self) - start) * self.cells)
        result, row = np.empty((max(len(self) - start, 0), *self.dims)), 0
        for block in blocks:
            result[row : row + len(block)] = block
            row += len(block)
        return result

    def require_length(self, needed: int, model: str) -> None:
        if len(self) < needed:
            advice = ". Time must be the first axis" * (max(self.dims) >= max(needed, 30))
            raise InputError(
                f"{self.name} is too short for {model}: it has {len(self)} time points of "
                f"{checks.shape_text(self.dims)} and needs at least {needed}{advice}"
            )

    def require_matrices(self, model: str) -> None:
        if len(self.dims) != 2:
            shape = (len(self), *self.dims)
            raise InputError(f"{self.name} must have shape (T, d1, d2) for {model}, got {shape}")


class Numbers(Sample):
    """A float64 array in memory, such as a model derives from its sample."""

    def __init__(self, values: Array, name: str = "xx", covariates: Array | None = None) -> None:
        self.values, self.name, self.covariates = np.ascontiguousarray(values), name, covariates

    def __len__(self) -> int:
        return len(self.values)

    @property
    def dims(self) -> Dims:
        return self.values.shape[1:]

    def read(self, start: int, stop: int) -> Array:
        return self.values[start:stop]
