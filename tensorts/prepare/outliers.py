"""Finding outliers, by a robust filter that runs forward in each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.numerics.cellwise import lag_one_slopes
from tensorts.numerics.ties import NEGLIGIBLE, largest, without_rounding
from tensorts.prepare.design import Regressor, polynomial
from tensorts.support.typing import Array

#: A one-step error beyond this many robust deviations is an outlier.
THRESHOLD = 4.0
#: So many in a row, on one side, are a lasting change, and are left in.
LASTING = 7
#: Under a first difference, a jump is taken to last once so many ordinary changes follow it.
SETTLED = 3
#: The time points over which the local variance is measured.
WINDOW = 48


def _quantile(sizes: Array, probability: float) -> Array:
    """By column, of the values that are not NaN; 0 where there are none."""
    counts = (~np.isnan(sizes)).sum(axis=0)
    rows = np.round(probability * (counts - 1).clip(0)).astype(int)
    return np.nan_to_num(np.take_along_axis(np.sort(sizes, axis=0), rows[None], 0)[0])


def robust_spread(errors: Array) -> Array:
    """A normal's standard deviation. The upper quantile serves counts that are mostly zero."""
    sizes = np.abs(errors)
    median = _quantile(sizes, 0.5) / 0.6745
    upper = _quantile(sizes, 0.9) / 1.645
    return np.where(median > 1e-9 * upper, upper.clip(median, 2 * median), upper)


def least_spread(values: Array, levels: Array) -> Array:
    """A floor under the spread of what any fit leaves of `values`, which came from `levels`.

    Where most values tie, a robust fit passes through them, and every other value would be an
    outlier. Such a cell keeps the spread of its own values. If it has none, its floor is
    infinite, and it is not cleaned. The floor of the others keeps rounding from being cleaned.
    """
    distances = without_rounding(values - _quantile(values, 0.5), largest(levels))
    spread, tied = robust_spread(distances), _quantile(np.abs(distances), 0.5) == 0
    rounding = NEGLIGIBLE * _quantile(np.abs(levels), 0.9)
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
        centre = _quantile(rows, 0.5)
        bound = np.where(cleaned, 3 * np.maximum(robust_spread(rows - centre), least), 0.0)
        slope = lag_one_slopes((rows - centre).clip(-bound, bound))
        errors = rows[1:] - centre - slope * (rows[:-1] - centre)
        return cls(centre, slope, np.where(cleaned, np.maximum(robust_spread(errors), least), 0.0))

    def _bounds(self, rows: Array) -> Array:
        """Wider under heteroskedasticity, so that growth or a turbulent year is left alone."""
        errors = np.abs(np.vstack([rows[:1], rows[1:] - self.slope * rows[:-1]]))
        n, stride = len(rows), WINDOW // 4
        starts = (np.arange(n, 0, -stride) - WINDOW).clip(0)
        local = _quantile(errors[np.arange(min(WINDOW, n))[:, None] + starts], 0.75) / 1.15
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
