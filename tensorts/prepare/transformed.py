"""A series after steps that go beyond its mean."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.prepare.centre import Centre
from tensorts.prepare.design import Design, differenced
from tensorts.prepare.prepared import Effect, Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.steps import AppliedSteps, Steps
from tensorts.series.seasons import start_within
from tensorts.series.series import Series
from tensorts.support.errors import InputError
from tensorts.support.names import Names
from tensorts.support.typing import Array


class Transformed(Prepared):
    """It is held in memory, and differences make it shorter than its series."""

    centre, streamed = None, False
    #: How far past the series its seasonal covariates go.
    reach = 0

    @cached_property
    def steps(self) -> Steps:
        if not (steps := Steps.learn(self.series, self.recipe)).varies:
            taken = ", ".join(f"{key}={value!r}" for key, value in self.recipe.steps.items())
            raise InputError(f"nothing of {self.name} is left to fit after {taken}")
        return steps

    @cached_property
    def applied(self) -> AppliedSteps:
        return AppliedSteps(self.steps, self.series, self.start)

    def applied_to(self, series: Series, start: int | None = None) -> "Transformed":
        result = Transformed(series, self.recipe)
        result.steps, result.absent, result.start = self.steps, self.absent, self.start
        trends = max(self.steps.design.degrees, default=0) > len(self.differences)
        if start is not None:
            result.start += start
        elif self.recipe.season or trends:
            result.start += start_within(series, self.series)
        return result

    def reaching(self, n_ahead: int) -> "Transformed":
        if not self.recipe.in_equation:
            return self
        result = self.applied_to(self.series, 0)
        result.reach = n_ahead
        return result

    @property
    def names(self) -> Names:
        if not self.recipe.in_equation:
            return self.series.names
        design = self.steps.design
        events = [f"{length:g}: event at {int(first) + 1}" for first, length in design.events]
        given = self.series.regressor_names if self.recipe.z else []
        return replace(self.series.names, covariates=(*design.seasonal_names(), *events, *given))

    @property
    def differences(self) -> tuple[int, ...]:
        return self.recipe.difference

    def __len__(self) -> int:
        return max(len(self.series) - self.lost, 0)

    def _frames(self, rows: Array) -> Array:
        return rows.reshape(-1, *self.dims)

    @cached_property
    def _values(self) -> Array:
        return self._frames(self.applied.values())

    def read(self, start: int, stop: int) -> Array:
        return self._values[start:stop]

    def squared_norm(self) -> float:
        return Sample.squared_norm(self)

    @cached_property
    def missing(self) -> Array | None:
        if (missing := self.series.missing) is None:
            return None
        return np.isnan(differenced(np.where(missing, np.nan, 0.0), self.differences))

    @cached_property
    def _covariates(self) -> Array | None:
        if self.recipe.in_equation:
            rows = self.applied.rows(0, len(self.series) + self.reach)
            return rows[:, len(self.steps.design.degrees) :]
        if (z := self.series.covariates) is None or self.recipe.z:
            return None
        return z if self.steps.covariate_mean is None else z - self.steps.covariate_mean

    @cached_property
    def covariates(self) -> Array | None:  # type: ignore[override]
        return None if self._covariates is None else self._covariates[self.lost :]

    @cached_property
    def levels(self) -> Sample:
        raw = self._frames(self.applied.levels)
        return replace(self.series, raw=raw, covariates=self._covariates)

    @cached_property
    def on_model_scale(self) -> Prepared:
        labels = self.series.labels and self.series.labels.during(slice(self.lost, None))
        series = replace(self.series, raw=self._values, labels=labels, covariates=self.covariates)
        centred = bool(self.powers)
        result = Prepared(series, Recipe(demean=centred, allow_missing=self.recipe.allow_missing))
        result.centre = Centre(np.zeros(self.dims)) if centred else None
        return result

    @property
    def powers(self) -> int:
        return Design(self.recipe, 1).powers

    @property
    def terms(self) -> int:
        return self.powers if self.recipe.in_equation else self.steps.rank

    @property
    def scale(self) -> Array:
        return self.steps.scale.reshape(self.dims)

    def regressors(self) -> Array:
        rows = differenced(self.applied.rows(0, len(self.series)), self.differences)
        return rows[:, : self.powers] if self.recipe.in_equation else rows

    def deterministic(self, begin: int, end: int) -> Array:
        return self._frames(self.applied.deterministic(begin, end)) / self.scale

    def split(self, n: int) -> tuple[Sample, Sample]:
        early = Transformed(self.series.head(n + self.lost), self.recipe)
        return early, early.applied_to(self.series, start=0)

    def require_length(self, needed: int, model: str) -> None:
        after = f" after difference={self.recipe.arguments()['difference']}" if self.lost else ""
        self.series.require_length(needed + self.lost, model + after)

    def restore(self, frames: Array, start: int | None = None) -> Array:
        begin = len(self.series) if start is None else start
        rows = frames.reshape(*frames.shape[: -len(self.dims)], self.cells)
        return self.blank(self.applied.undo(rows, begin).reshape(frames.shape))

    def log_slopes(self) -> Array:
        values = self.series.read(self.lost, len(self.series))
        slopes = self.steps.transform.slope(flat(values)) * self.steps.scale
        if np.any(slopes == 0):
            raise InputError(
                f"transform={self.recipe.transform!r} has no likelihood at a value of 0; compare "
                "such fits with backtest"
            )
        return -np.log(self._frames(slopes))

    def restore_spread(self, spread: Array, frames: Array, start: int | None = None) -> Array:
        spread = self.blank(spread * self.scale)
        if self.recipe.transform is None:
            return spread
        values = self.restore(frames, start)
        return spread * np.reshape(self.steps.transform.slope(flat(values)), values.shape)

    def effects(self) -> list[Effect]:
        """In the data's units, after any transform. The trend is in powers of the time from 0."""
        design, recipe, rows = self.steps.design, self.recipe, self.steps.coefficients
        shown = [k for k, degree in enumerate(design.degrees) if 0 < degree <= (recipe.trend or 0)]
        powers = [f"t^{design.degrees[k]}".removesuffix("^1") for k in shown]
        seasons = design.seasonal_names()
        found = [
            Effect("trend", powers, rows[shown] * design.units()[shown, None]),
            Effect("season", seasons, rows[design.seasonal()], recipe.pool_season),
        ]
        if recipe.z and (z := self.series.covariates) is not None:
            found.append(Effect("effects", self.series.regressor_names, rows[-z.shape[1] :]))
        return [effect for effect in found[: 1 if recipe.in_equation else None] if effect.terms]

    def fields(self) -> dict[str, Any]:
        steps, recipe, fields = self.steps, self.recipe, {}
        if self.powers and (recipe.demean or recipe.standardise):
            fields["mean"] = steps.mean.reshape(self.dims).copy()
        if recipe.standardise:
            fields["scale"] = self.blank(self.scale.copy())
        if recipe.z and not recipe.in_equation and (z := self.series.covariates) is not None:
            fields["effects"] = self.blank(self._frames(steps.coefficients[-z.shape[1] :].copy()))
        return fields

    @property
    def adjustments(self) -> Array:
        return self._frames(self.applied.adjustments)
