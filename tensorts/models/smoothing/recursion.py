"""Additive smoothing of a level and a season (Holt and Winters), for many rates at once."""

from collections.abc import Iterator

import numpy as np

from tensorts.support.typing import Array


def one_step(rows: Array, alpha: Array, gamma: Array, period: int) -> Iterator[Array]:
    """The forecasts of each row and of the next, with an axis in front for the pairs of rates.

    A cell's first season sets its pattern, and has no forecast. After that the rates are at
    least those of a running mean, so that the start is soon forgotten. NaN changes nothing.
    """
    level = np.zeros((len(alpha), rows.shape[1]))
    pattern = np.zeros((period, *level.shape))
    seen = ~np.isnan(rows)
    visits, steps = np.zeros((period, rows.shape[1])), np.zeros(rows.shape[1])
    for t, row in enumerate(rows):
        phase, forecast = t % period, level + pattern[t % period]
        ready = visits[phase] > 0
        yield np.where(ready, forecast, np.nan)
        error = np.where(seen[t], row - forecast, 0.0)
        visits[phase] += seen[t]
        steps += seen[t] & ready
        rate = np.maximum(alpha[:, None], 1 / (steps + 1)) * ready
        share = np.maximum(gamma[:, None], 1 / visits[phase].clip(1)) if period > 1 else ~ready
        level += rate * error
        pattern[phase] += share * (1 - rate) * error
    yield level + pattern[len(rows) % period]


def lag_weights(alpha: Array, gamma: Array, period: int, order: int) -> Array:
    """For each pair of rates, the weights of lags 1 to `order` in a forecast from those alone."""
    *_, last = one_step(np.eye(order), alpha, gamma, period)
    return last[:, ::-1]
