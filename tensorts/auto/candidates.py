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
from tensorts.prepare.design import LONGEST, differenced, has_dummies
from tensorts.prepare.outliers import Filter, rare_spread
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.steps import Steps
from tensorts.prepare.transformed import Transformed
from tensorts.prepare.transforms import LOG_IF_POSITIVE
from tensorts.prepare.windows import BEYOND
from tensorts.series.series import Series
from tensorts.support.errors import InputError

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

    def stationary(self) -> "Candidate":
        """The same without explosive roots, if its estimator can promise that."""
        if self.function is not poolAR_est or "stationary" in self.arguments:
            raise InputError(f"{self.call} is explosive")
        return replace(self, arguments={**self.arguments, "stationary": True})

    @property
    def tensor(self) -> bool:
        return self.function in (tenAR_est, tenFM_est)

    @property
    def borrows(self) -> bool:
        """Whether it suits a short cell: it needs no long past, nor that cell's own trend."""
        recipe = self.recipe
        trends = recipe.trend or (recipe.demean and recipe.difference)
        if self.tensor or max(recipe.difference, default=1) > 1:
            return False
        return recipe.pool_season or not trends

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
        return 0.2 if self.simple or self.tensor else 1.0


def prepared_by(series: Series, recipe: Recipe) -> Transformed:
    """Unlike a user's, these steps may explain all of the series."""
    sample = Transformed(series, recipe)
    sample.steps = Steps.learn(series, recipe)
    return sample


def main_period(seasons: Iterable[float]) -> int:
    """The longest season that lags can reach."""
    return round(max((length for length in seasons if length <= LONGEST), default=1))


def usable_seasons(seasons: Iterable[float], n: int, shared: bool) -> tuple[float, ...]:
    """Those that `n` frames hold twice; or, if cells share a pattern, well more than once."""
    return tuple(x for x in seasons if 2 * int(x) <= n or (shared and int(1.1 * x) + BEYOND <= n))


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
    sizes = Filter.learn(rows, rare_spread(rows, levels)).sizes(rows)
    return bool(sizes.max() > GROSS_VALUE or (sizes**2).mean(axis=1).max() > GROSS_FRAME**2)


@dataclass(frozen=True)
class Menu:
    """`n` is the length of the shortest window that the candidates will be fitted to."""

    series: Series
    n: int
    seasons: tuple[float, ...]
    cross: bool
    clean_outliers: bool | str

    def _recipe(self, **steps: Any) -> Recipe:
        incomplete = self.series.missing is not None
        # No lag can stand in for a long season, and a few steps of validation cannot judge it.
        steps.setdefault("season", tuple(x for x in self.seasons if not has_dummies(x)))
        if steps["season"] and self.cross and self.series.cells > 1:
            steps["pool_season"] = True
        return Recipe(
            **steps, standardise=True, clean_outliers=self.clean_outliers, allow_missing=incomplete
        )

    def _transforms(self) -> list[str | None]:
        """The logarithm too, where it differs enough from a straight line to matter."""
        rows = flat(self.series.read(0, len(self.series)))
        low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
        varied = (low > 0) & (high > 1.5 * low)
        if 3 * varied.sum() < max(np.sum(high > low), 1):
            return [None]
        return [None, LOG_IF_POSITIVE if (low <= 0).any() else "log"]

    def baselines(self) -> Iterator[Candidate]:
        """The mean, the last frame and the last season, of the values as they are."""
        plain = Recipe(standardise=True, allow_missing=self.series.missing is not None)
        for lag in sorted({0, 1, main_period(self.seasons)}):
            yield Candidate(poolAR_est, {"P": 0}, replace(plain, difference=lag))

    def cellwise(self) -> Iterator[Candidate]:
        """Smoothing and the pooled autoregressions, under every preparation."""
        season = self.seasons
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
            ({"season": season, "difference": 1}, [none, linked, many, smooth]),
            ({"season": season, "difference": 1, "demean": True}, [none, few, many]),
        ]
        # A season that is left in the series needs lags that reach it, and outliers hide in it.
        if 1 < period <= self.n / 2 and not self.clean_outliers:
            changing = [(smooth_est, {"period": period})] * (period <= SHORT_SEASON)
            plans += [({}, [none, many, *changing]), ({"difference": 1}, [none, many])]
        if period > 1:
            plans += [
                ({"difference": period}, [none, many]),
                ({"difference": (1, period)}, [many]),
            ]
        if len(whole) > 1:
            plans += [({"season": (whole[0], *(x for x in season if x > LONGEST))}, [many])]
        for transform in self._transforms():
            for steps, models in plans:
                recipe = self._recipe(**steps, transform=transform)
                yield from (Candidate(*model, recipe) for model in models)

    def tensors(self) -> Iterator[Candidate]:
        """The tensor models, on the levels."""
        series = self.series
        if not self.cross or not 1 < series.cells <= (
            MOST_CELLS if series.missing is None else MOST_WITH_MISSING
        ):
            return
        rows = flat(series.read(0, len(series)))
        sizes = observed_mean((rows - observed_mean(rows)) ** 2)
        level = self._recipe(season=self.seasons)
        # A scale for each cell would break a Kronecker structure, so like cells keep theirs.
        if np.nanmax(sizes) < 100 * np.nanmin(sizes):
            level = replace(level, standardise=False, demean=True)
        quick, ranks = {"niter": 50, "tol": 1e-3}, tuple(min(2, -(-d // 2)) for d in series.dims)
        yield Candidate(tenAR_est, {**quick, "seed": 1}, level)
        if series.missing is None and len(series.dims) > 1:
            yield Candidate(tenAR_est, {"R": 2, "shrink": 0.01, **quick, "seed": 1}, level)
        yield Candidate(tenFM_est, {"r": ranks}, level)
