"""What a recipe learns from a series: transform, differences, regression, outliers, scale."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tensorts.numerics.cellwise import change_size
from tensorts.numerics.ties import NEGLIGIBLE, largest, without_rounding
from tensorts.prepare.centre import covariate_mean, observed_mean
from tensorts.prepare.design import Design, Regressor, differenced
from tensorts.prepare.effects import regressor_effects
from tensorts.prepare.events import recurring_events
from tensorts.prepare.outliers import Filter, cleaned, settled_jumps
from tensorts.prepare.pooling import pooled_patterns
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.short_cells import borrowed, short_cells
from tensorts.prepare.transforms import Transform
from tensorts.series.series import Series
from tensorts.support.typing import Array


@dataclass(frozen=True)
class Steps:
    """Arrays have one column per cell."""

    transform: Transform
    design: Design
    coefficients: Array
    #: The independent columns of the design.
    rank: int
    scale: Array
    mean: Array
    filter: Filter | None
    covariate_mean: Array | None
    #: Whether the steps leave any cell something to fit.
    varies: bool = True

    @classmethod
    def learn(cls, series: Series, recipe: Recipe, seasons: tuple[float, ...] = ()) -> "Steps":
        """The regressors are estimated beside the `seasons`, which stay in the series."""
        transform, lags = Transform.learn(series, recipe.transform), recipe.difference
        levels = transform.forward(series)
        design, z = design_for(series, recipe, levels), _regressors(series, recipe)
        rows, effects = design.rows(0, len(series), None), np.empty((0, series.cells))
        mean, rank = np.zeros(series.cells), 0
        if z is not None:
            wider = seasons and design_for(series, replace(recipe, season=seasons), levels)
            effects = regressor_effects(levels, z, wider or design)
            levels, mean = levels - z @ effects, differenced(z, lags).mean(axis=0) @ effects
            rank = Regressor(np.hstack([rows, z]), lags, np.zeros((0, 0), bool), False).rank
        values = observed = differenced(levels, lags)
        regressor = Regressor(rows, lags, np.isnan(values), bool(design.degrees))
        if cleaning := recipe.clean_outliers:
            values, least = cleaned(regressor, values, levels, lags, cleaning == "auto")
        coefficients, sizes = _regress(design, regressor, values, levels)
        filter_ = None
        if recipe.clean_outliers:
            filter_ = Filter.learn(observed - regressor.design @ coefficients, least)
        if lags and series.missing is not None:  # A cell may move only across its gaps.
            plain = change_size(levels) * np.isnan(levels).any(axis=0)
            sizes = np.where(np.nan_to_num(sizes) < plain / 30, plain, sizes)
        varies = sizes > NEGLIGIBLE * largest(levels)
        # A cell with nothing left gets a scale that keeps its rounding out of every estimate.
        idle = np.fmax(largest(levels), 1e-8) * 1e-4
        own = None if recipe.z else series.covariates
        return cls(
            transform=transform,
            design=design,
            coefficients=np.vstack([coefficients, effects]),
            rank=max(rank, regressor.rank),
            scale=np.where(varies, sizes, idle) if recipe.standardise else np.ones(series.cells),
            mean=observed_mean(values) + mean,
            filter=filter_,
            covariate_mean=covariate_mean(own) if design.degrees else None,
            varies=bool(varies.any()),
        )


def _regressors(series: Series, recipe: Recipe) -> Array | None:
    z = series.covariates
    return z[: len(series)] if recipe.z and z is not None else None


def design_for(series: Series, recipe: Recipe, levels: Array) -> Design:
    """With the events that recur in `levels`, the rows of `series` after any transform."""
    z, dates = _regressors(series, recipe), series.times
    return Design(recipe, len(series), recurring_events(levels, recipe, z, dates))


def _regress(
    design: Design, regressor: Regressor, values: Array, levels: Array
) -> tuple[Array, Array]:
    """The coefficients of trend and seasons, and the root mean square of what they leave."""
    recipe, terms, coefficients = design.recipe, regressor.design, np.nan_to_num(regressor(values))
    if not recipe.pool_season:
        return coefficients, np.sqrt(observed_mean((values - terms @ coefficients) ** 2))
    part, period = design.seasonal(), round(max(recipe.season))
    short = short_cells(values, regressor.rank)
    rest = np.where(short, np.nan, values - terms @ coefficients)
    coefficients[part] = pooled_patterns(terms[:, part], coefficients[part], rest, period)
    return borrowed(terms, values, coefficients, levels, short, int(not recipe.difference))


@dataclass(frozen=True)
class AppliedSteps:
    """`steps` applied to `series`, whose first frame is at time `start`."""

    steps: Steps
    series: Series
    start: int

    @property
    def recipe(self) -> Recipe:
        return self.steps.design.recipe

    def rows(self, begin: int, end: int) -> Array:
        """Of the design, at these times of the series."""
        z = self.series.covariates
        regressors = z[begin:end] if self.recipe.z and z is not None else None
        return self.steps.design.rows(self.start + begin, self.start + end, regressors)

    def deterministic(self, begin: int, end: int) -> Array:
        """What is subtracted at these times."""
        kept = slice(self.steps.design.powers if self.recipe.in_equation else None)
        return self.rows(begin, end)[:, kept] @ self.steps.coefficients[kept]

    def _rows(self) -> Array:
        return self.steps.transform.forward(self.series)

    @cached_property
    def adjustments(self) -> Array:
        """At each outlier, by how much its value was lowered."""
        result, lags = np.zeros((len(self.series), self.series.cells)), self.recipe.difference
        if self.steps.filter and len(result) > sum(lags):
            rows = self._rows() - self.rows(0, len(result)) @ self.steps.coefficients
            rows = differenced(rows, lags)
            result[sum(lags) :] = self.steps.filter.adjustments(rows, lags)
        return result

    @cached_property
    def _jumps(self) -> Array:
        if not (self.steps.filter and 1 in self.recipe.difference):
            return np.zeros((len(self.series) + 1, 1))
        return settled_jumps(self.adjustments)

    @cached_property
    def levels(self) -> Array:
        """After every step but the differences."""
        rest = self._rows() - self.deterministic(0, len(self.series))
        if self.steps.filter:
            taken = self.adjustments
            rest -= taken.cumsum(axis=0) if 1 in self.recipe.difference else taken
        rest /= self.steps.scale
        return rest

    def values(self) -> Array:
        """After every step. What would be zero but for rounding is zero, so that ties stay."""
        sizes = largest(self._rows()) / self.steps.scale
        return without_rounding(differenced(self.levels, self.recipe.difference), sizes)

    def undo(self, rows: Array, begin: int) -> Array:
        """From `levels` at the times from `begin` on, to the data's units."""
        end = begin + rows.shape[-2]
        jumps = self._jumps[np.arange(begin, end).clip(max=len(self.series))]
        return self._back(rows, jumps + self.deterministic(begin, end))

    def undo_paths(self, paths: Array, origins: Array) -> Array:
        """`undo` for forecasts by origin and step, which know no outlier after their origin."""
        times = origins[:, None] + np.arange(paths.shape[1])
        known = self.deterministic(0, times.max() + 1)[times]
        return self._back(paths, known + self._jumps[origins, None])

    def _back(self, rows: Array, offset: Array) -> Array:
        return self.steps.transform.back(rows * self.steps.scale + offset)
