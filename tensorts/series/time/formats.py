"""Dates in a stated format, with the two things that a format leaves open: century and zone."""

import datetime
import re
from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.support.errors import InputError, warn

OFFSET = r"(?<=\d)\s*(Z|[+-]\d\d(?::?\d\d)?)$"


class AmbiguousTimes(InputError):
    """Text that has several `readings`."""

    def __init__(self, message: str, readings: list[Any] | None = None) -> None:
        super().__init__(message)
        self.readings = readings or []


def dates_in_format(text: Any, time_format: str) -> Any:
    """A DatetimeIndex from an Index of strings."""
    offsets = _offsets(text) if time_format == "ISO8601" or "%z" in time_format else []
    if len(offsets) < 2:
        dates = _parse(text, time_format)
        return _with_century(dates, text) if "%y" in time_format else dates
    if "" in offsets:
        bare = next(item for item in text if _offsets([item]) == {""})
        raise InputError(f"time has the value {bare!r}, which lacks the others' offset from UTC")
    plain = re.sub(r"\s*%z", "", time_format)
    local = _parse(text.str.replace(OFFSET, "", regex=True), plain)
    return _utc_or_local(_parse(text, time_format, utc=True), local)


def _offsets(text: Any) -> set[str]:
    found = (re.search(OFFSET, item) if ":" in item else None for item in text)
    return {match[1] if match else "" for match in found}


def _parse(text: Any, time_format: str, utc: bool = False) -> Any:
    import pandas as pd

    try:
        dates = pd.to_datetime(text, format=time_format, errors="coerce", utc=utc)
    except (ValueError, re.error):
        raise InputError(
            f"time_format={time_format!r} cannot read times such as {text[0]!r}; "
            "it must be a strftime format, such as '%d %b %Y'"
        ) from None
    if dates.hasnans:
        form = "" if time_format == "ISO8601" else f" in format {time_format!r}"
        raise InputError(f"time has the value {text[dates.isna()][0]!r}, which is no date{form}")
    return dates


def _utc_or_local(instants: Any, local: Any) -> Any:
    """Offsets name no zone. Hours are regular in UTC; days are regular on the local clock."""
    if local.nunique() < instants.nunique():
        return instants
    ordered = local.unique().sort_values()
    daily = len(set(ordered.time)) == 1
    regular = timeindex.first_gap(ordered) is None
    return local if daily or regular else instants


def _with_century(dates: Any, text: Any) -> Any:
    """Two-digit years run on unbroken from the widest stretch that is not in use."""
    import pandas as pd

    short, now = np.asarray(dates.year) % 100, datetime.date.today().year
    used = np.unique(short)
    stretches = np.diff(used, prepend=used[-1] - 100)
    if len(used) > 1 and (stretches == stretches.max()).sum() > 1:
        raise InputError(
            f"time is ambiguous: its two-digit years, as in {text[0]!r}, fill a century, so "
            "any may be the first; write them with four digits"
        )
    first = int(used[stretches.argmax()])
    years = first + (short - first) % 100
    years = years + (1900 if years.max() > 68 else 2000)
    if years.max() > now + 1:
        warn(
            f"time has two-digit years, read as {years.min()} to {years.max()}; they may be a "
            "century earlier. Write them with four digits"
        )
    shifts = years - np.asarray(dates.year)
    return dates.where(shifts >= 0, dates - pd.DateOffset(years=100)).where(
        shifts <= 0, dates + pd.DateOffset(years=100)
    )
