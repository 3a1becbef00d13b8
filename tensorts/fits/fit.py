"""A fitted model, as the analysis tools and the user see it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from tensorts.fits.dynamics.errors import ForecastErrors
from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.residuals import ImputedResiduals, Residuals
from tensorts.fits.fitted import fitted_table, fitted_values
from tensorts.fits.former_names import FORMER_NAMES
from tensorts.fits.labelled import LabelledFields
from tensorts.fits.linearised import Linearised
from tensorts.fits.missing.em import NoiseRule
from tensorts.fits.missing.forward import ForwardImputer
from tensorts.fits.missing.gaussian import GaussianImputer, Incomplete, require_room
from tensorts.fits.missing.imputations import Imputations
from tensorts.fits.preparation_error import PreparationError
from tensorts.fits.result import Result, attribute_name
from tensorts.fits.summary import Summary, summarise, tidy_coefficients
from tensorts.fits.tables import Table
from tensorts.fits.term_tests import TermTest, tested_terms
from tensorts.fits.warnings import warn_of_solver
from tensorts.numerics.algebra import c_order, kron, r_order
from tensorts.numerics.sample import Sample
from tensorts.numerics.volatility import is_heteroskedastic
from tensorts.prepare.listing import outlier_table, without_outliers
from tensorts.prepare.prepared import Prepared
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.checks import shape_text
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.random import FIXED_SEED
from tensorts.support.text import wrapped
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Labelled

if TYPE_CHECKING:
    from pandas import DataFrame

NO_DATA = "the fit holds no data, as R's PROJ and factor fits do not; pass xx to predict, or refit"
#: What `dir` shows beside the fields, where a fit has it. The rest serves the analysis functions.
PUBLIC = (
    *("fitted", "residuals", "outliers", "loglik", "spectral_radius", "stationary", "stable"),
    *("summary", "tidy", "to_frame", "candidates", "breaks", "fallbacks", "labelled"),
    *("other_radius", "get", "items", "keys", "values"),
)


class Fit(Result, ABC):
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
    labelled : Result
        The same fields, with each matrix as a DataFrame under the data's labels:
        ``fit.labelled.A[0][0][1]``, ``fit.labelled.Q[0]``.
    loglik : float
        The conditional Gaussian log-likelihood of the data, with its constants and the Jacobian
        of any transform or scaling.
    spectral_radius : float
        That of the companion matrix.
    stationary : bool
        Whether `spectral_radius` is below 1.
    stable : bool
        Whether it is stationary but for any unit roots that its model imposes.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.5, "iid", seed=1))
    >>> fit.stationary, fit.fitted.shape
    (True, (199, 2, 3))
    """

    #: The fields that ``sd`` and ``sd.robust`` describe, in their order, where a fit has them.
    coefficient_fields: ClassVar[tuple[str, ...]] = ("A",)
    #: Fields that a fit to incomplete data lacks.
    complete_only: ClassVar[tuple[str, ...]] = ()
    #: The mode that a field's matrices act on, where neither a digit nor the nesting says it.
    field_modes: ClassVar[Mapping[str, int]] = {}
    #: One noise covariance per mode, where the likelihood assumes that form.
    _noise: Sequence[Array] = ()

    def __init__(
        self,
        fields: Mapping[str, Any],
        sample: Sample,
        model: Any,
        local_optimum: str | None = None,
    ) -> None:
        """`local_optimum` says what a look from other starts found, if that is worth a warning."""
        #: The model's numbers; `series` is what the user gave.
        self.sample = Prepared.of(sample)
        self.series = self.sample.series
        self.model = replace(model, recipe=self.sample.recipe, check_optimum=False)
        self.local_optimum = local_optimum
        super().__init__({**fields, **self.sample.fields()})
        if self.has_missing:
            self._keys = tuple(key for key in self._keys if key not in self.complete_only)
        self._capture()

    def __getattr__(self, name: str) -> Any:
        return FORMER_NAMES[name](self) if name in FORMER_NAMES else super().__getattr__(name)

    def __dir__(self) -> list[str]:
        names = [name for name in PUBLIC if hasattr(type(self), name)]
        return [*names, *map(attribute_name, self._keys)]

    # What a model defines: `_predictor`, and any of the others.

    @abstractmethod
    def _predictor(self) -> Predictor: ...

    @property
    def deferred(self) -> tuple[str, ...]:
        return ("res", "data")

    def _capture(self) -> None:
        """Keep private copies of the fields that deferred ones are computed from."""

    @property
    def n_parameters(self) -> float:
        """The number of free autoregressive coefficients."""
        return self["df"]

    @property
    def n_effects(self) -> float:
        """The effective number of coefficients on covariates in the model's own equation."""
        return effects.maps.size if (effects := self.predictor.effects) else 0

    @property
    def noise_divisor(self) -> int:
        return self.n_observations

    @property
    def approximates(self) -> bool:
        """Whether its standard errors are approximate, since ``cov`` passes the memory limit."""
        return False

    def tables(self, errors: bool = True) -> list[Table]:
        """The coefficient matrices, with standard errors if asked and if there are any."""
        return []

    def loading_tables(self) -> list[Table]:
        raise InputError(f"fit has no loadings: it is {self.model.describe()}")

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

    def give_warnings(self) -> None:
        """Of how the solver ended."""
        warn_of_solver(self, self.model.tags.local_optima)

    def _linearise(self) -> Linearised:
        raise InputError(
            f"fit is {self.model.describe()}, which has no standard errors or tests of its "
            "coefficients; they need an autoregression without a penalty on them"
        )

    def efficient(self) -> "Fit":
        """A fit of the same structure that `efficient_residuals` can make efficient in one step.

        A penalty, a projection, or least squares on rows of unequal scale can be too far off. The
        result may be in other units.
        """
        return self

    def efficient_residuals(self, weight: Array) -> Array:
        """The residuals after one step of generalised least squares under the d x d `weight`.

        A test's degrees of freedom presume an efficient estimator.
        """
        return self.residual_array()

    def measured_errors(self, known: Prepared, path: Array) -> ForecastErrors | None:
        """The errors of the forecasts `path`, if they come from a validation and not the model."""
        return None

    def _imputer(self) -> Imputer:
        tags = self.model.tags
        if tags.missing == "forward":
            return ForwardImputer(self.predictor, self.sample)
        require_room(self.sample, self.predictor.process.active)
        if self._noise:
            noise = kron(self._noise)
        elif "noise" in self:
            noise = c_order(self["noise"], self.series.dims)
        else:
            noise = NoiseRule(Incomplete(self.sample, 1), tags.ties_cells)(self.noise_covariance())
        return GaussianImputer(self.predictor, noise, tags.ties_cells)

    # What follows from those, for every model.

    @cached_property
    def predictor(self) -> Predictor:
        return self._predictor()

    @cached_property
    def imputer(self) -> Any:
        return self._imputer()

    @cached_property
    def linearised(self) -> Any:
        self.require_data()
        return Imputations(self) if self.has_missing and "sd.robust" in self else self._linearise()

    @property
    def has_missing(self) -> bool:
        return self.sample.missing is not None

    def separable_covariance(self) -> Sequence[Array] | None:
        return self._noise or None

    def predictor_for(self, sample: Sample) -> Predictor:
        """One that can start from the last frames of `sample`, whatever is missing in them."""
        if sample.missing is None:
            return self.predictor
        return replace(self.predictor, imputer=self.imputer)

    def history(self) -> Series:
        """The series that a forecast continues by default."""
        if not len(self.series) and "x.hat" in self:
            # R's factor fit holds no data, but x.hat has the same factors and forecasts.
            return Series(np.asarray(self["x.hat"]))
        self.require_data()
        return self.series

    def refit_model(self, seed: int = FIXED_SEED) -> Any:
        """The model for refits that start from this fit, with its hyperparameters fixed."""
        chosen = {name: self[name] for name in self.model.tags.tuned}
        return replace(self.model, **chosen).single_start().seeded(seed)

    def with_dynamics(self, **options: Any) -> Self:
        """The fit with other settings for forecasting, where its model has such settings."""
        if not options:
            return self
        return type(self)(self._fields, self.sample, self.model.with_dynamics(**options))

    @cached_property
    def on_model_scale(self) -> Self:
        """The same estimates, as a fit to the model's own numbers."""
        if self.sample.on_model_scale is self.sample:
            return self
        dropped = {*self.sample.fields(), *self.deferred}
        fields = {key: value for key, value in self._fields.items() if key not in dropped}
        return type(self)(fields, self.sample.on_model_scale, self.model)

    @cached_property
    def complete_frames(self) -> Array:
        """The model's numbers, with a random draw under the fit for each missing value."""
        if not self.has_missing:
            return self.sample.read(0, len(self.sample))
        return self.imputer.draw(self.sample, np.random.default_rng(FIXED_SEED))

    @cached_property
    def heteroskedastic(self) -> bool:
        """Whether the variance of the residuals clearly changes over time."""
        return is_heteroskedastic(self.sampled_residuals())

    @cached_property
    def preparation_error(self) -> PreparationError:
        return PreparationError(self)

    @cached_property
    def term_tests(self) -> list[TermTest]:
        return tested_terms(self)

    @cached_property
    def completed(self) -> "Fit":
        """The fit itself; or, if values are missing, a refit with a random draw for each.

        The draw follows the fitted model, so a test of that model keeps its size on the refit.
        """
        if not self.has_missing:
            return self
        self.require_refits()
        frames, series = self.complete_frames, self.sample.on_model_scale.series
        series = replace(series, raw=frames, incomplete=False, covariates=self.sample.covariates)
        return self.refit_model().fit(Prepared.of(series), self)

    def require_refits(self) -> None:
        if self.model.tags.ensemble:
            raise InputError(
                "fit is from auto_est, which is too slow to refit in a bootstrap. Use one of its "
                "members; or n_boot=0 for irf"
            )

    def _derive(self, key: str) -> Any:
        with single_threaded(self.series.small):
            if self.has_missing and (key == "cov" or key.split(".")[0] == "sd"):
                return self.linearised.field(key)
            return super()._derive(key)

    def require_data(self) -> None:
        if not len(self.series):
            raise InputError(NO_DATA)

    @property
    def first(self) -> int:
        """The first time point that has a residual."""
        return self.predictor.memory

    @property
    def n_observations(self) -> int:
        return len(self.sample) - self.first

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

    def sampled_residuals(self) -> Array:
        return self._residuals.sampled

    def residual_squares(self) -> float:
        return self._residuals.squares

    def noise_covariance(self) -> Array:
        """The covariance of the residuals, in C order."""
        return self._residuals.covariance(self.noise_divisor)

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
        return outlier_table(self.series, without_outliers(self.sample))

    @property
    def labelled(self) -> Result:
        return LabelledFields(self)

    @property
    def fitted(self) -> Labelled:
        return fitted_values(self)

    @cached_property
    def loglik(self) -> float:
        value, recipe = self._residuals.loglik(self.separable_covariance()), self.model.recipe
        if not (recipe.transform or recipe.standardise):
            return value
        observed = ~np.isnan(self.sample.read(0, len(self.sample)))
        return value + float(np.where(observed, self.sample.log_slopes(), 0)[self.first :].sum())

    @cached_property
    def spectral_radius(self) -> float:
        return self.predictor.process.spectral_radius()

    @property
    def stationary(self) -> bool:
        return self.spectral_radius < 1

    @property
    def stable(self) -> bool:
        process = self.predictor.process
        return process.other_radius() < 1 if process.unit_roots else self.stationary

    def summary(self, level: float = 0.95, *, robust: bool | None = None) -> Summary:
        """Estimates, standard errors and significance grids; see `tensorts.summary`."""
        return summarise(self, checks.fraction(level, "level"), robust)

    def tidy(self, level: float = 0.95, *, robust: bool | None = None) -> "DataFrame":
        """One row per coefficient, with tests and intervals; see `tensorts.tidy`."""
        return tidy_coefficients(self, checks.fraction(level, "level"), robust)

    def to_frame(self) -> "DataFrame":
        """One row for each time and cell, with the ``observed``, ``fitted`` and ``residual``."""
        return fitted_table(self)

    def _describe(self) -> list[str]:
        title, *rest = self.headline()
        return [*wrapped([title]), *wrapped(rest, "  "), *self._field_list()]


def check_fit(fit: Any, name: str = "fit") -> Fit:
    if not isinstance(fit, Fit):
        raise InputTypeError(
            f"{name} must be a fitted model, such as tenAR_est returns; got {type(fit).__name__}"
        )
    return fit
