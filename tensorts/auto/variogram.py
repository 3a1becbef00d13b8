"""How far a cell may have moved in a long gap, by how far the cells moved over such distances.

The members of an average were chosen for a few steps ahead, and are too sure of many more.
"""

import numpy as np

from tensorts.numerics.cellwise import change_size
from tensorts.support.typing import Array

#: A value this near to an observed one is left to the members.
NEAR = 3


def _distances(missing: Array) -> Array:
    """From each row back to the last observed one; infinite where there is none."""
    times = np.arange(len(missing))[:, None]
    return times - np.maximum.accumulate(np.where(missing, -np.inf, times))


def least_errors(rows: Array, filled: Array, seasons: tuple[float, ...]) -> Array:
    """A floor under the standard error of each missing value, from the pooled variogram.

    Its distances are whole seasons, so that a seasonal pattern does not count as movement. Where
    the cells wander, any drift in the `filled` values is in doubt too.
    """
    missing, n = np.isnan(rows), len(rows)
    period = round(max((length for length in seasons if length <= n / 4), default=1))
    back, ahead = _distances(missing), _distances(missing[::-1])[::-1]
    near, far = np.minimum(back, ahead), np.maximum(back, ahead)
    deep, sizes = (near >= max(period, NEAR)) & np.isfinite(near), change_size(rows)
    scaled = rows / np.where(sizes > 0, sizes, np.nan)
    lags, variances = [], []
    for lag in period * np.unique(np.round(1.5 ** np.arange(30)).astype(int)) if deep.any() else ():
        if lag < n and np.count_nonzero(known := ~np.isnan(apart := scaled[lag:] - scaled[:-lag])):
            lags.append(lag)
            variances.append(np.mean(apart[known] ** 2))
    result = np.zeros(rows.shape)
    if lags:
        rising = np.maximum.accumulate(variances)
        whole, half = (np.interp(near[deep] / part, lags, rising) for part in (1, 2))
        # A level variogram is twice the variance; one that rises in proportion is a walk's own.
        settled = (2 * half / whole.clip(1e-300) - 1).clip(0, 1)
        times, cells = np.nonzero(deep)
        steps = np.where(back <= ahead, -period, period)[deep] * np.ceil(near[deep] / period)
        drift = filled[deep] - filled[(times + steps.astype(int)).clip(0, n - 1), cells]
        found = whole * sizes[cells] ** 2 * (1 - settled / 2) + drift**2 * (1 - settled)
        result[deep] = found / (1 + near[deep] / far[deep])
    return np.sqrt(np.nan_to_num(result))
