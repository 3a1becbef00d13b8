"""New frames that carry on a fitted series."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.numerics.sample import STREAM_BLOCK
from tensorts.series.series import Series
from tensorts.series.time import timeindex
from tensorts.series.time.parsing import coded_format, parse_times

#: Absent times between the two become missing frames up to this share of the fitted length.
WIDEST_GAP = 0.1


def _skipped(fitted: Any, first: Any) -> int | None:
    """How many times lie between the end of `fitted` and the later index `first`, of one time."""
    if (form := coded_format(fitted)) and coded_format(first) == form:
        fitted, first = parse_times(fitted, form), parse_times(first, form)
    if (
        timeindex.first_gap(fitted) is not None
    ):  # Its rows count as consecutive, as trading days do.
        return 0 if first[0] - fitted[-1] <= (fitted[1:] - fitted[:-1]).max() else None
    calendar = timeindex.calendar_of(fitted)
    positions = calendar.positions(fitted[-1:].append(first)) if calendar else None
    return None if positions is None else int(positions[1]) - 1


def _start(new: Series, fitted: Series) -> int | None:
    """Where `new` begins in the time of `fitted`, if it takes that series further."""
    ours, theirs = new.times, fitted.times
    if (
        ours is None
        or theirs is None
        or not (len(theirs) > 1 and timeindex.same_kind(ours, theirs))
    ):
        return None
    if not timeindex.is_ordered_kind(ours) or timeindex.changes_step(ours, theirs):
        return None
    if getattr(ours, "tz", None) != getattr(theirs, "tz", None) or ours[-1] <= theirs[-1]:
        return None
    if ours[0] > theirs[-1]:
        skipped = _skipped(theirs, ours[:1])
        return None if skipped is None else len(fitted) + skipped
    start = int(theirs.searchsorted(ours[0]))
    if not start or not theirs[start:].equals(ours[: len(theirs) - start]):
        return None
    shared = min(len(fitted) - start, 10)  # Another series may have the same times.
    old, again = fitted.read(start, start + shared), new.read(0, shared)
    return start if np.mean((old == again) | np.isnan(old + again)) > 0.5 else None


def extended(new: Series, fitted: Series, allow_missing: bool, needed: int) -> Series:
    """`new` after the fitted frames that lead up to it; or alone, if its times do not follow on.

    Of a series beyond memory only the end is taken, with at least `needed` frames.
    """
    if new.streamed or (start := _start(new, fitted)) is None:
        return new
    assert new.labels
    stop, gap = min(start, len(fitted)), max(start - len(fitted), 0)
    begin = max(stop - max(STREAM_BLOCK // fitted.cells, needed), 0) if fitted.streamed else 0
    times = fitted.times[begin:stop]
    if gap:
        fills = allow_missing and gap <= WIDEST_GAP * len(fitted)
        if not fills or (absent := timeindex.continuation(fitted.times, gap)) is None:
            return new
        times = times.append(absent)
    values = np.concatenate([fitted.read(begin, stop), np.full((gap, *new.dims), np.nan), new.raw])
    values.flags.writeable = False
    return replace(
        new,
        raw=values,
        labels=new.labels.with_time(times.append(new.times).rename(new.times.name)),
        incomplete=new.incomplete or fitted.incomplete or gap > 0,
        added=new.added + gap,
        inherited=range(begin, stop),
        own_start=len(times),
    )
