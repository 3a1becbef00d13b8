"""The seasons that dates suggest, and where new data lies in a fit's time."""

from typing import Any

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.series.series import Series
from tensorts.series.time import timeindex
from tensorts.support.errors import InputError

YEAR = 365.25
#: The days in each span of time that `season` may name.
SPANS = {"hourly": 1 / 24, "daily": 1.0, "weekly": 7.0, "monthly": YEAR / 12, "quarterly": YEAR / 4}
SPANS |= dict.fromkeys(("yearly", "annual"), YEAR)


def _days(index: Any) -> float:
    """The mean step."""
    times = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    return (times[-1] - times[0]).total_seconds() / 86400 / (len(times) - 1)


def _cycles(index: Any) -> list[float]:
    if not timeindex.is_calendar(index):
        per_year = 1 / float(index[1] - index[0]) if index.dtype.kind == "f" else 1
        return [n for n in timeindex.FREQUENCIES if abs(per_year / n - 1) < 0.05]
    days = _days(index)
    if 1.1 < days < 2:  # Some days of each week.
        return [] if timeindex.holidays(index) else [round(7 / days)]
    if days > 14.5:
        return [round(YEAR / days)]
    if days > 1.1:
        return [round(YEAR / round(days), 2)]
    per_day = round(1 / days)
    return [7, YEAR] if per_day == 1 else [per_day, 7 * per_day]


def natural_seasons(series: Series, cycles: float = 2) -> tuple[float, ...] | None:
    """The day, the week and the year in time points, if seen `cycles` times. None if undated."""
    index = series.times
    if index is None or len(index) < 3:
        return None
    if not (timeindex.is_calendar(index) or index.dtype.kind == "f"):
        return None
    return tuple(length for length in _cycles(index) if 2 <= length <= len(index) / cycles)


def named_season(series: Series, word: str) -> float:
    """The length of the cycle `word`; or, if that is the series' own step, of the usual season."""
    index, span = series.times, SPANS[word]
    dated = index is not None and len(index) > 2 and timeindex.is_calendar(index)
    cycles = natural_seasons(series, 0.01) or ()
    days = _days(index) if dated else YEAR / cycles[0] if cycles else span
    if 0.6 < span / days < 1.6:  # "quarterly" data has a season of 4, as in R's frequency.
        if word in ("monthly", "quarterly") or (word == "weekly" and dated):
            return round(YEAR / span, 2)
    elif span > days:
        length = span / days
        if near := [each for each in cycles if abs(each / length - 1) < 0.05]:
            return near[0]
        if span == YEAR or (span > 7 and days < 14.5):
            return round(length, 2)
        if abs(length - round(length)) < 0.05 and not (dated and timeindex.holidays(index)):
            return round(length)
    raise InputError(
        f"season={word!r} does not say how many time points of {series.name} make a season; give "
        "that number, such as 7 for the week in daily data, or 24 for the day in hourly data"
        + '; or "auto", to read it from the dates'
        * dated
    )


def _by_times(index: Any, fitted: Any) -> int | None:
    if not (timeindex.is_ordered_kind(index) and timeindex.same_kind(index, fitted)):
        return None
    if index[0] in fitted:
        return int(fitted.get_loc(index[0]))
    calendar = timeindex.calendar_of(fitted)
    joined = fitted.union(index[:1])
    if calendar is None or (positions := calendar.positions(joined)) is None:
        return None
    return int(positions[joined.get_loc(index[0])] - positions[joined.get_loc(fitted[0])])


def _by_values(series: Series, fitted: Series) -> int | None:
    new, old = flat(series.read(0, len(series))), flat(fitted.read(0, len(fitted)))

    def same(a: Any, b: Any) -> Any:
        return (a == b) | np.isnan(a + b)

    # Some of its values may have been revised, or hidden.
    starts = np.flatnonzero(same(old, new[0]).mean(axis=1) > 0.5)
    shares = [np.mean(same(old[t : t + len(new)], new[: len(old) - t])) for t in starts]
    return int(starts[np.argmax(shares)]) if shares and max(shares) > 0.5 else None


def start_within(series: Series, fitted: Series) -> int:
    """The position of the first frame of `series`, counted from that of `fitted`."""
    if series.raw is fitted.raw:
        return 0
    index, theirs = series.times, fitted.times
    start = None
    if index is not None and theirs is not None and not (_numbered(series) or _numbered(fitted)):
        start = _by_times(index, theirs)
    if start is None and (start := _by_values(series, fitted)) is None:
        raise InputError(
            f"{series.name} cannot be placed in the time of the fit, which its trend and seasons "
            "need. Give both series their dates, or start it within the series that was fitted"
        )
    return start


def _numbered(series: Series) -> bool:
    """pandas' own row numbers name no time."""
    return bool(series.labels and series.labels.bare and series.labels.time.dtype.kind == "i")
