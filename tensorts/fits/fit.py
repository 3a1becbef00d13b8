"""A fitted model, as the analysis tools and the user see it."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from tensorts.fits.linearised import Linearised
from tensorts.fits.missing.imputations import Imputations
from tensorts.fits.model import Model
from tensorts.fits.summary import Summary
from tensorts.fits.tables import Table, tidy_tables
from tensorts.numerics.sample import Sample
from tensorts.prepare.prepared import Prepared
from tensorts.support import checks
from tensorts.support.checks import shape_text
from tensorts.support.errors import (
    ConvergenceWarning,
    InputError,
    InputTypeError,
    TooLargeError,
    warn,
)
from tensorts.support.random import FIXED_SEED
from tensorts.support.threads import single_threaded

if TYPE_CHECKING:
    from pandas import DataFrame

from tensorts.fits.base import Dynamics


class Fit(Dynamics):
    """A fitted model: R's fields as keys, and the properties and methods below.

    Attributes
    ----------
    fitted : array
        One-step predictions, from the first time point that has enough history.
    residuals : array
        The data less `fitted`, time first for every model. The fields ``res`` and ``Sig``
        describe the series that the model sees, after any transform and scaling.
    outliers : pandas.DataFrame
        Under ``clean_outliers=True``, each value that was ``observed``, and the ``cleaned`` one.
    loglik : float
        The conditional Gaussian log-likelihood, constants included.
    spectral_radius : float
        That of the companion matrix.
    stationary : bool
        Whether `spectral_radius` is below 1.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.5, "iid", seed=1))
    >>> fit.stationary, fit.fitted.shape
    (True, (199, 2, 3))
    """

    #: The fields that ``sd`` and ``sd.robust`` describe, in their order.
    coefficient_fields: ClassVar[tuple[str, ...]] = ("A",)
    #: Fields that a fit through holes lacks.
    complete_only: ClassVar[tuple[str, ...]] = ()

    def __init__(self, fields: Mapping[str, Any], sample: Sample, model: Model) -> None:
        self.sample = Prepared.of(sample)
        self.series = self.sample.series
        self.model = replace(model, recipe=self.sample.recipe)
        super().__init__({**fields, **self.sample.fields()})
        if self.has_missing:
            self._keys = tuple(key for key in self._keys if key not in self.complete_only)
        self._capture()

    def _capture(self) -> None:
        """Keep private copies of the fields that deferred ones are computed from."""

    @property
    @abstractmethod
    def n_parameters(self) -> float:
        """The number of free autoregressive coefficients."""

    @property
    def n_superconsistent(self) -> int:
        """Those of `n_parameters` that converge at rate T, and cost a test no degree of freedom."""
        return 0

    @abstractmethod
    def tables(self, errors: bool = True) -> list[Table]:
        """The coefficient matrices, with standard errors if asked and if there are any."""

    def give_warnings(self) -> None:
        if not self["converged"] and self.has_missing:
            warn(
                f"{self.model.describe()} did not converge through the missing values; drop the "
                "cells that are seldom observed, fit a smaller model, or raise the limit or tol",
                ConvergenceWarning,
            )
        elif not self["converged"]:
            warn(
                f"{self.model.describe()} did not converge within its iteration limit; "
                "raise the limit or tol",
                ConvergenceWarning,
            )

    @property
    def held_model(self) -> Any:
        """The model with any penalty held at the value that this fit chose."""
        return self.model

    def loading_tables(self) -> list[Table]:
        raise InputError(f"fit has no loadings: it is {self.model.describe()}")

    def with_dynamics(self, **options: Any) -> Self:
        """The fit with other settings for forecasting, where its model has such settings."""
        if not options:
            return self
        return type(self)(self._fields, self.sample, self.model.with_dynamics(**options))

    def _derive(self, key: str) -> Any:
        with single_threaded(self.series.small):
            if self.has_missing and (key == "cov" or key.split(".")[0] == "sd"):
                return self.linearised.field(key)
            return super()._derive(key)

    @cached_property
    def on_model_scale(self) -> Self:
        """The same estimates, as a fit to the model's own numbers."""
        if self.sample.on_model_scale is self.sample:
            return self
        dropped = {*self.sample.fields(), *self._deferred_keys()}
        fields = {key: value for key, value in self._fields.items() if key not in dropped}
        return type(self)(fields, self.sample.on_model_scale, self.model)

    @cached_property
    def completed(self) -> "Fit":
        """The fit itself; or, if it has holes, a refit with a random draw in them.

        The draw follows the fitted model, so a test of that model keeps its size on the refit.
        """
        if not self.has_missing:
            return self
        frames = self.imputer.draw(self.sample, np.random.default_rng(FIXED_SEED))
        series = replace(
            self.sample.on_model_scale.series,
            raw=frames,
            holes=False,
            covariates=self.sample.covariates,
        )
        model = self.held_model.held().seeded(FIXED_SEED)
        return model.fit(Prepared(series, type(self.sample.recipe)()), self)

    def _linearise(self) -> Linearised:
        raise InputError(
            f"fit is {self.model.describe()}, which has no standard errors or tests of its "
            "coefficients; they need an autoregression without a penalty on them"
        )

    @property
    def approximates(self) -> bool:
        """Whether the memory limit calls for approximate standard errors."""
        return False

    @cached_property
    def linearised(self) -> Any:
        self.require_data()
        return Imputations(self) if self.has_missing and "sd.robust" in self else self._linearise()

    def tested_tables(self, robust: bool = False) -> list[Table]:
        """`tables`, each with the p-value of its term and, if asked, robust standard errors."""
        with single_threaded(self.series.small):
            pooled = self.has_missing and "sd.robust" in self
            tables = self.tables(errors=not (checks.flag(robust, "robust") or pooled))
            if robust or pooled:
                source = self.linearised
                errors = source.robust_errors() if robust else source.standard_errors()
                tables = [replace(table, sd=sd) for table, sd in zip(tables, errors, strict=True)]
            if "sd.robust" in self and len(self.series) and (robust or not self.model.r_compat):
                for term, (_, p) in zip(self.linearised.terms, self.linearised.term_tests()):
                    for position in term.tables:
                        tables[position] = replace(tables[position], term_p=p)
        return tables

    def summary(self, level: float = 0.95, *, robust: bool = False) -> Summary:
        """Estimates, standard errors and significance grids; see `tensorts.summary`."""
        checks.fraction(level, "level")
        lines = self.headline()
        try:
            lines.append(self._roots())
            lines.append(f"log-likelihood {self.loglik:.2f}")
        except (InputError, TooLargeError) as error:
            lines.append(f"no log-likelihood: {error}")
        try:
            tables = self.tested_tables(robust)
        except TooLargeError as error:
            tables = self.tables(errors=False)
            lines.append(f"no standard errors: {error}")
        if any(table.sd is not None for table in tables):
            kind = "robust " * robust + "standard errors"
            lines.append(f"{kind} in brackets; + and - are significant at {1 - level:.3g}")
            if self.model.r_compat and not robust:
                lines.append("these are R's standard errors, with its defects")
            if isinstance(source := self.__dict__.get("linearised"), Linearised):
                lines += source.caveats()
        return Summary(lines, tables, level)

    def tidy(self, level: float = 0.95, *, robust: bool = False) -> "DataFrame":
        """One row per coefficient, with tests and intervals; see `tensorts.tidy`."""
        checks.fraction(level, "level")
        return tidy_tables(self.tested_tables(robust), level)

    def headline(self) -> list[str]:
        """What was fitted to what, and how the solver ended. Computes nothing."""
        facts = ["converged" if self["converged"] else "NOT converged"]
        for key in ("niter", "missing", "ranks", "lambda_", "BIC", "fnorm.resid"):
            if (value := self._fields.get(key)) is not None:
                facts.append(f"{key} {value:.6g}" if isinstance(value, float) else f"{key} {value}")
        facts += [name for name in ("demean", "r_compat") if getattr(self.model, name)]
        facts += [f"{key}={value!r}" for key, value in self.model.recipe.steps.items()]
        shape = shape_text(self.series.raw.shape)
        return [f"{self.model.describe()}, fitted to {shape}", ", ".join(facts)]

    def _describe(self) -> list[str]:
        title, *rest = self.headline()
        return [title, *(f"  {line}" for line in rest), *self._field_list()]


def check_fit(fit: Any, name: str = "fit") -> Fit:
    if not isinstance(fit, Fit):
        raise InputTypeError(
            f"{name} must be a fitted model, such as tenAR_est returns; got {type(fit).__name__}"
        )
    return fit
