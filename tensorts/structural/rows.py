"""The rows of a mode, as the user names them: by label or by position."""

from typing import Any

import numpy as np

from tensorts.support.errors import InputError
from tensorts.support.names import Names


def row_position(names: Names, mode: int, row: Any, name: str) -> int:
    """As `Names.position`, but a number that is both a position and another's label is refused."""
    text = names.along(mode)
    both = isinstance(row, int | np.integer) and 0 <= row < len(text) and str(row) in text
    if both and text.index(str(row)) != row:
        raise InputError(
            f"{name} has {row}, which could be a position or a label along "
            f"{names.modes[mode]!r}; give labels as text, such as '{row}'"
        )
    return names.position(mode, row, name)


def row_positions(names: Names, mode: int, rows: Any, name: str) -> list[int]:
    """Of one row or several."""
    given = rows if np.iterable(rows) and not isinstance(rows, str) else [rows]
    found = [row_position(names, mode, row, name) for row in given]
    if not found or len(set(found)) < len(found):
        raise InputError(f"{name} must name at least one row and none twice, got {rows!r}")
    return found
