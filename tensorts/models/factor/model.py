"""The settings of a tensor factor model, and its estimation."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tensorts.factors.basis import TuckerBasis
from tensorts.factors.projection import Projector, residual_share
from tensorts.factors.spaces import Unfolding
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.kronecker.terms import check_counts
from tensorts.models.factor.fit import TenFMFit
from tensorts.models.factor.huber.fit import SOLVERS, HuberFit
from tensorts.models.factor.huber.solver import Solver
from tensorts.models.factor.missing.pairwise import check_identified
from tensorts.models.factor.missing.refill import IterativeImputer
from tensorts.numerics.algebra import squared_norm, transform, transposed
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims

#: The arguments of `TenFM.with_dynamics`.
DYNAMICS = ("dynamics", "P", "R")


@dataclass(frozen=True, kw_only=True)
class TenFM(Model):
    ranks: Dims
    h0: int = 1
    method: str = "TIPUP"
    iterate: bool = True
    tol: float = 1e-4
    maxiter: int = 100
    loss: str = "squared"
    #: The autoregression of the factors, which only forecasts use.
    dynamics: str = "TenAR"
    counts: Dims = (1,)

    @property
    def tags(self) -> Tags:
        return Tags(factors=True, missing="own")

    def describe(self) -> str:
        ranks = ", ".join(map(str, self.ranks))
        loss = f" under loss={self.loss!r}" * (self.loss != "squared")
        return f"TenFM with ranks {ranks} by {'i' * self.iterate}{self.method}{loss}"

    def check(self, sample: Sample) -> None:
        sample.require_length(max(self.h0 + 1, 2), f"{self.describe()} with h0={self.h0}")
        if self.r_compat and sample.missing is not None:
            raise InputError(f"r_compat=True cannot fit {sample.name}: R refuses missing values")
        if self.loss != "squared" and self.r_compat:
            raise InputError(f"loss={self.loss!r} cannot go with r_compat=True: tensorTS has none")
        if self.loss != "squared" and sample.missing is not None:
            raise InputError(
                f"loss={self.loss!r} cannot fit {sample.name}, which has missing values; use "
                "loss='squared' with clean_outliers=True, or fill them with impute first"
            )

    def with_dynamics(
        self, dynamics: str = "TenAR", P: int = 1, R: Any = 1, **unknown: Any
    ) -> Self:
        super().with_dynamics(**unknown)
        checks.choice(dynamics, "dynamics", ("TenAR", "VAR"))
        return replace(self, dynamics=dynamics, counts=check_counts(R, P, self.ranks))

    def fit(self, sample: Sample, start: Fit | None = None) -> TenFMFit:
        if sample.missing is not None:
            self.check(sample)  # A later rolling window may be the first with missing values.
            return self._fit_incomplete(sample)
        if self.loss != "squared":
            return self._fit_huber(sample)
        unfolding, total = Unfolding(self.method, self.h0), sample.squared_norm()
        eigenvalues, loadings = unfolding.start(
            sample, self.ranks, self.iterate and self.maxiter > 1
        )
        # With several modes the first change is overwritten before it is tested; with one,
        # an update changes nothing.
        niter, share, change, series = 1, math.inf, math.inf, Projector(sample)
        while self.iterate and change > self.tol and niter < self.maxiter:
            for mode, rank in enumerate(self.ranks):
                eigenvalues[mode], explained = unfolding.measured_update(
                    series, loadings, mode, rank
                )
                previous, share = share, residual_share(explained, total)
                niter, change = niter + 1, abs(share - previous) if len(loadings) > 1 else 0.0
        factors = series.factors(loadings)
        share = TuckerBasis(loadings).residual_ratio(sample, factors, total)
        niter, converged = (niter, change <= self.tol) if self.iterate else (2, True)
        fields = self._fields(factors, loadings, eigenvalues, niter, share, converged)
        return TenFMFit(fields, sample, self)

    def _fields(
        self,
        factors: Array,
        loadings: list[Array],
        eigenvalues: list[Array],
        niter: int,
        share: float,
        converged: bool,
    ) -> dict[str, Any]:
        estimates = {"Ft": factors, "Ft.all": factors.sum(axis=0), "Q": loadings}
        details = {"niter": niter, "fnorm.resid": share, "eigenvalues": eigenvalues}
        return estimates | details | {"method": self.method, "converged": converged}

    def solver(self, sample: Sample) -> Solver:
        return SOLVERS[self.loss](sample, Unfolding(self.method, self.h0), self.iterate)

    def _fit_huber(self, sample: Sample) -> HuberFit:
        solver = self.solver(sample)
        result = solver.run(self.ranks, self.tol, self.maxiter)
        niter, share = 1 + result.passes * len(self.ranks), solver.unexplained(result)
        estimates = result.factors, result.loadings, result.eigenvalues
        fields = self._fields(*estimates, niter, share, result.converged)
        fields["threshold"] = result.threshold
        return HuberFit(fields, sample, self)

    def imputer(self, sample: Sample) -> IterativeImputer:
        imputer = IterativeImputer(sample, self.method, self.h0)
        check_identified(sample, self.describe(), self.ranks, imputer.unfolding.lags)
        if not imputer.data.total:
            raise InputError(f"{sample.name} leaves only zeros to fit, where it is observed")
        return imputer

    def _fit_incomplete(self, sample: Sample) -> TenFMFit:
        imputer = self.imputer(sample)
        result = imputer.run(self.ranks, self.iterate, self.tol, self.maxiter)
        data, loadings = imputer.data, result.loadings
        factors = transform(result.frames, transposed(loadings))
        niter = 1 + result.passes * len(loadings) if self.iterate else 2
        share = squared_norm(data.errors(factors, loadings)) / data.total
        fields = self._fields(factors, loadings, result.eigenvalues, niter, share, result.converged)
        fields |= {"missing": data.seen.size - data.count, "em.niter": result.passes}
        fit = TenFMFit(fields, sample, self)
        if (thin := data.thin(loadings)).any():
            factors[thin] = transform(fit.imputer.imputed(sample)[0][thin], transposed(loadings))
            share = squared_norm(data.errors(factors, loadings)) / data.total
            fields |= {"Ft.all": factors.sum(axis=0), "fnorm.resid": share}
            dynamics, fit = fit._factor_fit, TenFMFit(fields, sample, self)
            fit._factor_fit = dynamics
        return fit
