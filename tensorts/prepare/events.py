"""Peaks that recur in a long season, such as 24 December, and are too sharp for its harmonics."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.numerics.cellwise import moving_mean, robust_spread
from tensorts.numerics.ties import NEGLIGIBLE, largest
from tensorts.prepare.design import HARMONICS, Design, Event, Regressor, has_dummies
from tensorts.prepare.recipe import Recipe
from tensorts.series.seasons import YEAR
from tensorts.support.typing import Array

#: In robust deviations, the most that one value counts, so that a lone outlier is no event.
CLIP = 4.5
#: An event needs this score, plus the logarithm of the number of cells. Noise scores about 1.
THRESHOLD = 11.0
#: The most events in one season, and the reach of the local level that they stand out from.
MOST, REACH = 40, 20


def _standardised_peaks(rows: Array, design: Design, z: Array | None) -> Array:
    """What the regression and a local level leave of each cell, and of the cells' mean."""
    terms = design.rows(0, len(rows), z)
    rest = rows - terms @ np.nan_to_num(Regressor(terms, (), np.isnan(rows), True)(rows))
    peaks = rest - moving_mean(rest, REACH)
    for _ in range(2):  # The peaks themselves must not raise the local level.
        ordinary = np.abs(peaks) <= 3 * robust_spread(peaks)
        peaks = rest - moving_mean(np.where(ordinary, rest, np.nan), REACH)
    floor = np.maximum(np.nan_to_num(largest(peaks)) / 1e3, NEGLIGIBLE * largest(rows) + 1e-300)
    peaks = np.nan_to_num(peaks / np.fmax(robust_spread(peaks), floor)).clip(-CLIP, CLIP)
    common = peaks.mean(axis=1, keepdims=True)
    return np.hstack([peaks, (common / robust_spread(common).clip(1e-6)).clip(-CLIP, CLIP)])


def _starts(length: float, dates: Any) -> Array:
    """The times, to a quarter of a step, at which an event may first occur.

    In a year of 365.25 days the fraction tells when the next leap day is, which dates settle.
    """
    days = np.arange(np.ceil(length))
    if length == int(length):
        return days
    if length == YEAR and hasattr(dates, "month") and len(set(dates[:28].day)) == 28:
        first = dates[: len(days)]
        return days + np.asarray(first.year - (first.month < 3)) % 4 / 4
    return np.arange(0, length, 0.25)


def recurring_events(rows: Array, recipe: Recipe, z: Array | None, dates: Any) -> tuple[Event, ...]:
    """The positions in a season at which some cell, or the mean of all, stands out each time."""
    lengths = [x for x in recipe.season if not has_dummies(x) and 2 * HARMONICS < x < len(rows)]
    if not lengths:
        return ()
    smooth = replace(recipe, trend=1, difference=None)
    peaks, events = _standardised_peaks(rows, Design(smooth, len(rows)), z), []
    for length in lengths:
        starts = _starts(length, dates)
        times = np.floor(starts[:, None] + length * np.arange(len(rows) // length + 1)).astype(int)
        inside = times < len(rows)
        values = peaks[np.where(inside, times, 0)] * inside[..., None]
        # The products of different seasons' values, whose sum has mean 0 and variance 1 in noise.
        counts = inside.sum(axis=1)
        products = (values.sum(axis=1) ** 2 - (values**2).sum(axis=1)).max(axis=1)
        scores = products / np.sqrt(2 * counts * (counts - 1)).clip(1)
        # Where two seasons are all there is, each value must reach about the clip.
        needed = np.minimum(THRESHOLD + np.log(rows.shape[1]), 0.8 * CLIP**2)
        for _ in range(MOST):
            if (best := scores.max()) < needed:
                break
            first = int(np.argmax(scores >= best * (1 - 1e-9)))
            same = np.flatnonzero((times == times[first])[:, inside[first]].all(axis=1))
            events.append((float(starts[same[len(same) // 2]]), float(length)))
            scores[np.isin(times, times[first][inside[first]]).any(axis=1)] = 0
    return tuple(sorted(events))
