"""Tables in which no times were found, though a column seems meant as them."""

import math
from itertools import combinations
from typing import Any

import numpy as np

from tensorts.series.tables.keys import codes_of, joint
from tensorts.series.time.names import STAMP_NAMES, mentions_time, plain
from tensorts.support.errors import InputError, warn

#: Fewer rows show no pattern; and a long table has no more columns than `WIDEST`.
FEWEST, WIDEST = 12, 12


def refuse_long(table: Any, name: str) -> None:
    """Some columns cross, as the times and the labels of a long table do."""
    columns = table.items() if 2 < table.shape[1] <= WIDEST else ()
    codes = {key: codes_of(x) for key, x in columns if x.dtype.kind in "iuO" and x.nunique() > 1}
    for key in (key for n in (2, 3, 4) for key in combinations(codes, n)):
        sizes = [codes[each].max() + 1 for each in key]
        if math.prod(sizes) == len(table) == joint(*map(codes.__getitem__, key)).max() + 1:
            raise InputError(
                f"{name} is a long table, with a row for each combination of {list(key)}, but "
                "none of them is known to be time; time must name it, as in "
                f"as_series({name}, time={key[sizes.index(max(sizes))]!r})"
            )


def _counts(column: Any) -> bool:
    steps = (
        np.diff(column.to_numpy(np.float64, na_value=np.nan)) if column.dtype.kind in "iu" else [0]
    )
    return bool(steps[0] and not np.ptp(steps))


def warn_of_clock(table: Any, name: str) -> None:
    """A column of numbers is called a date; or the first is called a time, or counts the rows."""
    numbers = [key for key, dtype in table.dtypes.items() if dtype.kind in "iuf"]
    found = [key for key in numbers if plain(key) in STAMP_NAMES and plain(key) != "time"]
    if numbers[:1] == [first := table.columns[0]] and isinstance(first, str) and numbers[1:]:
        named = mentions_time(first) and not mentions_time(numbers[1])
        found += [first] * (named or (_counts(table[first]) and not _counts(table[numbers[1]])))
    if found:
        warn(
            f"column {found[0]!r} of {name} looks like time, but could not be read as such, so it "
            f"is taken as a series and the rows as oldest first. Pass as_series({name}, "
            f"time={found[0]!r}), with a time_format if it holds dates; or drop or rename it"
        )
