"""p-values from draws of a statistic under the null hypothesis."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from tensorts.support.typing import Array

#: Drawing stops once so many draws reach the statistic, as in a sequential Monte Carlo test.
ENOUGH = 12
#: It also stops once `FEWEST` draws put the p-value below `CLEAR`.
FEWEST, CLEAR = 19, 1e-4
#: Beyond every draw, the tail is that of Student's t with these degrees of freedom.
TAIL = 8


def upper_tail(observed: float, draws: Array) -> tuple[float, bool]:
    """The p-value, and whether more draws would be wasted on it."""
    from scipy.special import stdtr

    above = int((draws >= observed - 1e-9 * abs(observed)).sum())
    p_value = (above + 1) / (len(draws) + 1)
    if not above and (spread := draws.std()) > 0:
        p_value = min(p_value, float(stdtr(TAIL, (draws.mean() - observed) / spread)))
    return p_value, above >= ENOUGH or p_value < CLEAR


def sequential_tails(
    observed: Any,
    draws: Iterable[Any],
    tested: Callable[[Array], Sequence[Array]] = lambda values: [values],
) -> list[float]:
    """The p-value of each statistic that is `tested`, from as few `draws` as settle them all.

    `tested` takes the observed values and the draws so far, stacked in that order.
    """
    values, results = [observed], []
    for draw in draws:
        values.append(draw)
        if len(values) > FEWEST:
            results = [upper_tail(each[0], each[1:]) for each in tested(np.array(values))]
            if all(settled for _, settled in results):
                break
    return [p_value for p_value, _ in results]


def gamma_tails(observed: Array, draws: Array) -> Array:
    """For many positive statistics at once, by the gamma law with each one's mean and variance."""
    from scipy.special import gammaincc

    mean, variance = draws.mean(axis=0), draws.var(axis=0, ddof=1) * (1 + 3 / len(draws))
    with np.errstate(invalid="ignore", divide="ignore"):
        return gammaincc(mean**2 / variance, observed * mean / variance)
