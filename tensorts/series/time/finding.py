"""Finding the column or dimension that holds time, when the user has not named it."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.series.time.parsing import coded_format
from tensorts.series.time.text import is_dated
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance

#: Names that mean time, and names that mean it only beyond the length of their cycle.
STAMP_NAMES = ("time", "date", "datetime", "timestamp", "yearmonth", "yyyymm", "yyyymmdd")
TIME_NAMES = (*STAMP_NAMES, "period", "timeperiod", "year", "t")
CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 366, "hour": 168}
#: What row numbers are called once they have been saved as a column.
ROW_NUMBERS = ("", "index", "unnamed0")


def plain(name: Any) -> str:
    """A name without its case, its punctuation, a byte-order mark or a plural."""
    return re.sub(r"[^a-z0-9]", "", str(name).lower()).removesuffix("s")


def named(names: Sequence[Any], wanted: str) -> Any:
    """`wanted`, or the one of `names` that is it but for case and spaces; otherwise None."""
    alike = [name for name in names if re.sub(r"[^a-z0-9]", "", str(name).lower()) == wanted]
    return wanted if wanted in alike else alike[0] if len(alike) == 1 else None


def holds_dates(values: Any) -> bool:
    if timeindex.is_calendar(values) or values.dtype.kind == "M":
        return True
    if values.dtype.kind in "biufcm" or not len(present := values.dropna()):
        return False
    first = present[0]
    dated = isinstance(first, datetime.date) or is_instance(first, "cftime", "datetime")
    return dated or is_instance(first, "pandas", "Period") or is_dated(first)


def holds_years(index: Any) -> bool:
    import pandas as pd

    if index.dtype.kind in "bcmM" or isinstance(index, pd.MultiIndex | pd.IntervalIndex):
        return False
    numbers = np.asarray(pd.to_numeric(np.asarray(index), errors="coerce"), dtype=np.float64)
    return bool(((numbers >= 1500) & (numbers < 2300)).all()) or coded_format(index) is not None


def is_row_numbers(index: Any) -> bool:
    """Whether a table's index is what pandas gave it, perhaps filtered or reordered."""
    return index.name is None and index.dtype.kind in "iu" and not holds_years(index)


def _counts_time(name: Any, values: Any) -> bool:
    """Whether a column of numbers with such a name is a clock and not a measurement."""
    key = plain(name)
    if values.dtype.kind not in "iuf" or key not in (*TIME_NAMES, *CYCLES, *ROW_NUMBERS):
        return False
    if coded_format(values) or (key in TIME_NAMES and holds_years(values)):
        return True
    counts = values.value_counts().sort_index()
    if values.hasnans or not np.isfinite(counts.index).all() or len(counts) < 2:
        return False
    in_order = values.is_monotonic_increasing or values.is_monotonic_decreasing
    if in_order and (counts.index % 1 == 0).all():
        skips_some = key in TIME_NAMES and np.median(np.diff(counts.index)) == 1
        if key in STAMP_NAMES or skips_some:
            return True
    balanced = counts.nunique() == 1 or key in TIME_NAMES
    return balanced and timeindex.first_gap(counts.index) is None


def time_columns(table: Any, numbers: bool = True) -> list[Any]:
    """The columns that may hold time: dates if there are any, else `numbers` that count it."""
    import pandas as pd

    def title(name: Any) -> Any:
        return name[0] if isinstance(name, tuple) and not any(name[1:]) else name

    columns = {
        name: pd.Index(table.iloc[:, j])
        for j, (name, dtype) in enumerate(table.dtypes.items())
        if dtype.kind not in "biuf" or plain(title(name)) in (*TIME_NAMES, *CYCLES, *ROW_NUMBERS)
    }
    found = [name for name, values in columns.items() if holds_dates(values)]
    found = found or [
        name
        for name, values in columns.items()
        if (numbers and _counts_time(title(name), values))
        or (values.dtype.kind not in "biuf" and plain(title(name)) in TIME_NAMES)
    ]
    return [name for name in found if plain(title(name)) not in ROW_NUMBERS] or found


def from_parts(parts: Any) -> Any:
    """Times from a table of year and quarter, or year, month and so on; otherwise None."""
    import pandas as pd

    parts = parts.rename(columns=plain)
    if not all(dtype.kind in "iu" for dtype in parts.dtypes) or not parts.columns.is_unique:
        return None
    if set(parts) == {"year", "quarter"} and parts["quarter"].between(1, 4).all():
        ordinals = (parts["year"] - 1970) * 4 + parts["quarter"] - 1
        return pd.PeriodIndex.from_ordinals(ordinals.to_numpy(np.int64), freq="Q")
    if len(parts.columns) > 1 and set(parts) == set(
        ("year", "month", "day", "hour")[: parts.shape[1]]
    ):
        dates = pd.DatetimeIndex(
            pd.to_datetime(parts.assign(day=parts.get("day", 1)), errors="coerce")
        )
        return None if dates.hasnans else dates
    return None


def is_compound_time(index: Any) -> bool:
    """Whether the levels of an index are all parts of time, as date and hour are."""
    named = all(plain(name) in (*TIME_NAMES, *CYCLES) for name in index.names)
    ordered = index.nlevels > 1 and named and all(map(timeindex.is_ordered_kind, index.levels))
    return ordered and from_parts(index.to_frame(index=False)) is None


def _is_time_dimension(name: Any, size: int, index: Any) -> bool:
    key = plain(name)
    if index is not None and holds_dates(index):
        return True
    if key in CYCLES:
        return size > CYCLES[key] or (index is not None and holds_years(index))
    anonymous = re.fullmatch(r"(dim|var)\d+", key) is not None
    return key in TIME_NAMES or (anonymous and index is not None and holds_years(index))


def time_dimension(array: Any, name: str) -> Any:
    """The dimension named "time", or else the first, unless another one looks more like time."""
    if (found := named(array.dims, "time")) is not None:
        return found
    first = array.dims[0]
    likely = [d for d in array.dims if _is_time_dimension(d, array.sizes[d], array.indexes.get(d))]
    dated = [d for d in array.dims if timeindex.is_calendar(array.indexes.get(d))]
    others = dated or ([] if plain(first) == "step" else likely)
    if others and first not in others:
        raise InputError(
            f"{name} has times along {others[0]!r}, but its first dimension is {first!r}; say "
            f"which is time, as in as_series({name}, time={others[0]!r})"
        )
    return first
