"""A fitted tensor factor model, and the dynamics of its factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from tensorts.factors.projection import expand
from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.fits.register import settings_of
from tensorts.fits.tables import Table, loading_table
from tensorts.models.factor.imputer import FactorImputer
from tensorts.models.factor.refill import Observed
from tensorts.models.tenar.estimate import tenAR_est
from tensorts.numerics.algebra import transform, transposed
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support import limits
from tensorts.support.errors import ConvergenceWarning, InputError, warn
from tensorts.support.typing import Array, Labelled


class FactorProcess(Process):
    """Project the past on the loadings, step the factors, and map them back."""

    def __init__(self, loadings: Sequence[Array], factors: Process) -> None:
        self.loadings, self.factors = loadings, factors
        self.dims, self.order = tuple(map(len, loadings)), factors.order

    def step(self, past: Sequence[Array]) -> Array:
        reduced = [transform(frames, transposed(self.loadings)) for frames in past]
        return transform(self.factors.step(reduced), self.loadings)

    def spectral_radius(self) -> float:
        return self.factors.spectral_radius()


class TenFMFit(Fit):
    """A tensor factor model; see `tenFM_est`.

    Its `fitted`, `residuals`, `loglik` and `spectral_radius` are those of one-step forecasts
    through an autoregression of the factors. The common component is ``x.hat``.
    """

    deferred: ClassVar[tuple[str, ...]] = ("x.hat", "data")

    def _capture(self) -> None:
        self._loadings = [matrix.copy() for matrix in self["Q"]]
        self._factors = np.array(self["Ft"])

    def _factor_series(self) -> Sample:
        """With holes for the frames that show too little of their factors."""
        name, values = "the factor series Ft", self._factors.copy()
        if not self.has_missing or not (thin := Observed(self.sample).thin(self._loadings)).any():
            return Numbers(values, name)
        values[thin] = np.nan
        return replace(self.series, raw=values, labels=None, name=name, given_order=None)

    @cached_property
    def _factor_fit(self) -> Fit:
        factors, counts = self._factor_series(), self.model.counts
        if not self._factors.any():
            raise InputError("the factor series Ft is all zeros, so it has no dynamics")
        method = "VAR" if self.model.dynamics == "VAR" else "LSE"
        model = settings_of(tenAR_est)(factors, counts, len(counts), method, niter=1000, seed=1)
        model.check(factors)
        fit = model.fit_any(factors)[0]
        if not fit["converged"]:
            message = "the TenAR of the factors did not converge; try dynamics='VAR'"
            warn(message, ConvergenceWarning)
        return fit

    def _predictor(self) -> Predictor:
        process = FactorProcess(self._loadings, self._factor_fit.predictor.process)
        return Predictor(process, converged=self["converged"])

    def _imputer(self) -> Imputer:
        inner = self._factor_fit
        return FactorImputer(
            self.sample,
            self.predictor,
            self._loadings,
            self._factors[~Observed(self.sample).thin(self._loadings)],
            inner.predictor.process,
            inner.noise_covariance(),
        )

    @property
    def n_parameters(self) -> float:
        return self._factor_fit.n_parameters

    def _stand_in(self) -> Array:
        # R's result holds no data, but x.hat has the same factors, and so the same forecasts.
        return np.asarray(self["x.hat"])

    def _derive_x_hat(self) -> Labelled:
        if self.sample.streamed:
            limits.require("x.hat", len(self._factors) * self.sample.cells)
        common = expand(self._factors, self._loadings)
        return self._as_data("x.hat", [common]) if self.sample.lost else self._restored(common)

    def loading_tables(self) -> list[Table]:
        return [loading_table(self.sample.names, k, f"Q[{k}]", q) for k, q in enumerate(self["Q"])]

    def tables(self, errors: bool = True) -> list[Table]:
        return self.loading_tables()
