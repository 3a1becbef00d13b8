"""Finding outliers, by a robust filter that runs forward in each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.numerics.cellwise import lag_one_slopes, quantile, robust_spread
from tensorts.numerics.ties import NEGLIGIBLE, largest, without_rounding
from tensorts.prepare.design import Regressor, differenced, polynomial
from tensorts.support.typing import Array

#: A one-step error beyond this many robust deviations is an outlier.
THRESHOLD = 4.0
#: So many in a row, on one side, are a lasting change, and are left in.
LASTING = 7
#: Under a first difference, a jump is taken to last once so many ordinary changes follow it.
SETTLED = 3
#: The time points over which the local variance is measured.
WINDOW = 48
#: Outliers are rare in a cell if there are at most `FEW`, and this share of its untied values.
FEW, RARE = 3, 0.015


def least_spread(values: Array, levels: Array) -> Array:
    """A floor under the spread of what any fit leaves of `values`, which came from `levels`.

    Where most values tie, a robust fit passes through them, and every other value would be an
    outlier. Such a cell keeps the spread of its own values. If it has none, its floor is
    infinite, and it is not cleaned. The floor of the others keeps rounding from being cleaned.
    """
    distances = without_rounding(values - quantile(values, 0.5), largest(levels))
    spread, tied = robust_spread(distances), quantile(np.abs(distances), 0.5) == 0
    rounding = NEGLIGIBLE * quantile(np.abs(levels), 0.9)
    return np.where(tied, np.where(spread > 0, spread, np.inf), rounding)


def robust_coefficients(regressor: Regressor, values: Array, least: Array) -> Array:
    """Huber's regression, by his algorithm of modified residuals."""
    coefficients = regressor(values)
    for _ in range(50 if regressor.rank else 0):
        errors = values - regressor.design @ coefficients
        bound = 2 * np.maximum(robust_spread(errors), least)
        step = regressor(errors.clip(-bound, bound))
        coefficients += step
        if not (np.abs(regressor.design @ step) > bound / 50).any():
            break
    return coefficients


def seasonal_lags(differences: Sequence[int]) -> Sequence[int]:
    """An outlier is a jump of the level under a first difference, and a spike under the rest."""
    return differences[1 in differences :]


def settled_jumps(jumps: Array) -> Array:
    """Before each time, and before the next, the sum of those that are known to last."""
    totals, counts = (np.vstack([0 * x[:1], x.cumsum(axis=0)]) for x in (jumps, jumps != 0))
    times = np.arange(len(totals))
    quiet = counts == counts[(times - SETTLED).clip(0)]
    return np.take_along_axis(totals, np.maximum.accumulate(quiet * times[:, None]), 0)


