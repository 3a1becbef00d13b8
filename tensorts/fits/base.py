"""What follows from a fit's predictor and its sample: residuals, fitted values, the likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.dynamics.levels import level_predictor
from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.residuals import ImputedResiduals, Residuals
from tensorts.fits.missing.em import NoiseRule
from tensorts.fits.missing.gaussian import GaussianImputer, Incomplete
from tensorts.fits.result import Result
from tensorts.numerics.algebra import c_order, kron, r_order
from tensorts.numerics.sample import Sample
from tensorts.prepare.design import differenced
from tensorts.prepare.listing import outlier_table
from tensorts.prepare.prepared import Prepared
from tensorts.series.series import Series
from tensorts.support.errors import (
    InputError,
)
from tensorts.support.typing import Array, Labelled

if TYPE_CHECKING:
    from pandas import DataFrame

NO_DATA = "the fit holds no data, as R's PROJ and factor fits do not; pass xx to predict, or refit"


class Dynamics(Result, ABC):
    """The part of a `Fit` that knows no coefficient by name."""

    #: The model's numbers; `series` is what the user gave.
    sample: Prepared
    series: Series
    model: Any

    @property
    def has_missing(self) -> bool:
        return self.sample.missing is not None

    @abstractmethod
    def _predictor(self) -> Predictor: ...

    @cached_property
    def predictor(self) -> Predictor:
        return self._predictor()

    @cached_property
    def imputer(self) -> Any:
        return self._imputer()

    def _imputer(self) -> Imputer:
        if parts := self.separable_covariance():
            noise = kron(parts)
        elif "noise" in self:
            noise = c_order(self["noise"], self.series.dims)
        else:
            rule = NoiseRule(Incomplete(self.sample, 1), self.model.ties_cells)
            noise = rule(self.noise_covariance())
        return GaussianImputer(self.predictor, noise, self.model.ties_cells)

    def predictor_for(self, sample: Sample) -> Predictor:
        """One that can start from the last frames of `sample`, whatever their holes."""
        if sample.missing is None:
            return self.predictor
        return replace(self.predictor, imputer=self.imputer)

    @property
    def validated_errors(self) -> Array | None:
        """The standard errors of the first forecasts, if they were measured out of sample."""
        return None

    def require_data(self) -> None:
        if not len(self.series):
            raise InputError(NO_DATA)

    def history(self) -> Series:
        """The series that a forecast continues by default."""
        return self.series if len(self.series) else Series(self._stand_in())

    def _stand_in(self) -> Array:
        """Frames to forecast from, for a fit of R's that holds no data."""
        raise InputError(NO_DATA)

    @property
    def first(self) -> int:
        """The first time point that has a residual."""
        return self.predictor.memory

    @property
    def n_observations(self) -> int:
        return len(self.sample) - self.first

    @property
    def noise_divisor(self) -> int:
        return self.n_observations

    @cached_property
    def _residuals(self) -> Residuals:
        self.require_data()
        if self.has_missing:
            return ImputedResiduals(self.predictor, self.sample, self.imputer)
        return Residuals(self.predictor, self.sample)

    def residual_blocks(self) -> Iterator[Array]:
        """The model's one-step errors, read-only."""
        return self._residuals.blocks()

    def residual_array(self) -> Array:
        return self._residuals.array()

    def efficient_residuals(self, weight: Array) -> Array:
        """The residuals after one step of generalised least squares under the d x d `weight`.

        A test's degrees of freedom presume an efficient estimator. Models whose estimator may
        be inefficient override this.
        """
        return self.residual_array()

    def residual_squares(self) -> float:
        return self._residuals.squares

    def noise_covariance(self) -> Array:
        """The covariance of the residuals, in C order."""
        return self._residuals.covariance(self.noise_divisor)

    def separable_covariance(self) -> Sequence[Array] | None:
        """One covariance per mode, where the likelihood assumes that form."""
        return None

    def _derive_res(self) -> Labelled:
        return self.series.label(self.residual_array(), slice(self.first + self.sample.lost, None))

    def _derive_Sig(self) -> Array:
        blanks = self.sample.blank(np.zeros(self.series.dims)).ravel()
        covariance = self.noise_covariance()
        if self.sample.absent is not None:
            covariance = covariance + blanks + blanks[:, None]
        return r_order(covariance, self.series.dims)

    def _derive_data(self) -> Labelled:
        return self.series.label(self.series.raw)

    @property
    def residuals(self) -> Labelled:
        if not self.model.recipe.steps:
            return self.series.label(self.residual_array(), slice(self.first, None))
        start = self.first + self.sample.lost
        errors = self.series.read(start, len(self.series)) - np.asarray(self.fitted)
        return self.series.label(errors, slice(start, None))

    @property
    def outliers(self) -> "DataFrame":
        if not self.model.recipe.clean_outliers:
            raise InputError("fit looked for no outliers; refit with clean_outliers=True")
        return outlier_table(self.sample)

    def filled_levels(self, known: Prepared) -> tuple[Array, Array]:
        """The mean and the standard error of each of ``known.levels``."""
        imputer = level_predictor(self.predictor_for(known), known).imputer
        if imputer is None:
            return known.levels.read(0, len(known.series)), np.zeros(known.series.raw.shape)
        return imputer.imputed(known.levels)

    def _as_data(self, what: str, blocks: Iterable[Array], start: int = 0) -> Labelled:
        """The model's frames from `start` on, in the units and under the labels of the data."""
        sample, frames = self.sample, self.sample.collect(what, blocks, start)
        if sample.lost:  # Each difference is added to the levels that were known before it.
            levels = self.filled_levels(sample)[0][start:]
            frames += levels[sample.lost :] - differenced(levels, sample.differences)
        return self._restored(frames)

    def _restored(self, levels: Array) -> Labelled:
        """For a run of levels that ends with the series."""
        start = len(self.series) - len(levels)
        return self.series.label(self.sample.restore(levels, start), slice(start, None))

    @property
    def fitted(self) -> Labelled:
        if self.sample.lost and (
            imputer := level_predictor(self.predictor_for(self.sample), self.sample).imputer
        ):
            return self._restored(imputer.predictions(self.sample.levels)[-self.n_observations :])
        if isinstance(self._residuals, ImputedResiduals):
            return self._restored(self._residuals.predictions.copy())
        pairs = zip(self.sample.blocks(self.first), self.residual_blocks())
        return self._as_data("fitted", (now - errors for now, errors in pairs), self.first)

    @cached_property
    def loglik(self) -> float:
        return self._residuals.loglik(self.separable_covariance())

    @cached_property
    def spectral_radius(self) -> float:
        return self.predictor.process.spectral_radius()

    @property
    def stationary(self) -> bool:
        return self.spectral_radius < 1

    @property
    def stable(self) -> bool:
        """Whether it is stationary but for any unit roots that its model imposes."""
        return self.stationary

    def _roots(self) -> str:
        """The line of a summary that judges the roots."""
        verdict = "stationary" if self.stationary else "NOT stationary"
        return f"spectral radius {self.spectral_radius:.4f}: {verdict}"
