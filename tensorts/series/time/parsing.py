"""Reading a column of times without guessing."""

import datetime
from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.series.time.calendars import Fractions
from tensorts.series.time.formats import AmbiguousTimes, dates_in_format
from tensorts.series.time.names import is_time_name
from tensorts.series.time.order import order_of_labels
from tensorts.series.time.serials import EXCEL, are_serials, from_serials, may_be_serials
from tensorts.series.time.text import UnreadableTimes, from_text
from tensorts.series.time.timeindex import shown
from tensorts.support.errors import InputError, warn
from tensorts.support.loaded import is_instance

#: The attribute by which a time coordinate remembers ``allow_gaps=True``.
GAPS_ALLOWED = "gaps"


def parse_times(values: Any, time_format: str | None = None) -> Any:
    """A pandas Index of dates, periods or numbers."""
    import pandas as pd

    index = values if isinstance(values, pd.Index) else pd.Index(values)
    if index.hasnans:
        raise InputError(f"time is missing in row {int(index.isna().argmax())}")
    if timeindex.is_calendar(index):
        return index
    if time_format == EXCEL:
        return from_serials(index)
    if time_format or not (isinstance(index.dtype, np.dtype) and index.dtype.kind in "ium"):
        codes, distinct = index.factorize()
        index = _parse_distinct(pd.Index(list(distinct)), time_format)[codes].rename(index.name)
    return from_serials(index) if are_serials(index) else index


def _parse_distinct(index: Any, time_format: str | None) -> Any:
    import pandas as pd

    if timeindex.is_calendar(index):
        return index
    if all(is_instance(item, "cftime", "datetime") for item in index):
        import xarray as xr

        return xr.CFTimeIndex(index)
    if time_format is None and timeindex.is_ordered_kind(index):
        return _unrounded(index) if index.dtype.kind == "f" else index
    if all(isinstance(item, datetime.date) for item in index):
        if not any(getattr(item, "tzinfo", None) for item in index):
            return pd.DatetimeIndex(index)
        return dates_in_format(pd.Index([item.isoformat() for item in index]), "ISO8601")
    if index.dtype.kind == "f" and (index % 1 == 0).all():
        index = index.astype(np.int64)
    text = pd.Index([" ".join(str(item).split()) for item in index], dtype=object)
    if time_format is not None:
        if index.dtype.kind in "iu":  # 01022024 has lost its first zero.
            text = text.str.zfill(len(datetime.date(2000, 1, 1).strftime(time_format)))
        return dates_in_format(text, time_format)
    times = from_text(text)
    return _unrounded(times) if times.dtype.kind == "f" else times


def _unrounded(index: Any) -> Any:
    """Fractional years such as 2000.083, put back on their twelfths."""
    if not np.isfinite(index).all():
        raise InputError(f"time has the value {index[~np.isfinite(index)][0]}")
    calendar = timeindex.calendar_of(index.unique().sort_values())
    if not isinstance(calendar, Fractions):
        return index
    return np.rint(index * calendar.per_year) / calendar.per_year


def times_in_order(index: Any, time_format: str | None = None) -> tuple[Any, Any]:
    """Times from the labels of rows, and the order that sorts them, or None if they are sorted."""
    try:
        times = keys = parse_times(index, time_format)
    except UnreadableTimes as error:
        return index, order_of_labels(index, is_time_name(index.name), error)
    except AmbiguousTimes as error:
        first, *others = (reading.argsort() for reading in error.readings)
        if len(first) != len(index) or not all(np.array_equal(first, each) for each in others):
            raise
        times, keys = index, error.readings[0]
    return times, None if keys.is_monotonic_increasing else keys.argsort(kind="stable")


def coded_format(index: Any) -> str | None:
    """The format of whole numbers such as 196307 or 19630701, if they may be dates."""
    if index.dtype.kind in "iu" and len(index):
        for form, scale in ("%Y%m", 1), ("%Y%m%d", 100):
            years, months = np.divmod(np.asarray(index) // scale, 100)
            if ((years > 1000) & (years < 2300) & (months >= 1) & (months <= 12)).all():
                return form
    return None


def _gap_text(index: Any, gap: int) -> str:
    return f"a gap between {shown(index[gap])} and {shown(index[gap + 1])}"


def check_spacing(index: Any) -> None:
    """Refuse a gap in an increasing index."""
    if (gap := timeindex.first_gap(index)) is None:
        return
    if absent := timeindex.holidays(index):
        raise InputError(
            f"time looks like trading days: {absent} weekday(s) are absent, with "
            f"{_gap_text(index, gap)} first. Pass allow_gaps=True to take the rows as "
            "consecutive; forecasts are then labelled by their steps ahead. Or pass "
            "allow_missing=True to read the absent days as missing"
        )
    hint = "To read the absent times as missing, pass allow_missing=True."
    if form := coded_format(index):
        hint = f"If these are dates, give time_format={form!r}."
    elif may_be_serials(index):
        hint = f"If these are Excel's serial dates, give time_format={EXCEL!r}. {hint}"
    raise InputError(
        f"time has {_gap_text(index, gap)}. {hint} "
        "To treat the rows as consecutive all the same, pass allow_gaps=True"
    )


def warn_of_gaps(index: Any, name: str, has_keyword: bool) -> None:
    """Holidays among trading days are no gaps."""
    if form := coded_format(index):
        try:
            index = parse_times(index, form)
        except InputError:
            return
    if (gap := timeindex.first_gap(index)) is not None and not timeindex.holidays(index):
        warn(
            f"{name} has no regular step, with {_gap_text(index, gap)}, but its rows are taken as "
            f"consecutive. If that is meant, pass as_series({name}, allow_gaps=True)"
            + has_keyword * "; to fit through the absent times, pass allow_missing=True"
            + may_be_serials(index)
            * f". If the times are Excel's serial dates, give as_series time_format={EXCEL!r}"
        )
