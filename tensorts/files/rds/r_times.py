"""R's classes of time as pandas indexes."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tensorts.files.labels.zones import named_zone
from tensorts.files.rds.r_nodes import Node

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}

#: Takes what the user must be told.
Tell = Callable[[str], None]


def _ticks(values: Any) -> Any:
    """Whole numbers, with NaT's code for NA and infinity."""
    known = np.isfinite(values)
    if (np.abs(values[known]) >= 2**62).any():
        raise ValueError("a time is out of range")
    return np.where(known, np.round(values), -(2.0**63)).astype(np.int64)


def _dates(days: Any) -> Any:
    return pd.DatetimeIndex(_ticks(np.floor(days) * 86400).view("M8[s]"))


def _zone(names: list[Any], tell: Tell) -> Any:
    """R shows a time without a zone in that of its session, which the file does not record."""
    name = (names and names[0]) or "UTC"
    try:
        return named_zone(name)
    except (KeyError, ValueError, OSError):
        tell(f"the time zone {name!r} is unknown, so its times are in UTC; use tz_convert")
        return named_zone("UTC")


def _instants(seconds: Any, zone: Any) -> Any:
    index = pd.DatetimeIndex(_ticks(seconds * 1e6).view("M8[us]"))
    return index.tz_localize("UTC").tz_convert(zone)


def _periods(years: Any, per_year: int) -> Any:
    ordinals = _ticks(np.floor(years * per_year + 1e-4) - 1970 * per_year)
    return pd.PeriodIndex.from_ordinals(ordinals, freq="M" if per_year == 12 else "Q")


def _frequency(node: Node, name: str) -> str:
    """pandas names a week or a fiscal year by its end, and tsibble by its start."""
    if name == "yearweek":
        return f"W-{_DAYS[int(node.number('week_start', 1)) - 2]}"
    if name in ("yearquarter", "yearqtr"):
        return f"Q-{_MONTHS[int(node.number('fiscal_start', 1)) - 2]}"
    return "M"


def _broken_down(node: Node, tell: Tell) -> Any:
    """A POSIXlt, which holds the readings of a clock."""
    parts = node.named()
    sec, minute, hour, day, month, year, summer = (
        parts[name].reals() for name in ("sec", "min", "hour", "mday", "mon", "year", "isdst")
    )
    first = _ticks((year - 70) * 12 + month).view("M8[M]").astype("M8[us]")
    within = _ticks((((day - 1) * 24 + hour) * 3600 + minute * 60 + sec) * 1e6).view("m8[us]")
    clock = pd.DatetimeIndex(first + within)
    if not any(node.text("tzone")[:1]):
        return clock
    zone, summer = _zone(node.text("tzone"), tell), np.broadcast_to(summer > 0, len(clock))
    return clock.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def times(node: Node, tell: Tell) -> Any:
    """The index for a vector of dates, times, periods or durations; None for anything else."""
    classes = node.text("class")
    if node.kind == "list" and "POSIXlt" in classes:
        return _broken_down(node, tell)
    for name in classes if node.kind in ("logical", "integer", "double") else ():
        match name:
            case "yearmonth" | "yearquarter" | "yearweek":
                return _dates(node.reals()).to_period(_frequency(node, name))
            case "yearmon" | "yearqtr":
                return _periods(node.reals(), 12 if name == "yearmon" else 4)
            case "Date":
                return _dates(node.reals())
            case "POSIXct":
                return _instants(node.reals(), _zone(node.text("tzone"), tell))
            case "difftime" | "ITime":
                seconds = node.reals() * _SECONDS[(node.text("units") or ["secs"])[0]]
                return pd.TimedeltaIndex(_ticks(seconds * 1e6).view("m8[us]"))
    return None


def regular_times(years: Any, frequency: float) -> Any:
    """R's ``time()`` as months, quarters or whole years where it falls on them."""
    steps = years * frequency
    if frequency not in (1, 4, 12) or not (np.abs(steps - np.round(steps)) < 1e-4).all():
        return pd.Index(years)
    return pd.Index(_ticks(years)) if frequency == 1 else _periods(years, int(frequency))


def ts_times(node: Node, length: int) -> Any:
    start, end, frequency = node.attributes["tsp"].reals()
    if not abs((end - start) * frequency + 1 - length) < 0.5:
        raise ValueError("the times of a ts do not match its length")
    return regular_times(np.linspace(start, end, length), frequency)


def xts_times(node: Node, tell: Tell) -> Any:
    """xts keeps seconds, and notes their class and zone on the index or, earlier, on itself."""
    index = node.attributes["index"]
    classes = index.text("tclass") or node.text("tclass") or node.text(".indexCLASS")
    zone = index.text("tzone") or node.text("tzone") or node.text(".indexTZ")
    instants = _instants(index.reals(), _zone(zone, tell))
    clock = instants.tz_localize(None)
    if periodic := {"yearmon", "yearqtr", "yearmonth", "yearquarter"}.intersection(classes):
        # Midnight in a zone that went unrecorded may fall on the day before.
        return clock.round("D").to_period(_frequency(index, periodic.pop()))
    return clock.floor("D").as_unit("s") if "Date" in classes else instants
