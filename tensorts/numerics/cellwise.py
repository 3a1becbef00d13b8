"""Statistics of each column of a table that may hold NaN."""

import numpy as np

from tensorts.support.typing import Array


def lag_one_slopes(rows: Array, ridge: float = 0.0) -> Array:
    """Burg's estimate of each centred column's AR(1) coefficient, from its complete pairs."""
    complete = ~np.isnan(rows[1:] + rows[:-1])
    now, before = np.where(complete, rows[1:], 0.0), np.where(complete, rows[:-1], 0.0)
    squares = (now**2 + before**2).sum(axis=0) + ridge
    return 2 * (now * before).sum(axis=0) / squares.clip(1e-300)


def quantile(values: Array, probability: float) -> Array:
    """The nearest order statistic of each column's values; 0 where there are none."""
    counts = (~np.isnan(values)).sum(axis=0)
    rows = np.round(probability * (counts - 1).clip(0)).astype(int)
    return np.nan_to_num(np.take_along_axis(np.sort(values, axis=0), rows[None], 0)[0])


def robust_spread(errors: Array) -> Array:
    """A normal's standard deviation. The upper quantile serves counts that are mostly zero."""
    sizes = np.abs(errors)
    median = quantile(sizes, 0.5) / 0.6745
    upper = quantile(sizes, 0.9) / 1.645
    return np.where(median > 1e-9 * upper, upper.clip(median, 2 * median), upper)


def moving_mean(rows: Array, reach: int) -> Array:
    """Of the values within `reach` rows of each; 0 where there are none."""
    times = np.arange(len(rows))
    ends = (times - reach).clip(0), (times + reach + 1).clip(max=len(rows))

    def sums(values: Array) -> Array:
        totals = np.vstack([np.zeros((1, rows.shape[1])), values.cumsum(axis=0)])
        return totals[ends[1]] - totals[ends[0]]

    return sums(np.nan_to_num(rows)) / sums(~np.isnan(rows)).clip(1)


def running_median(rows: Array, width: int) -> Array:
    """Of `width` rows about each; near an end, of the first or the last `width`."""
    width = min(width, len(rows))
    starts = (np.arange(len(rows)) - width // 2).clip(0, len(rows) - width)
    return quantile(rows[np.arange(width)[:, None] + starts], 0.5)


def change_size(rows: Array) -> Array:
    """The root mean square change from each value to the next that is observed; else NaN."""
    order = np.argsort(np.isnan(rows), axis=0, kind="stable")
    squares = np.diff(np.take_along_axis(rows, order, 0), axis=0) ** 2
    counts = (~np.isnan(squares)).sum(axis=0)
    return np.sqrt(np.nansum(squares, axis=0) / np.where(counts, counts, np.nan))
