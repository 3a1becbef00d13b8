"""The order of rows whose labels are no dates that we can read."""

import re
from itertools import permutations
from typing import Any

import numpy as np

from tensorts.series.time.spelling import MONTH_NAME, MONTHS, YEAR, simplified
from tensorts.support.errors import InputError, warn

_FIELD = rf"\d+|(?<![a-z])(?:{MONTH_NAME})(?![a-z])"
_YEAR = rf"(?<!\d){YEAR}(?!\d)"


def _fields(label: str) -> tuple[int, ...]:
    """Its numbers, a month's among them."""
    words = re.findall(_FIELD, label)
    return tuple(int(word) if word.isdigit() else MONTHS.index(word[:3]) for word in words)


def _directions(rows: list[tuple[int, ...]]) -> set[int]:
    """1 if the rows rise under some ranking of their fields, and -1 if they fall."""
    found: set[int] = set()
    if len(sizes := set(map(len, rows))) == 1 and len(set(rows)) == len(rows) and min(sizes) <= 6:
        for ranking in permutations(range(min(sizes))):
            keys = [[row[k] for k in ranking] for row in rows]
            found |= {sign for sign in (1, -1) if keys == sorted(keys, reverse=sign < 0)}
    return found


def order_of_labels(index: Any, named_time: bool, error: InputError) -> Any:
    """The order that sorts the rows by the numbers in their labels; None leaves them as they are.

    `named_time` says whether the index is called time or the like, and `error` why it was not read.
    """
    text = [simplified(str(label)).lower() for label in index]
    rows, years = list(map(_fields, text)), [re.findall(_YEAR, label) for label in text]
    dated = all(years) or all(re.search(rf"\b(?:{MONTH_NAME})\b", label) for label in text)
    if len(rows) < 2 or (directions := _directions(rows)) == {1}:
        return None
    if directions == {-1} and dated:
        return np.arange(len(rows))[::-1]
    if all(rows) and text == sorted(text) and rows != sorted(rows):  # As t1, t10, t2.
        raise InputError(f"the rows are in alphabetical order, not that of time, and {error}")
    if all(years) and (firsts := [each[0] for each in years]) != sorted(firsts):
        way = "run from the newest" if firsts == sorted(firsts, reverse=True) else "are unsorted"
        raise InputError(f"by their years the rows {way}, but they cannot be sorted: {error}")
    if dated or named_time or directions == {-1}:
        warn(
            f"the times {index[0]!r} to {index[-1]!r} are in no known form, so their order is "
            "unknown, and the rows are taken as oldest first. Give as_series a time_format; or "
            "put the rows in order, and number them in place of these labels"
        )
    return None
