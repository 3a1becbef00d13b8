"""Statistics of each column of a table that may hold NaN."""

import numpy as np

from tensorts.support.typing import Array


def lag_one_slopes(rows: Array, ridge: float = 0.0) -> Array:
    """Burg's estimate of each centred column's AR(1) coefficient, from its complete pairs."""
    complete = ~np.isnan(rows[1:] + rows[:-1])
    now, before = np.where(complete, rows[1:], 0.0), np.where(complete, rows[:-1], 0.0)
    squares = (now**2 + before**2).sum(axis=0) + ridge
    return 2 * (now * before).sum(axis=0) / squares.clip(1e-300)
