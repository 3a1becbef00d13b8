"""Ticks for times, at the starts of years, months, days or hours."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tensorts.plots.text import fitted, inches
from tensorts.series.time import timeindex
from tensorts.series.time.parsing import coded_format
from tensorts.support.typing import Array

#: The most ticks on one axis, their size in points, and the least room between them in inches.
MOST, SIZE, SPACE = 7, 8, 0.12

Ticks = tuple[Array, list[str]]


def _spans(times: Any, quarterly: bool) -> Iterator[tuple[Array, str]]:
    """From long spans to short ones: the number of the span that each time is in, and a format."""
    year, month, day = (np.asarray(getattr(times, key)) for key in ("year", "month", "day"))
    for years in 1000, 500, 200, 100, 50, 20, 10, 5, 2, 1:
        yield year // years, "%Y"
    for count in 6, 3, 1:
        yield (months := 12 * year + month - 1) // count, "%YQ%q" if quarterly else "%Y-%m"
    for days in 14, 7, 4, 2, 1:  # The last span of a month takes what is left over.
        yield (
            31 * months + np.minimum((day - 1) // days, 28 // days - 1 if days > 1 else 31),
            "%Y-%m-%d",
        )
    seconds = np.asarray(3600 * times.hour + 60 * times.minute + times.second)
    for count in 43200, 21600, 10800, 3600, 1800, 600, 300, 60, 30, 10, 5, 1:
        clock = "%H:%M" if count >= 60 else "%H:%M:%S"
        yield (
            (86400 * (31 * months.astype(np.int64) + day) + seconds) // count,
            f"{clock}\n%Y-%m-%d",
        )


def _date_ticks(index: Any) -> Iterator[Ticks]:
    periods = hasattr(index, "start_time")
    quarterly = periods and index.freqstr.startswith("Q")
    times = index if quarterly or not periods or index.freqstr[0] in "YA" else index.start_time
    for spans, form in _spans(times, quarterly):
        starts = np.flatnonzero(np.diff(spans)) + 1
        if every := len(starts) == len(index) - 1 > 0:
            starts = np.arange(len(index))
        if len(starts) > 10 * MOST:
            return
        yield starts, list(times[starts].strftime(form))
        if every:
            return


def _number_ticks(index: Any) -> Iterator[Ticks]:
    from matplotlib.ticker import MaxNLocator

    values = index.to_numpy(np.float64)
    for count in range(1, MOST + 1):
        locator = MaxNLocator(
            count, steps=[1, 2, 5, 10], integer=index.dtype.kind in "iu", min_n_ticks=1
        )
        ticks = np.asarray(locator.tick_values(values[0], values[-1]))
        ticks = ticks[(ticks >= values[0]) & (ticks <= values[-1])]
        yield np.interp(ticks, values, np.arange(len(values))), [f"{x:.10g}" for x in ticks]


def _label_ticks(index: Any, width: float) -> Iterator[Ticks]:
    """Evenly spaced: for labels that are only names, and for codes such as 202401."""
    for count in range(1, min(MOST, len(index)) + 1):
        places = ((np.arange(count) + 0.5) * len(index) / count).astype(int)
        yield places, fitted(list(map(timeindex.shown, index[places])), width, SIZE)


def time_ticks(index: Any, width: float, overhang: float = 0.0) -> Ticks:
    """Positions along `index`, and their text, for an axis of `width` inches.

    The text may reach `overhang` inches beyond the axis.
    """
    rising = timeindex.is_ordered_kind(index) and index.is_monotonic_increasing and len(index) > 1
    candidates = _label_ticks(index, width)
    if rising and timeindex.is_calendar(index):
        candidates = _date_ticks(index)
    elif rising and index.dtype.kind in "iuf" and not coded_format(index):
        candidates = _number_ticks(index)
    best: Ticks = np.empty(0), []
    for places, text in candidates:
        centres = places * width / max(len(index) - 1, 1)
        halves = np.array([inches(each, SIZE) / 2 for each in text])
        inside = np.flatnonzero(np.abs(centres - width / 2) + halves <= width / 2 + overhang)
        # Only the first that has two or more may be thinned out: one tick alone shows no scale.
        for stride in range(1, 2 if len(best[1]) > 1 else len(inside) + 1):
            kept = inside[::stride]
            spaces = np.diff(centres[kept]) - halves[kept][1:] - halves[kept][:-1]
            if len(best[1]) < len(kept) <= MOST and (spaces >= SPACE).all():
                best = places[kept], [text[k] for k in kept]
                break
    return best if best[1] else next(_label_ticks(index, width))
