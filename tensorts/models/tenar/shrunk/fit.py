"""The results of `tenAR_est` under shrinkage.

They are no `TenARFit` or `VARFit`: what takes those presumes an estimate without a penalty, as
tests do, and as R's rolling forecasts do when they refit.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess
from tensorts.fits.fit import Fit
from tensorts.fits.tables import Table, cell_table, tidy_tables
from tensorts.kronecker.errors import inference
from tensorts.kronecker.shrinkage.prior import Prior
from tensorts.kronecker.var import by_lag
from tensorts.models.tenar.fit import TermsFit
from tensorts.models.tenar.shrunk import spread
from tensorts.numerics.algebra import c_order, r_order, vec_r
from tensorts.numerics.moments import Moments
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


class ShrunkFit(Fit):
    complete_only = ("cov", "sd")

    @property
    def n_parameters(self) -> float:
        return float(self["df"])

    @property
    def held_model(self) -> Any:
        return replace(self.model, shrink=self["shrink"])

    def _prior(self) -> Prior:
        lags = self.model.coefficient_lags
        return Prior(Moments(self.sample, [0, *lags], self.first), lags)

    def efficient_residuals(self, weight: Array) -> Array:
        raise InputError(
            f"fit is {self.model.describe()}, whose bias would read as a fault of the model in "
            "this test; refit without shrink"
        )

    def tested_tables(self, robust: bool = False) -> list[Table]:
        if checks.flag(robust, "robust"):
            raise InputError("robust=True needs a fit without shrink")
        return self.tables(errors=False)

    def tidy(self, level: float = 0.95, *, robust: bool = False) -> Any:
        frame = super().tidy(level, robust=robust)
        return frame.assign(se=tidy_tables(self.tables(), level)["se"])

    def headline(self) -> list[str]:
        return [
            *super().headline(),
            f"shrink {self['shrink']:.3g}, leaving {self['df']:.1f} effective coefficients",
            "shrinkage biases the estimates, so tests against zero are not valid"
            + "; sd ignores that bias" * ("sd" in self),
        ]


class ShrunkTenARFit(ShrunkFit, TermsFit):
    """A shrunk tensor autoregression; see `tenAR_est`."""

    deferred = ("Sig", "res", "cov", "sd", "data")

    def _derive_cov(self) -> Array:
        inference.require_room(self.terms)
        noise = self._noise or self.noise_covariance()
        return spread.term_covariance(self._prior(), self["shrink"], self.terms, noise)


class ShrunkVARFit(ShrunkFit):
    """A shrunk vector autoregression; see `tenAR_est`."""

    coefficient_fields = ("coef",)
    deferred = ("res", "sd", "data")

    def _capture(self) -> None:
        lags = self.model.coefficient_lags
        matrices = [c_order(self["coef"][lag - 1], self.sample.dims) for lag in lags]
        self._process = DenseProcess(np.hstack(matrices), self.sample.dims, lags)

    def _predictor(self) -> Predictor:
        return Predictor(self._process)

    @property
    def noise_divisor(self) -> int:
        return max(self.n_observations - round(self.n_parameters / self.sample.cells), 1)

    def _derive_res(self) -> Array:
        return vec_r(self.residual_array()).T

    def _derive_sd(self) -> list[Array]:
        prior = self._prior()
        errors = spread.var_spread(prior, self["shrink"], self.noise_covariance())
        parts = np.split(errors, len(prior.lags), axis=1)
        return by_lag([r_order(part, self.sample.dims) for part in parts], prior.lags)

    def tables(self, errors: bool = True) -> list[Table]:
        sd = self.get("sd") if errors else None
        return [
            cell_table(self.sample.names, f"coef[{i}]", self["coef"][i], sd and sd[i], i + 1)
            for i in (lag - 1 for lag in self.model.coefficient_lags)
        ]
