"""Series whose frames are changed as they are read, and so may stay out of memory."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from tensorts.numerics.blocks import Block, Step, after
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array, Dims


class Mapped(Sample):
    """`source` after a `step` that makes frames of shape `dims`."""

    def __init__(self, source: Sample, step: Step, dims: Dims) -> None:
        self.source, self.name, self.step, self._dims = source, source.name, step, dims

    def __len__(self) -> int:
        return len(self.source)

    @property
    def dims(self) -> Dims:
        return self._dims

    @property
    def streamed(self) -> bool:
        return self.source.streamed

    def spans(self, start: int = 0, min_rows: int = 1) -> Iterator[tuple[int, int]]:
        return self.source.spans(start, min_rows)

    def read(self, start: int, stop: int) -> Array:
        return self.step(self.source.read(start, stop), start)

    def reduce(
        self, function: Callable[[Block], Any], start: int = 0, reach: int = 0, min_rows: int = 1
    ) -> Any:
        return self.source.reduce(after(self.step, function), start, reach, min_rows)


def scale(scales: Array, frames: Array, start: int) -> Array:
    """Each of the frames from the time `start` on, multiplied by its own number."""
    return frames * scales[start : start + len(frames)].reshape(-1, *[1] * (frames.ndim - 1))


class Scaled(Mapped):
    """Each frame is multiplied by its own number."""

    def __init__(self, source: Sample, scales: Array) -> None:
        super().__init__(source, partial(scale, scales), source.dims)


class Weighted(Scaled):
    """The earlier frame of a lagged product is scaled twice.

    Its fibres give the loadings, so it should count inversely to its noise's variance. The later
    frame only picks out the factors, and need only be bounded.
    """

    def lagged(self, lags: Iterable[int], start: int, min_rows: int = 1) -> Iterator[list[Array]]:
        lags = list(lags)
        for (a, _), blocks in zip(
            self.spans(start, min_rows), super().lagged(lags, start, min_rows)
        ):
            yield [self.step(x, a - h) if h else x for h, x in zip(lags, blocks)]
