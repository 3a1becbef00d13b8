"""Additive smoothing of a level and a season (Holt and Winters), for many rates at once."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from tensorts.support.typing import Array


def one_step(rows: Array, alpha: Array, gamma: Array, period: int) -> Iterator[Array]:
    """The forecasts of each row and of the next, with an axis in front for the pairs of rates.

    A cell's first season sets its pattern, and has no forecast. After that the rates are at
    least those of a running mean, so that the start is soon forgotten. NaN changes nothing.
    """
    level = np.zeros((len(alpha), rows.shape[1]))
    pattern = np.zeros((period, *level.shape))
    seen, values = ~np.isnan(rows), np.nan_to_num(rows)
    if (seen == seen[:, :1]).all():  # The rates are then the same in every cell.
        seen = seen[:, :1]
    visits = np.empty(seen.shape)
    for phase in range(period):
        visits[phase::period] = seen[phase::period].cumsum(axis=0)
    ready = visits > seen
    least, first = 1 / ((seen & ready).cumsum(axis=0) + 1), 1 / visits.clip(1)
    steady, alpha, gamma = (ready & seen).min(axis=1), alpha[:, None], gamma[:, None]
    for t, row in enumerate(values):
        phase, forecast = t % period, level + pattern[t % period]
        yield forecast if steady[t] else np.where(ready[t], forecast, np.nan)
        error, rate = row - forecast, np.maximum(alpha, least[t])
        if not steady[t]:
            error, rate = error * seen[t], rate * ready[t]
        level += rate * error
        if period > 1:
            pattern[phase] += np.maximum(gamma, first[t]) * (1 - rate) * error
        elif not steady[t]:
            pattern[phase] += ~ready[t] * error
    yield level + pattern[len(rows) % period]


def lag_weights(alpha: Array, gamma: Array, period: int, order: int) -> Array:
    """For each pair of rates, the weights of lags 1 to `order` in a forecast from those alone."""
    return _lag_weights(tuple(alpha), tuple(gamma), period, order).copy()


@lru_cache(16)
def _lag_weights(alpha: tuple[float], gamma: tuple[float], period: int, order: int) -> Array:
    *_, last = one_step(np.eye(order), np.array(alpha), np.array(gamma), period)
    return last[:, ::-1]
