"""A checked time series with its labels, as the user gave it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.numerics.blocks import Block
from tensorts.numerics.sample import Sample
from tensorts.series.chunks import as_frames, is_chunked, reduce_chunks
from tensorts.series.labels import Labels, frame_names
from tensorts.support.loaded import is_instance
from tensorts.support.names import Names
from tensorts.support.typing import Array, Dims, Labelled


def is_external(values: Any) -> bool:
    """Whether this is a dask array, a memmap, or a view of a memmap."""
    while isinstance(values, np.ndarray) and not isinstance(values, np.memmap):
        values = values.base
    return isinstance(values, np.memmap) or is_instance(values, "dask.array", "Array")


@dataclass(frozen=True)
class Series(Sample):
    """Frames along axis 0.

    `raw` is a private read-only copy, or else the user's large memmap or dask array, which
    is streamed and never copied.
    """

    raw: Any
    labels: Labels | None = None
    name: str = "xx"
    covariates: Array | None = None
    covariate_names: tuple[str, ...] | None = None
    #: Where each frame stood in the input, if sorting by time moved any.
    given_order: Any = None
    #: Whether `raw` may hold NaN.
    incomplete: bool = False
    #: How many frames were put in for absent times.
    added: int = 0
    #: The frames of a fitted series that stand before the user's new ones, and where those begin.
    inherited: range = range(0)
    own_start: int = 0

    def __len__(self) -> int:
        return self.raw.shape[0]

    @property
    def dims(self) -> Dims:
        return self.raw.shape[1:]

    @property
    def times(self) -> Any:
        """The time index, or None."""
        return self.labels.time if self.labels else None

    @cached_property
    def streamed(self) -> bool:
        return is_external(self.raw)

    @property
    def names(self) -> Names:
        return replace(frame_names(self.labels, self.dims), covariates=self.covariate_names)

    @cached_property
    def missing(self) -> Array | None:
        mask = np.isnan(self.raw) if self.incomplete else None
        return mask if mask is not None and mask.any() else None

    @property
    def regressor_names(self) -> list[str]:
        count = 0 if self.covariates is None else self.covariates.shape[1]
        return list(self.covariate_names or (f"covariate {j + 1}" for j in range(count)))

    def read(self, start: int, stop: int) -> Array:
        return as_frames(self.raw[start:stop])

    def reduce(
        self, function: Callable[[Block], Any], start: int = 0, reach: int = 0, min_rows: int = 1
    ) -> Any:
        if is_chunked(self.raw):
            return reduce_chunks(self.raw, function, start, reach, min_rows)
        return super().reduce(function, start, reach, min_rows)

    @cached_property
    def _squares(self) -> float:
        return super().squared_norm()

    def squared_norm(self) -> float:
        """Kept from input validation, which spares a model that pass."""
        return self._squares

    def head(self, n: int) -> "Series":
        """The first `n` frames: all that was known at that time."""
        return replace(
            self,
            raw=self.raw[:n],
            labels=self.labels and self.labels.during(slice(n)),
            covariates=None if self.covariates is None else self.covariates[:n],
        )

    def since(self, start: int) -> "Series":
        """The frames from `start` on."""
        if not start:
            return self
        return replace(
            self,
            raw=self.raw[start:],
            labels=self.labels and self.labels.during(slice(start, None)),
            covariates=None if self.covariates is None else self.covariates[start:],
        )

    def timeless(self) -> "Series":
        """Without its time labels, which are slow to slice in every window."""
        return replace(self, labels=self.labels and self.labels.with_time(None))

    def label(self, values: Any, span: Any = slice(None)) -> Labelled:
        """Give frames the labels of the times in `span`, if the series has labels."""
        return self.labels.during(span).attach(values) if self.labels else values