@dataclass(frozen=True)
class Filter:
    """Each cell's AR(1) about its `centre`, and the `spread` of the errors."""

    centre: Array
    slope: Array
    spread: Array

    @classmethod
    def learn(cls, rows: Array, least: Array) -> "Filter":
        """`least` is from `least_spread`. A cell that is not to be cleaned gets a spread of 0."""
        cleaned = np.isfinite(least)
        centre = quantile(rows, 0.5)
        bound = np.where(cleaned, 3 * np.maximum(robust_spread(rows - centre), least), 0.0)
        slope = lag_one_slopes((rows - centre).clip(-bound, bound))
        errors = rows[1:] - centre - slope * (rows[:-1] - centre)
        return cls(centre, slope, np.where(cleaned, np.maximum(robust_spread(errors), least), 0.0))

    def _bounds(self, rows: Array) -> Array:
        """Wider under heteroskedasticity, so that growth or a turbulent year is left alone."""
        errors = np.abs(np.vstack([rows[:1], rows[1:] - self.slope * rows[:-1]]))
        n, stride = len(rows), WINDOW // 4
        starts = (np.arange(n, 0, -stride) - WINDOW).clip(0)
        local = quantile(errors[np.arange(min(WINDOW, n))[:, None] + starts], 0.75) / 1.15
        spread = np.where(self.spread > 0, self.spread, np.inf)
        return THRESHOLD * np.maximum(spread, local)[(n - 1 - np.arange(n)) // stride]

    def sizes(self, rows: Array) -> Array:
        """The one-step errors in robust deviations, with nothing cleaned; 0 where missing."""
        rows = rows - self.centre
        errors = np.abs(rows[1:] - self.slope * rows[:-1])
        return np.nan_to_num(THRESHOLD * errors / self._bounds(rows)[1:])

    def adjustments(self, rows: Array, differences: Sequence[int]) -> Array:
        """What to take off the series before the `seasonal_lags` of the `differences` in `rows`.

        An error of k thresholds is cut to 1 / k of one, so an outlier all but vanishes.
        """
        rows, result = rows - self.centre, np.zeros_like(rows)
        seasonal = seasonal_lags(differences)
        bounds, weights = self._bounds(rows), polynomial(seasonal)
        echoes = [(lag, weights[lag]) for lag in np.flatnonzero(weights)]

        def take(t: int, amount: Array) -> None:
            result[t] += amount
            for lag, weight in echoes:
                rows[t + lag : t + lag + 1] -= weight * amount

        # A missing value takes its forecast, whose error makes the next bound wider.
        times = np.arange(len(rows))[:, None]
        last = np.maximum.accumulate(np.where(np.isnan(rows), -np.inf, times))
        ages = np.vstack([np.full(rows.shape[1], np.inf), times[1:] - last[:-1]])
        bounds *= np.sqrt(np.minimum(ages, 1 / (1 - self.slope**2 + 1e-12)))
        run, previous = np.zeros(rows.shape[1]), -1
        for t, guess, beyond in self._exceedances(rows, ages, bounds):
            bound, run, previous = bounds[t], run * (t == previous + 1), t
            side = np.where(beyond, np.sign(rows[t] - guess), 0.0)
            run = np.where(run * side > 0, run + side, side)
            for lag in seasonal:  # The same again a season later: the pattern has changed.
                if t >= lag:
                    take(t - lag, -result[t - lag] * (result[t - lag] * side > 0))
            if (lasting := np.abs(run) == LASTING).any():
                for earlier in range(t - LASTING + 1, t):
                    take(earlier, -result[earlier] * lasting)
            error = rows[t] - guess
            outlying = (np.abs(error) > bound) & (side != 0) & (np.abs(run) < LASTING)
            amount = np.zeros_like(error)
            amount[outlying] = error[outlying] - bound[outlying] ** 2 / error[outlying]
            if 1 in differences:  # A jump back to the old level undoes the first exactly.
                away = result[max(t - SETTLED, 0) : t].sum(axis=0)
                amount = np.where(
                    outlying & (np.abs(error + away) < 1.5 * bound) & (away * error < 0),
                    -away,
                    amount,
                )
            take(t, amount)
        return result

    def _exceedances(
        self, rows: Array, ages: Array, bounds: Array
    ) -> Iterator[tuple[int, Array, Array]]:
        """Each time that has an outlier, its forecast and its cells. The caller edits `rows`."""
        known = np.isfinite(ages)
        ages = np.where(known, ages, 0).astype(int)
        decay, sources = known * self.slope**ages, np.arange(len(rows))[:, None] - ages
        start, cells = 0, np.arange(rows.shape[1])
        stretch = max(512 // len(cells), 1)
        while start < len(rows):
            part = slice(start, start + stretch)
            guesses = decay[part] * rows[sources[part], cells]
            beyond = np.abs(rows[part] - guesses) > bounds[part]
            if len(found := np.flatnonzero(beyond.any(axis=1))):
                yield start + found[0], guesses[found[0]], beyond[found[0]]
            start += found[0] + 1 if len(found) else stretch


def rare_spread(values: Array, levels: Array) -> Array:
    """`least_spread`, where a cell that is mostly one value is judged by its other values alone."""
    distances = np.abs(without_rounding(values - quantile(values, 0.5), largest(levels)))
    others = quantile(np.where(distances > 0, distances, np.nan), 0.8)
    return np.maximum(least_spread(values, levels), others * (quantile(distances, 0.5) == 0))


def cleaned(
    regressor: Regressor, values: Array, levels: Array, lags: Sequence[int], if_rare: bool
) -> tuple[Array, Array]:
    """`values`, the differences of `levels`, without their outliers; and the floor of the spread.

    With `if_rare`, a cell that has many is left as it is: they are its nature, and carry its mean.
    """
    least, seasonal = (
        (rare_spread if if_rare else least_spread)(values, levels),
        seasonal_lags(lags),
    )
    errors = values - regressor.design @ robust_coefficients(regressor, values, least)
    taken = Filter.learn(errors, least).adjustments(errors, lags)
    if if_rare:
        untied = ~np.isnan(values) & (values != quantile(values, 0.5))
        episodes = taken != 0  # Outliers that follow each other closely count once.
        episodes[1:] &= taken[:-1] == 0
        episodes[2:] &= taken[:-2] == 0
        common = episodes.sum(axis=0) > FEW + RARE * untied.sum(axis=0)
        least, taken = np.where(common, np.inf, least), np.where(common, 0.0, taken)
    padded = np.vstack([np.zeros((sum(seasonal), values.shape[1])), taken])
    return values - differenced(padded, seasonal), least
