"""The cells whose forecasts cannot be negative."""

from typing import Any

import numpy as np

from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.typing import Array


def floor_of(series: Series, nonnegative: Any = None) -> Array:
    """A frame of 0 and minus infinity. A user's `nonnegative` overrules the data.

    The floor is 0 for a cell that was never negative and has come nearer to zero than its range
    is wide. If no cell was ever negative, one such cell speaks for all.
    """
    if nonnegative is not None:
        return np.full(series.dims, 0.0 if checks.flag(nonnegative, "nonnegative") else -np.inf)
    low, high = np.full((2, *series.dims), np.nan)
    for block in series.blocks():
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        if (low < 0).all():
            break
    near = (low >= 0) & (2 * low <= high)
    return np.where(near | (near.any() and not (low < 0).any()), 0.0, -np.inf)
