"""Results that print as a table, and export as one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.display import Display
from tensorts.fits.result import Result
from tensorts.series.labels import Labels, labels_of
from tensorts.series.tidy import tidy

if TYPE_CHECKING:
    from pandas import DataFrame


class Tabular(Result, ABC):
    """A result whose main fields are arrays of one shape."""

    #: What it needs for printing, beside its fields. Under a field's key stand the labels that a
    #: plain table gave it, since its results are plain arrays.
    context: Mapping[str, Any] = {}

    def __init__(self, fields: Mapping[str, Any], context: Mapping[str, Any] | None = None) -> None:
        super().__init__(fields)
        self.context = {
            key: value
            for key, value in (context or {}).items()
            if value is not None and not (isinstance(value, Labels) and not value.bare)
        }

    @abstractmethod
    def _heading(self) -> list[str]:
        """A title, and any further lines."""

    @abstractmethod
    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        """The labels of the axes, and the arrays by the names of their columns."""

    def _printed(self) -> Any:
        """The flat positions of the rows that are printed, in their order; None for all."""
        return None

    def labels(self, key: str) -> Labels | None:
        """Of a field. Those in `context` lapse if an edit of its file has changed its shape."""
        labels, shape = labels_of(self[key]) or self.context.get(key), np.shape(self[key])
        if labels is None or len(labels.indexes) != len(shape):
            return None
        sizes = zip(labels.indexes, shape)
        return labels if all(index is None or len(index) == n for index, n in sizes) else None

    def to_frame(self) -> "DataFrame":
        """One row for each time or step and cell, under the data's labels, as a pandas table."""
        return tidy(*self._columns())

    def _display(self) -> Display:
        (labels, columns), chosen = self._columns(), self._printed()
        size = np.size(next(iter(columns.values()))) if chosen is None else len(chosen)

        def rows(at: Any) -> "DataFrame":
            return tidy(labels, columns, at if chosen is None else chosen[at])

        return Display(self._heading(), rows, size, len(labels.names))

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in ("context", "labels")]


def by_step(labels: Labels, first: int, n: int) -> Labels:
    """With `n` steps from `first` along its first axis, unless that has times."""
    import pandas as pd

    timed = labels.time is not None
    return labels if timed else labels.with_time(pd.RangeIndex(first, first + n), "step")


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"
