"""The calendar of a time index, its gaps, and its continuation."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tensorts.series.time import calendars
from tensorts.series.time.calendars import Calendar
from tensorts.series.time.months import Months, twice_monthly
from tensorts.support.errors import InputError, warn
from tensorts.support.loaded import is_instance

#: The parts of a year that fractional times may count.
FREQUENCIES = (2, 3, 4, 6, 12, 13, 24, 26, 52, 365)


def is_calendar(index: Any) -> bool:
    import pandas as pd

    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    return dated or is_instance(index, "xarray", "CFTimeIndex")


def is_ordered_kind(index: Any) -> bool:
    """Whether the labels are dates or numbers, and so have an order and a spacing."""
    return is_calendar(index) or index.dtype.kind in "iufm"


def shown(time: Any) -> str:
    """A time as messages give it."""
    return repr(time) if isinstance(time, str) else str(time).removesuffix(" 00:00:00")


def _least_step(index: Any) -> Any:
    step = (index[1:] - index[:-1]).min()
    return step.item() if isinstance(step, np.generic) else step


def _date_calendars(index: Any) -> Iterator[Calendar | None]:
    import pandas as pd

    months = Months.of(index)
    yield months if months and months.strict else None
    if not isinstance(index, pd.DatetimeIndex):
        yield calendars.Even(_least_step(index).to_pytimedelta())
    else:
        clock = _least_step(calendars.wall_clock(index))
        even = [calendars.Even(_least_step(index))]
        even += [calendars.EvenOnClock(clock)] if index.tz and clock.value > 0 else []
        yield from even[::-1] if clock >= pd.Timedelta(days=1) else even
        counts = np.bincount(index.day_of_week, minlength=7)
        if _least_step(index) < pd.Timedelta(days=4):
            yield calendars.Weekdays((True,) * 5 + (False,) * 2)
            if counts[counts > 0].min() > 1:
                yield calendars.Weekdays(tuple(map(bool, counts)))
        if counts.max() > 0.7 * len(index):
            yield calendars.Weeks(int(counts.argmax()))
    yield months
    yield twice_monthly(index)


def _calendars(index: Any) -> Iterator[Calendar | None]:
    """Those that `index` may follow, the most likely first."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        step = int(np.diff(index.asi8).min()) // index.freq.n if len(index) > 1 else 1
        yield calendars.Periods(max(step, 1))
    elif isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        yield calendars.Offset(index.freq)
    elif len(index) > 1 and is_calendar(index):
        yield from _date_calendars(index)
    elif len(index) > 1:
        yield calendars.Even(_least_step(index))
        if index.dtype.kind == "f":
            near = (n for n in FREQUENCIES if abs(n * _least_step(index) - 1) < 0.2)
            yield from map(calendars.Fractions, near)


def calendar_of(index: Any) -> Calendar | None:
    """The calendar on which an increasing index leaves the fewest gaps."""
    best, shortest = None, np.inf
    for calendar in filter(None, _calendars(index) if is_ordered_kind(index) else ()):
        positions = calendar.positions(index)
        if positions is not None and positions[-1] < shortest:
            best, shortest = calendar, positions[-1]
            if shortest == len(index) - 1:
                break
    return best


def first_gap(index: Any) -> int | None:
    """The position after which an increasing index first skips or changes its step."""
    if len(index) < 3 or not is_ordered_kind(index):
        return None
    calendar = calendar_of(index)
    positions: Any = calendar.positions(index) if calendar else index
    steps = positions[1:] - positions[:-1]
    gaps = np.flatnonzero(steps > (1 if calendar else steps.min()))
    return int(gaps[0]) if len(gaps) else None


def holidays(index: Any) -> int:
    """How many weekdays are absent, if the index looks like trading days; otherwise 0."""
    calendar = calendar_of(index)
    if not isinstance(calendar, calendars.Weekdays):
        return 0
    positions: Any = calendar.positions(index)
    absent = int(positions[-1]) + 1 - len(index)
    return absent if absent <= 2 + len(index) / 8 and np.diff(positions).max() <= 11 else 0


def _follows(index: Any, calendar: Calendar | None) -> bool:
    positions = calendar.positions(index) if calendar else None
    return positions is not None and positions[-1] == len(index) - 1


def same_kind(index: Any, other: Any) -> bool:
    if not (is_calendar(index) or is_calendar(other)):
        return (
            all(each.dtype.kind in "iuf" for each in (index, other)) or index.dtype == other.dtype
        )
    if index.dtype.kind == "M":
        return other.dtype.kind == "M"
    return index.dtype == other.dtype and type(index[0]) is type(other[0])


def continuation(index: Any, n: int, fitted: Any = None) -> Any:
    """The next `n` labels, or None where the index has no regular step.

    New data continues the calendar of the `fitted` index, which a few rows cannot show.
    """
    import pandas as pd

    if not is_ordered_kind(index):
        return None
    calendar = None
    if fitted is not None and fitted is not index and same_kind(index, fitted):
        calendar = calendar_of(fitted)
        if _follows(index, calendar) and holidays(fitted):
            return None
    if not _follows(index, calendar) and not _follows(index, calendar := calendar_of(index)):
        return None
    assert calendar is not None
    kind = type(index) if is_instance(index, "xarray", "CFTimeIndex") else pd.Index
    return kind(calendar.after(index[-1], range(1, n + 1)), name=index.name)


def check_reach(index: Any, n: int) -> None:
    """Refuse `n` more times if the last cannot be written as a date."""
    if index is None or not is_calendar(index) or (calendar := calendar_of(index)) is None:
        return
    try:
        beyond = calendar.after(index[-1], [n])[0].year > 9999 and index.dtype.kind == "M"
    except (OverflowError, ValueError, NotImplementedError):
        beyond = True
    if beyond:
        raise InputError(
            f"n_ahead={n} from {shown(index[-1])} passes the last date that pandas can hold; ask "
            "for fewer steps, or fit the series without its dates"
        )


def future_labels(index: Any, n: int, fitted: Any = None) -> Any:
    """Labels for a forecast: the continued index, or else the steps 1 to `n`."""
    import pandas as pd

    if index is None:
        return None
    if (labels := continuation(index, n, fitted)) is not None:
        return labels
    if not any(holidays(each) for each in (index, fitted) if each is not None):
        warn(
            f"the time index (ending at {shown(index[-1])}) has no regular step to continue; "
            f"the forecast is labelled by its steps ahead, 1 to {n}. For other labels, give the "
            "series evenly spaced times"
        )
    return pd.RangeIndex(1, n + 1)


def changes_step(index: Any, fitted: Any) -> bool:
    """Whether both are dates, and the usual step of `index` is not that of `fitted`."""
    if index is None or fitted is None or not (is_calendar(index) and same_kind(index, fitted)):
        return False
    if min(len(index), len(fitted)) < 3:
        return False
    ticks = [each.asi8 if hasattr(each, "start_time") else each for each in (index, fitted)]
    ours, theirs = (np.sort(each[1:] - each[:-1])[(len(each) - 2) // 2] for each in ticks)
    return not 0.6 < ours / theirs < 1.6
