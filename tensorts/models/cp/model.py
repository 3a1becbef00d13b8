"""The settings of a CP factor model, and its estimation."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.models.cp.components import (
    CPBasis,
    duals,
    has_one_mode,
    in_convention,
)
from tensorts.models.cp.fit import TenCPFit
from tensorts.models.cp.proxies import explained_frames, first_proxies, regressed
from tensorts.models.cp.sweeps import Solution, Sweeper, principal_axes
from tensorts.numerics.sample import Sample
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.lags import check_order
from tensorts.support.typing import Array

#: The arguments of `TenCP.with_dynamics`.
DYNAMICS = ("dynamics", "P")
#: The first round only supplies proxies, so it stops at this tolerance.
ROUGH = 1e-3


def require_complete(sample: Sample, model: str) -> None:
    if sample.missing is not None:
        raise InputError(
            f"{model} needs complete frames, but {sample.name} has {sample.missing.sum()} missing "
            "value(s); fill them with impute, or use tenFM_est, which takes them"
        )


@dataclass(frozen=True, kw_only=True)
class TenCP(Model):
    rank: int
    h0: int = 1
    tol: float = 1e-5
    maxiter: int = 1000
    #: The autoregression of the factors, which only forecasts use.
    dynamics: str = "VAR"
    order: int = 1

    @property
    def tags(self) -> Tags:
        return Tags(factors=True, identified_loadings=True)

    def describe(self) -> str:
        return f"TenCP with rank {self.rank}"

    def check(self, sample: Sample) -> None:
        require_complete(sample, self.describe())
        needed = self.h0 + self.rank * max(self.h0, 1) + 1
        sample.require_length(needed, f"{self.describe()} with h0={self.h0}")
        size = self.rank * (self.rank + self.h0) * sample.cells + 4 * self.rank**4
        limits.require(self.describe(), size, "Lower r. ")

    def with_dynamics(self, dynamics: str = "VAR", P: int = 1, **unknown: Any) -> Self:
        super().with_dynamics(**unknown)
        checks.choice(dynamics, "dynamics", ("VAR", "AR"))
        return replace(self, dynamics=dynamics, order=check_order(P, "P"))

    def _solve(self, frames: Array, last: Solution | None) -> Solution:
        if has_one_mode(frames.shape[1:]):
            return principal_axes(frames, self.rank)
        if last is None:
            return Sweeper(frames, max(self.tol, ROUGH), self.maxiter).search(self.rank)
        solution = Sweeper(frames, self.tol, self.maxiter).run(last.loadings)
        return replace(solution, sweeps=last.sweeps + solution.sweeps)

    def _rounds(self, sample: Sample) -> tuple[Solution, Array]:
        """Each round's factors are the proxies of the next.

        With lags there are two, as in two-stage least squares. Without, each round lowers the
        residual sum of squares, and they go on until the loadings settle.
        """
        factors, last = first_proxies(sample, self.rank, self.h0), None
        for _ in range(self.maxiter + 1):
            found = self._solve(explained_frames(sample, factors, self.h0), last)
            factors = regressed(sample, duals(found.loadings))
            if last and (self.h0 or not found.converged or _moved(found, last) <= self.tol):
                return found, factors
            last = found
        return replace(found, converged=False), factors

    def fit(self, sample: Sample, start: Fit | None = None) -> TenCPFit:
        if not (total := sample.squared_norm()):
            raise InputError(f"{sample.name} leaves only zeros to fit: every cell is constant")
        solution, factors = self._rounds(sample)
        loadings, factors = in_convention(solution.loadings, factors)
        fields = {
            "loadings": loadings,
            "Ft": factors,
            "fnorm.resid": CPBasis(loadings).residual_ratio(sample, factors, total),
            "niter": solution.sweeps,
            "converged": solution.converged,
        }
        return TenCPFit(fields, sample, self)


def _moved(new: Solution, old: Solution) -> float:
    """The largest change in a loading, but for its sign."""
    pairs = zip(new.loadings, old.loadings)
    return max(np.abs(a - b * np.sign((a * b).sum(axis=0))).max() for a, b in pairs)
