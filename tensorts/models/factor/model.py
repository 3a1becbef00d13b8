"""The settings of a tensor factor model, and its estimation."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tensorts.factors.projection import Projector, residual_ratio, residual_share
from tensorts.factors.spaces import Unfolding
from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.kronecker.terms import check_counts
from tensorts.models.factor.fit import TenFMFit
from tensorts.models.factor.huber import Solver
from tensorts.models.factor.huber_fit import SOLVERS, HuberFit
from tensorts.models.factor.pairwise import check_identified
from tensorts.models.factor.refill import Refiller
from tensorts.numerics.algebra import squared_norm, transform, transposed
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Dims

__all__ = ["DYNAMICS", "TenFM", "TenFMFit"]

#: The arguments of `TenFM.with_dynamics`.
DYNAMICS = ("dynamics", "P", "R")


@dataclass(frozen=True, kw_only=True)
class TenFM(Estimator):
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
    def fits_dynamics(self) -> bool:
        return False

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
        fields = {
            "Ft": factors,
            "Ft.all": factors.sum(axis=0),
            "Q": loadings,
            "niter": niter if self.iterate else 2,
            "fnorm.resid": residual_ratio(sample, loadings, factors, total),
            "eigenvalues": eigenvalues,
            "method": self.method,
            "converged": not self.iterate or change <= self.tol,
        }
        return TenFMFit(fields, sample, self)

    def solver(self, sample: Sample) -> Solver:
        return SOLVERS[self.loss](sample, Unfolding(self.method, self.h0), self.iterate)

    def _fit_huber(self, sample: Sample) -> HuberFit:
        solver = self.solver(sample)
        result = solver.run(self.ranks, self.tol, self.maxiter)
        fields = {
            "Ft": result.factors,
            "Ft.all": result.factors.sum(axis=0),
            "Q": result.loadings,
            "niter": 1 + result.passes * len(self.ranks),
            "fnorm.resid": solver.unexplained(result),
            "eigenvalues": result.eigenvalues,
            "method": self.method,
            "converged": result.converged,
            "threshold": result.threshold,
        }
        return HuberFit(fields, sample, self)

    def refiller(self, sample: Sample) -> Refiller:
        refiller = Refiller(sample, self.method, self.h0)
        check_identified(sample, self.describe(), self.ranks, refiller.unfolding.lags)
        if not refiller.data.total:
            raise InputError(f"{sample.name} leaves only zeros to fit, where it is observed")
        return refiller

    def fit_holes(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        refiller = self.refiller(sample)
        result = refiller.run(self.ranks, self.iterate, self.tol, self.maxiter)
        data, loadings = refiller.data, result.loadings
        factors = transform(result.frames, transposed(loadings))
        fields = {
            "Ft": factors,
            "Ft.all": factors.sum(axis=0),
            "Q": loadings,
            "niter": 1 + result.passes * len(loadings) if self.iterate else 2,
            "fnorm.resid": squared_norm(data.errors(factors, loadings)) / data.total,
            "eigenvalues": result.eigenvalues,
            "method": self.method,
            "converged": result.converged,
            "missing": data.seen.size - data.count,
            "em.niter": result.passes,
        }
        fit = TenFMFit(fields, sample, self)
        if (thin := data.thin(loadings)).any():
            factors[thin] = transform(fit.imputer.imputed(sample)[0][thin], transposed(loadings))
            share = squared_norm(data.errors(factors, loadings)) / data.total
            fields |= {"Ft.all": factors.sum(axis=0), "fnorm.resid": share}
            dynamics, fit = fit._factor_fit, TenFMFit(fields, sample, self)
            fit._factor_fit = dynamics
        return fit, None
