"""Dates as spreadsheets keep them: a count of days."""

import re
from typing import Any

import numpy as np

from tensorts.support.errors import InputError

#: The `time_format` that asks for them.
EXCEL = "excel"
#: Excel's day 0, for the dates from March 1900 on.
EPOCH = "1899-12-30"
#: The serials from 1920 to 2100; and from 1970 to 2050, clear of today's in other programs' counts.
POSSIBLE, LIKELY = (7306, 73051), (25569, 54789)


def from_serials(index: Any) -> Any:
    import pandas as pd

    days = np.asarray(pd.to_numeric(np.asarray(index), errors="coerce"), dtype=np.float64)
    if (bad := ~((days > 60) & (days < 132_000))).any():
        raise InputError(f"time has the value {index[bad][0]!r}, which is no Excel serial date")
    seconds = pd.to_timedelta(np.rint(days * 86400).astype(np.int64), unit="s")
    return pd.DatetimeIndex(np.datetime64(EPOCH) + seconds.to_numpy(), name=index.name)


def may_be_serials(index: Any, bounds: tuple[int, int] = POSSIBLE) -> bool:
    if index.dtype.kind not in "iuf" or not len(index) or index.hasnans:
        return False
    return bool(bounds[0] <= index.min() and index.max() < bounds[1])


def are_serials(index: Any) -> bool:
    """Whether nothing else explains them: they are called dates, or keep a day of the month."""
    if not may_be_serials(index):
        return False
    if re.search("date|week|month|quarter", str(index.name).lower()) and may_be_serials(
        index, LIKELY
    ):
        return True
    dates = from_serials(index.unique()).normalize().unique()
    return len(dates) > 3 and bool(dates.day.nunique() == 1 or dates.is_month_end.all())
