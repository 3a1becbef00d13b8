"""A fitted tensor factor model, and the dynamics of its factors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tensorts.factors.basis import TuckerBasis
from tensorts.factors.fit import FactorFit
from tensorts.fits.dynamics.predictor import Imputer
from tensorts.fits.dynamics.process import Process
from tensorts.fits.estimation import fit_sample
from tensorts.fits.fit import Fit
from tensorts.fits.register import MODELS
from tensorts.models.factor.missing.imputer import FactorImputer
from tensorts.models.factor.missing.refill import Observed
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.errors import ConvergenceWarning, InputError, warn


class TenFMFit(FactorFit):
    """A tensor factor model; see `tenFM_est`."""

    _form = "Q", TuckerBasis

    def _factor_series(self) -> Sample:
        """With missing values for the frames that show too little of their factors."""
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
        model = MODELS["TenAR"].settings(factors, counts, len(counts), method, niter=1000, seed=1)
        model.check(factors)
        fit = fit_sample(model, factors)
        if not fit["converged"]:
            message = "the TenAR of the factors did not converge; try dynamics='VAR'"
            warn(message, ConvergenceWarning)
        return fit

    def _dynamics(self) -> Process:
        return self._factor_fit.predictor.process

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
