"""What to call the modes, slices and cells of a frame in messages and tables."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Dims

#: A message lists at most this many cells.
LISTED = 8


@dataclass(frozen=True)
class Names:
    """The user's own names where there are any, and positions otherwise."""

    dims: Dims
    titles: Sequence[str] | None = None
    #: For each mode, its labels as plain Python values, or None.
    labels: Sequence[Sequence[Any] | None] | None = None
    covariates: Sequence[str] | None = None

    @property
    def modes(self) -> list[str]:
        return list(self.titles or (f"mode {k + 1}" for k in range(len(self.dims))))

    def mode(self, mode: Any, name: str) -> int:
        """The position of a mode that the argument `name` gives by name, or by position from 0."""
        if isinstance(mode, str):
            return self.modes.index(checks.choice(mode, name, self.modes))
        return checks.count(mode, name, 0, len(self.dims) - 1)

    def along(self, mode: int) -> list[str]:
        """Text for each position of a mode."""
        labels = self.labels[mode] if self.labels else None
        return [str(item) for item in (range(self.dims[mode]) if labels is None else labels)]

    def _quoted(self, mode: int) -> list[str]:
        labels = self.labels[mode] if self.labels else None
        pairs = zip(labels or range(self.dims[mode]), self.along(mode))
        return [repr(text) if isinstance(label, str) else text for label, text in pairs]

    def cells(self, positions: Iterable[int], most: int = LISTED) -> str:
        """Text for cells given by their flat positions."""
        text = [self._quoted(mode) for mode in range(len(self.dims))]
        cells = [np.unravel_index(position, self.dims) for position in sorted(set(positions))]
        names = [f"({', '.join(text[k][i] for k, i in enumerate(cell))})" for cell in cells]
        rest = len(names) - most
        return ", ".join(names[:most]) + (f" and {rest} more" if rest > 0 else "")

    def position(self, mode: int, row: Any, name: str) -> int:
        """A whole number that can be a position is one, and anything else is a label."""
        text = self.along(mode)
        labels = list(self.labels[mode] or ()) if self.labels else []
        if isinstance(row, numbers.Real) and not (row in labels and row not in range(len(text))):
            return checks.count(row, name, 0, len(text) - 1)
        if not isinstance(row, str) and row in labels:
            return labels.index(row)
        return text.index(checks.choice(str(row), name, text))

    def locate(self, cell: Any, modes: range, name: str) -> Dims:
        """Positions along `modes`, from a position or label for each, or a dict of labels."""
        titles = [self.modes[k] for k in modes]
        if not isinstance(cell, Mapping):
            given = checks.items(cell, name, len(modes), f"mode in {titles}")
            return tuple(
                self.position(k, row, f"{name} along {self.modes[k]}")
                for k, row in zip(modes, self._by_mode(given, modes))
            )
        if set(cell) != set(titles):
            raise InputError(f"{name} must have the keys {titles}, got {list(cell)}")
        return tuple(
            text.index(checks.choice(str(cell[title]), f"{name}[{title!r}]", text))
            for title, text in zip(titles, map(self.along, modes))
        )

    def _by_mode(self, labels: list[Any], modes: range) -> list[Any]:
        """In the order of `modes`, if each of these labels belongs to just one of them."""
        owners = [[k for k in modes if isinstance(x, str) and x in self.along(k)] for x in labels]
        if sorted(owners) != [[k] for k in modes]:
            return labels
        return [labels[owners.index([k])] for k in modes]
