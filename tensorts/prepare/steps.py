"""What a recipe learns from a series: transform, differences, regression, outliers, scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.ties import NEGLIGIBLE, largest, without_rounding
from tensorts.prepare.centre import covariate_mean, observed_mean
from tensorts.prepare.design import Design, Regressor, differenced
from tensorts.prepare.outliers import (
    Filter,
    least_spread,
    robust_coefficients,
    seasonal_lags,
    settled_jumps,
)
from tensorts.prepare.pooling import pooled_patterns
from tensorts.prepare.recipe import Recipe
from tensorts.series.series import Series
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

#: Each transform and its inverse.
TRANSFORMS = {"log": (np.log, np.exp), "log1p": (np.log1p, np.expm1)}


def transformed(series: Series, name: str | None) -> Array:
    """The series as a table of one row per time."""
    rows = flat(series.collect(f"preparing {series.name}", series.blocks()))
    if name is None:
        return rows
    if (bad := rows <= (0 if name == "log" else -1)).any():
        t, cell = np.argwhere(bad)[0]
        counts = name == "log" and np.nanmin(rows) > -1
        raise InputError(
            f"transform={name!r} needs values above {-(name != 'log')}, but {bad.sum()} of "
            f"{series.name} are not: the first is {rows[t, cell]:g}, at position {t} of cell "
            f"{series.names.cells([int(cell)])}. "
            + ('For counts, use transform="log1p"' if counts else "Leave out the transform")
        )
    return TRANSFORMS[name][0](rows)


@dataclass(frozen=True)
class Steps:
    """Arrays have one column per cell."""

    design: Design
    coefficients: Array
    #: The independent columns of the design.
    rank: int
    scale: Array
    mean: Array
    filter: Filter | None
    covariate_mean: Array | None

    @classmethod
    def learn(cls, series: Series, recipe: Recipe) -> "Steps":
        design, lags = Design(recipe, len(series)), recipe.difference
        levels, z = transformed(series, recipe.transform), series.covariates
        values, filter_ = differenced(levels, lags), None
        rows = design.rows(0, len(series), z[: len(series)] if recipe.z and z is not None else None)
        regressor = Regressor(rows, lags, np.isnan(values), bool(design.degrees))
        if recipe.clean_outliers:
            least = least_spread(values, levels)
            errors = values - regressor.design @ robust_coefficients(regressor, values, least)
            filter_, seasonal = Filter.learn(errors, least), seasonal_lags(lags)
            taken = filter_.adjustments(errors, lags)
            padded = np.vstack([np.zeros((sum(seasonal), series.cells)), taken])
            values = values - differenced(padded, seasonal)
        coefficients = np.nan_to_num(regressor(values))
        rest = values - regressor.design @ coefficients
        if recipe.pool_season:
            part, period = design.seasonal(), round(max(recipe.season))
            seasonal_terms = regressor.design[:, part]
            coefficients[part] = pooled_patterns(seasonal_terms, coefficients[part], rest, period)
            rest = values - regressor.design @ coefficients
        if filter_:
            errors = differenced(levels, lags) - regressor.design @ coefficients
            filter_ = Filter.learn(errors, least)
        sizes = np.sqrt(observed_mean(rest**2))
        varies = sizes > NEGLIGIBLE * largest(levels)
        if not varies.any():
            steps = ", ".join(f"{key}={value!r}" for key, value in recipe.steps.items())
            raise InputError(f"nothing of {series.name} is left to fit after {steps}")
        # A cell with nothing left gets a scale that keeps its rounding out of every estimate.
        idle = np.fmax(largest(levels), 1e-8) * 1e-4
        scale = np.where(varies, sizes, idle) if recipe.standardise else np.ones(series.cells)
        centre = covariate_mean(z) if design.degrees and not recipe.z else None
        mean = observed_mean(values)
        return cls(design, coefficients, regressor.rank, scale, mean, filter_, centre)


@dataclass(frozen=True)
class AppliedSteps:
    """`steps` applied to `series`, whose first frame is at time `start`."""

    steps: Steps
    series: Series
    start: int

    @property
    def recipe(self) -> Recipe:
        return self.steps.design.recipe

    def deterministic(self, begin: int, end: int) -> Array:
        z = self.series.covariates
        regressors = z[begin:end] if self.recipe.z and z is not None else None
        rows = self.steps.design.rows(self.start + begin, self.start + end, regressors)
        return rows @ self.steps.coefficients

    @cached_property
    def _rows(self) -> Array:
        return transformed(self.series, self.recipe.transform)

    @cached_property
    def _rest(self) -> Array:
        return self._rows - self.deterministic(0, len(self._rows))

    @cached_property
    def adjustments(self) -> Array:
        """At each outlier, by how much its value was lowered."""
        result, lags = np.zeros_like(self._rest), self.recipe.difference
        if self.steps.filter and len(result) > sum(lags):
            rows = differenced(self._rest, lags)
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
        taken = self.adjustments.cumsum(axis=0) if 1 in self.recipe.difference else self.adjustments
        return (self._rest - taken) / self.steps.scale

    def values(self) -> Array:
        """After every step. What would be zero but for rounding is zero, so that ties stay."""
        sizes = largest(self._rows) / self.steps.scale
        return without_rounding(differenced(self.levels, self.recipe.difference), sizes)

    def undo(self, rows: Array, begin: int) -> Array:
        """From `levels` at the times from `begin` on, to the data's units."""
        jumps = self._jumps[np.arange(begin, begin + len(rows)).clip(max=len(self.series))]
        return self._back(rows, jumps + self.deterministic(begin, begin + len(rows)))

    def undo_paths(self, paths: Array, origins: Array) -> Array:
        """`undo` for forecasts by origin and step, which know no outlier after their origin."""
        times = origins[:, None] + np.arange(paths.shape[1])
        known = self.deterministic(0, times.max() + 1)[times]
        return self._back(paths, known + self._jumps[origins, None])

    def _back(self, rows: Array, offset: Array) -> Array:
        rows = rows * self.steps.scale + offset
        with np.errstate(over="ignore"):
            return TRANSFORMS[name][1](rows) if (name := self.recipe.transform) else rows
