"""The models that `auto_est` tries, each as a call that a user can repeat."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tensorts.fits.model import Model
from tensorts.fits.register import MODELS
from tensorts.models.factor.estimate import tenFM_est
from tensorts.models.pooled.estimate import poolAR_est
from tensorts.models.smoothing.model import smooth_est
from tensorts.models.tenar.estimate import tenAR_est
from tensorts.numerics.algebra import flat
from tensorts.prepare.centre import observed_mean
from tensorts.prepare.design import LONGEST, differenced
from tensorts.prepare.outliers import Filter, least_spread
from tensorts.prepare.recipe import Recipe
from tensorts.series.series import Series

#: Up to this length a season gets every lag; a longer one gets only those about its multiples.
SHORT_SEASON = 24
#: The tensor models are tried up to so many cells; and through missing values, where they need EM.
MOST_CELLS, MOST_WITH_MISSING = 1000, 24
#: In robust deviations, a value and a frame's root mean square that call for cleaning.
GROSS_VALUE, GROSS_FRAME = 20, 6

Call = tuple[Any, dict[str, Any]]


@dataclass(frozen=True)
class Candidate:
    function: Any
    arguments: Mapping[str, Any]
    recipe: Recipe

    def model(self, series: Series) -> Model:
        options = {**self.arguments, **self.recipe.arguments()}
        return MODELS[self.function.__name__].build(series, options)

    @property
    def call(self) -> str:
        options = {**self.arguments, **self.recipe.arguments()}
        return (
            f"{self.function.__name__}(xx, {', '.join(f'{k}={v!r}' for k, v in options.items())})"
        )

    @property
    def simple(self) -> bool:
        """Whether it is a baseline: the mean, or the last frame or season."""
        return self.arguments.get("P") == 0

    @property
    def prior(self) -> float:
        """Lower for those that now and then win a short validation by luck."""
        return 0.2 if self.simple or self.function in (tenAR_est, tenFM_est) else 1.0


def _pooled(lags: Iterable[int], cross: Iterable[int], n: int) -> Call:
    """With those of the lags that `n` frames can bear."""
    kept = sorted({lag for lag in lags if lag <= max(n // 2, 1)})
    arguments: dict[str, Any] = {"P": len(kept)} if kept[-1] == len(kept) else {"lags": tuple(kept)}
    if (shared := sorted(set(cross) & set(kept))) != kept[:2]:
        arguments["cross"] = tuple(shared) or False
    return poolAR_est, arguments


def _lag_sets(seasons: list[int]) -> tuple[list[int], list[int]]:
    """A few lags, and many."""
    if (period := max(seasons, default=1)) <= SHORT_SEASON:
        return [1, 2, 3, 4, period, period + 1], list(range(1, max(3 * period + 1, 12) + 1))
    around = [k * season + d for season in seasons for k in (1, 2, 3) for d in (-1, 0, 1)]
    return [1, 2, 3], [*range(1, 7), *around]


def has_gross_outliers(series: Series, period: int) -> bool:
    """Cleaning costs a little on series that are merely heavy-tailed, so it is kept for these."""
    lags = (1, period) if 1 < period < len(series) / 3 else (1,)
    rows = differenced(levels := flat(series.read(0, len(series))), lags)
    sizes = Filter.learn(rows, least_spread(rows, levels)).sizes(rows)
    return bool(sizes.max() > GROSS_VALUE or (sizes**2).mean(axis=1).max() > GROSS_FRAME**2)


@dataclass(frozen=True)
class Menu:
    """`n` is the length of the shortest window that the candidates will be fitted to."""

    series: Series
    n: int
    seasons: tuple[float, ...]
    cross: bool
    clean_outliers: bool

    def _recipe(self, **steps: Any) -> Recipe:
        incomplete = self.series.missing is not None
        if steps.get("season") and self.cross and self.series.cells > 1:
            steps["pool_season"] = True
        return Recipe(
            **steps, standardise=True, clean_outliers=self.clean_outliers, allow_missing=incomplete
        )

    def _seen_twice(self) -> tuple[float, ...]:
        return tuple(length for length in self.seasons if 2 * length <= self.n)

    def _transforms(self) -> list[str | None]:
        """The logarithm too, where it differs enough from a straight line to matter."""
        rows = flat(self.series.read(0, len(self.series)))
        low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
        return [None, "log"] if np.nanmin(low) > 0 and np.nanmedian(high / low) > 1.5 else [None]

    def first(self) -> Iterator[Candidate]:
        """The baselines, smoothing and the pooled autoregressions, under every preparation."""
        season = self._seen_twice()
        whole = [round(length) for length in season if length <= LONGEST]
        period = max(whole, default=1)
        if period > SHORT_SEASON and period % 7 == 0:  # A week has days.
            whole = sorted({*whole, period // 7})
        n, near = self.n - period, [1, 2] * self.cross
        far = [*near, *(season + d for season in whole for d in (0, 1))] * self.cross
        short, long = _lag_sets(whole)
        one, few, many = _pooled([1], near, n), _pooled(short, near, n), _pooled(long, far, n)
        linked = _pooled(short, short * self.cross, n)
        none: Call = poolAR_est, {"P": 0}
        smooth: Call = smooth_est, {}
        plans: list[tuple[dict[str, Any], list[Call]]] = [
            ({"season": season}, [none, one, linked, many, smooth]),
            ({"season": season, "trend": 1}, [few, many, smooth]),
            ({"season": season, "difference": 1}, [none, linked, many]),
            ({"season": season, "difference": 1, "demean": True}, [none, few, many]),
        ]
        # Outliers hide in a season that is left in the series.
        if period > 1 and not self.clean_outliers:
            changing = [(smooth_est, {"period": period})] * (period <= SHORT_SEASON)
            plans += [({}, [none, many, *changing]), ({"difference": 1}, [none, many])]
        if period > 1:
            plans += [
                ({"difference": period}, [none, many]),
                ({"difference": (1, period)}, [many]),
            ]
        if len(whole) > 1:
            plans += [({"season": whole[0]}, [many])]
        for transform in self._transforms():
            for steps, models in plans:
                recipe = self._recipe(**steps, transform=transform)
                yield from (Candidate(*model, recipe) for model in models)

    def second(self, best: Recipe) -> Iterator[Candidate]:
        """The tensor models, on the levels and under the preparation that did `best`."""
        series = self.series
        if not self.cross or not 1 < series.cells <= (
            MOST_CELLS if series.missing is None else MOST_WITH_MISSING
        ):
            return
        rows = flat(series.read(0, len(series)))
        sizes = observed_mean((rows - observed_mean(rows)) ** 2)
        level = self._recipe(season=self._seen_twice())
        # A scale for each cell would break a Kronecker structure, so like cells keep theirs.
        if np.nanmax(sizes) < 100 * np.nanmin(sizes):
            level = replace(level, standardise=False, demean=True)
        quick, ranks = {"niter": 50, "tol": 1e-3}, tuple(min(2, -(-d // 2)) for d in series.dims)
        yield Candidate(tenAR_est, {**quick, "seed": 1}, level)
        if series.missing is None:
            yield Candidate(tenAR_est, {"P": 2, "shrink": 0.3, **quick, "seed": 1}, best)
            if len(series.dims) > 1:
                yield Candidate(tenAR_est, {"R": 2, "shrink": 0.01, **quick, "seed": 1}, level)
        yield Candidate(tenFM_est, {"r": ranks}, level)
