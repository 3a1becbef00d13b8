"""Lone values so far out that no regression on a few seasons could resist them."""

import numpy as np

from tensorts.numerics.cellwise import lag_one_slopes, quantile, robust_spread, running_median
from tensorts.prepare.outliers import FEW, RARE, rare_spread
from tensorts.support.typing import Array

#: A spike is this many robust deviations of a cell's changes from the median of its neighbours;
#: `UNSEEN` if no other season shows that position.
THRESHOLD, UNSEEN = 8, 30
#: One that is this many times further out than its neighbours and the spread did not build up.
LONE = 50
#: It belongs to the season if another season has this share of it, or more.
RECURRING = 0.25


def _other_seasons(deviations: Array, length: float) -> Array:
    """Those at the same position of the two seasons before and after; NaN outside the series."""
    lags = sorted({int(side(k * length)) for k in (-2, -1, 1, 2) for side in (np.floor, np.ceil)})
    padded = np.pad(deviations, ((lags[-1], lags[-1]), (0, 0)), constant_values=np.nan)
    return np.array([padded[lags[-1] + lag :][: len(deviations)] for lag in lags])


def spikes(rows: Array, seasons: tuple[float, ...]) -> Array:
    """By how much each spike exceeds an ordinary value, and 0 elsewhere.

    Left alone are a peak that recurs in the season, one that builds up over its neighbours, and
    all those of a cell that has many.
    """
    order = np.argsort(~np.isnan(rows), axis=0, kind="stable")  # The missing values come first.
    values, back = np.take_along_axis(rows, order, 0), np.argsort(order, axis=0)
    changes, counts = np.diff(values, axis=0), (~np.isnan(rows)).sum(axis=0)
    deviations = values - running_median(values, 5)
    nearby = running_median(np.abs(np.vstack([changes[:1], changes])), 7) / 0.6745
    far = np.pad(np.nan_to_num(np.abs(values - running_median(values, 11))), ((1, 1), (0, 0)))
    spread = np.maximum(robust_spread(changes), 2 * rare_spread(changes, values))
    nearby[far[1:-1] > LONE * np.maximum(np.maximum(far[:-2], far[2:]), spread)] = 0
    sizes = np.abs(deviations) / np.maximum(spread, nearby).clip(1e-300) * (counts >= 7)
    # At the end, a jump in a cell whose changes tend to last is more likely real than not.
    bound = 3 * spread.clip(max=1e300)
    lasting = lag_one_slopes((changes - quantile(changes, 0.5)).clip(-bound, bound)) > -0.2
    sizes[-2:] *= ~lasting | (sizes[-2:] > UNSEEN)
    deviations, sizes = (np.take_along_axis(x, back, 0) for x in (deviations, sizes))
    found, usual = sizes > THRESHOLD, np.zeros(rows.shape)
    for length in seasons if found.any() else ():
        others = _other_seasons(deviations, length)
        # Among several seasons, a spike in one other does not make a pattern.
        alike = others * np.sign(deviations) >= RECURRING * np.abs(deviations)
        seen = (~np.isnan(others)).sum(axis=0)
        chance = (seen > 2) & (length == int(length))
        found &= np.where(seen > 0, alike.sum(axis=0) <= chance, sizes > UNSEEN)
        usual = quantile(
            np.where(np.abs(others) < RECURRING * np.abs(deviations), others, np.nan), 0.5
        )
    rare = found.sum(axis=0) <= FEW + RARE * counts
    return np.where(found & rare, deviations - usual, 0.0)
