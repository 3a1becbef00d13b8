"""What to call the modes, slices and cells of a frame in messages and tables."""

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

    def cells(self, positions: Iterable[int]) -> str:
        """Text for cells given by their flat positions."""
        text = [self._quoted(mode) for mode in range(len(self.dims))]
        cells = [np.unravel_index(position, self.dims) for position in sorted(set(positions))]
        names = [f"({', '.join(text[k][i] for k, i in enumerate(cell))})" for cell in cells]
        rest = len(names) - LISTED
        return ", ".join(names[:LISTED]) + (f" and {rest} more" if rest > 0 else "")

    def locate(self, cell: Any, modes: range, name: str) -> Dims:
        """Positions along `modes`, from a sequence of positions or a dict of labels by mode."""
        titles = [self.modes[k] for k in modes]
        if not isinstance(cell, Mapping):
            given = checks.items(cell, name, len(modes), f"mode in {titles}")
            return tuple(
                checks.count(i, f"{name} along {title}", 0, self.dims[k] - 1)
                for i, k, title in zip(given, modes, titles)
            )
        if set(cell) != set(titles):
            raise InputError(f"{name} must have the keys {titles}, got {list(cell)}")
        return tuple(
            text.index(checks.choice(str(cell[title]), f"{name}[{title!r}]", text))
            for title, text in zip(titles, map(self.along, modes))
        )
