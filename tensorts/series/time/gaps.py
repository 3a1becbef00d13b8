"""Putting back, as missing frames, the times that an index skips."""

from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.series.time.calendars import Calendar, Even, days_of
from tensorts.series.time.parsing import coded_format, parse_times
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Array, Labelled

#: A calendar with more than so many times for each one given is taken for a mistake.
MOST_GROWTH = 10


def _refusal(name: str, cause: str) -> InputError:
    return InputError(
        f"the absent times of {name} cannot be put back: {cause}. Correct the times, or add the "
        f"absent rows yourself; to take the rows as consecutive, pass as_series({name}, "
        "allow_gaps=True)"
    )


def _counts_within_years(index: Any) -> bool:
    """Whether these are numbers such as 20241 or 202452, which jump at each new year."""
    for scale, most in ((10, 4), (100, 53), (1000, 366)) if index.dtype.kind in "iu" else ():
        years, parts = np.divmod(np.asarray(index, dtype=np.int64), scale)
        if 1500 <= years[0] < years[-1] < 2300 and ((parts >= 1) & (parts <= most)).all():
            return True
    return False


def _invents_weekends(index: Any, full: Any) -> bool:
    if is_instance(index, "pandas", "PeriodIndex"):
        index, full = index.to_timestamp(), full.to_timestamp()
    if index.dtype.kind != "M":
        return False
    given, days = np.unique(days_of(index)), np.unique(days_of(full))
    daily = (np.diff(days).astype(int) == 1).all()
    return bool(daily and np.is_busday(given).all() and (~np.is_busday(days)).sum() > 4)


def _own_calendar(index: Any, name: str) -> Calendar:
    if _counts_within_years(index):
        raise _refusal(name, f"numbers such as {index[0]} seem to hold a year and a part of it")
    if (calendar := timeindex.calendar_of(index)) is None:
        raise _refusal(name, "the times follow no calendar")
    positions: Any = calendar.positions(index)
    steps, counts = np.unique(np.diff(positions), return_counts=True)
    if steps[counts.argmax()] > 1 and counts.max() > 2 * counts[0]:
        row = int(np.diff(positions).argmin())
        pair = " and ".join(map(timeindex.shown, index[row : row + 2]))
        raise _refusal(name, f"{pair} are closer than the usual step")
    return calendar


def _fitted_calendar(index: Any, fitted: Any) -> Calendar | None:
    """That of a fit's times, if `index` is on it: a few rows cannot show their own."""
    if fitted is None or not timeindex.same_kind(index, fitted):
        return None
    calendar = timeindex.calendar_of(fitted)
    if calendar is None or timeindex.changes_step(index, fitted):
        return None
    return None if calendar.positions(index) is None else calendar


def full_index(index: Any, name: str, fitted: Any = None) -> tuple[Any, Array] | None:
    """An increasing index with its absent times, and where its own stand; None if it has all."""
    import pandas as pd

    if len(index) < 2 or not timeindex.is_ordered_kind(index):
        return None
    if form := coded_format(index):
        found = full_index(parse_times(index, form), name)
        return found and (found[0].strftime(form).astype(np.int64).rename(index.name), found[1])
    if (calendar := _fitted_calendar(index, fitted)) is None:
        if timeindex.first_gap(index) is None:
            return None
        calendar = _own_calendar(index, name)
    positions: Any = calendar.positions(index)
    if (size := int(positions[-1]) + 1) == len(index):
        return None
    if size > max(MOST_GROWTH * len(index), 100):
        row = int(np.diff(positions).argmax())
        pair = " and ".join(map(timeindex.shown, index[row : row + 2]))
        raise _refusal(
            name, f"its {len(index)} times would become {size}, with the widest gap between {pair}"
        )
    absent = np.setdiff1d(np.arange(size), positions)
    kind = type(index) if is_instance(index, "xarray", "CFTimeIndex") else pd.Index
    added = kind(calendar.after(index[0], absent.tolist()))
    added = added.as_unit(index.unit) if hasattr(index, "unit") else added
    full = index.append(added)[np.argsort(np.append(positions, absent))].rename(index.name)
    if not (full.is_unique and full.is_monotonic_increasing):
        raise _refusal(name, "the times follow no calendar")
    if fitted is None and isinstance(calendar, Even) and _invents_weekends(index, full):
        raise _refusal(name, "it has no weekends, and its step would add them")
    return full, positions


def spread(values: Any, positions: Array, name: str) -> Array:
    """The frames at `positions`, with NaN between them."""
    shape = (int(positions[-1]) + 1, *values.shape[1:])
    limits.require(f"{name}, with its absent times,", np.prod(shape, dtype=np.float64))
    result = np.full(shape, np.nan)
    result[positions] = checks.floats(values, name)
    return result


def with_absent_times(series: Labelled, name: str) -> Labelled:
    """A DataArray with a frame of NaN at each time that it skips."""
    if (found := full_index(series.indexes["time"], name)) is None:
        return series
    full, positions = found
    values = spread(series.data, positions, name)
    return series.reindex(time=full).copy(data=values)
