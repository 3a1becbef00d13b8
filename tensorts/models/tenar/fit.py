"""The result of `tenAR_est`."""

from collections.abc import Mapping

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.tables import Table, mode_table
from tensorts.kronecker.criteria import criterion
from tensorts.kronecker.errors import inference
from tensorts.kronecker.errors.influence import ProjectionInfluence, TermInfluence
from tensorts.kronecker.fit import KroneckerFit, likelihood_refit
from tensorts.kronecker.terms import Nested, Terms, free_parameters
from tensorts.models.tenar import r_defects
from tensorts.models.tenar.large import approximation
from tensorts.numerics.moments import Moments
from tensorts.support.errors import ConvergenceWarning, warn
from tensorts.support.typing import Array


class TermsFit(KroneckerFit):
    """Any fit whose field ``A`` holds terms."""

    def _capture(self) -> None:
        nested = r_defects.unswap(self["A"]) if isinstance(self["A"], Mapping) else self["A"]
        self.terms = Terms.from_nested(nested, self.sample.dims)
        self._noise = [matrix.copy() for matrix in self.get("SIGMA", ())]

    @property
    def noise_divisor(self) -> int:
        return len(self.sample) - 1

    def _derive_sd(self) -> Nested:
        return inference.aligned_errors(self["cov"], self.terms)

    def _derive_sd_robust(self) -> Nested:
        errors = iter(self.linearised.robust_errors())
        return [[[next(errors) for _ in term] for term in lag] for lag in self.terms.nested()]

    def give_warnings(self) -> None:
        if not (found := self.terms.diverging()):
            super().give_warnings()
            return
        warn(
            f"{self.model.describe()} has no optimum here: the terms of lag {found[0]} diverge and "
            f"cancel, and are {found[1]:.0f} times the size of their sum. Forecasts can be "
            "used, but not the matrices or their standard errors; fit fewer terms"
            + ("" if self.model.search else ", or pass search=True"),
            ConvergenceWarning,
        )

    def tables(self, errors: bool = True) -> list[Table]:
        sd = self["sd"] if errors and "sd" in self else None
        return [
            mode_table(
                self.sample.names,
                k,
                f"A[{i}][{r}][{k}]",
                m,
                sd and sd[i][r][k],
                lag=i + 1,
                term=r + 1,
            )
            for i, lag in enumerate(self.terms.nested())
            for r, term in enumerate(lag)
            for k, m in enumerate(term)
        ]


class TenARFit(TermsFit):
    """A tensor autoregression; see `tenAR_est`."""

    @property
    def deferred(self) -> tuple[str, ...]:
        if self.model.method == "PROJ":
            return ("data",) if self.model.r_compat else ("cov", "sd", "sd.robust", "data")
        return ("Sig", "res", "cov", "sd", "sd.robust", "BIC", "data")

    @property
    def n_parameters(self) -> float:
        return free_parameters(self.terms.dims, self.terms.counts)

    def efficient(self) -> Fit:
        return likelihood_refit(self, lambda nested: {"A": nested})

    def _derive_BIC(self) -> float:
        squares, n_terms = self.residual_squares(), len(self.terms.lags)
        return criterion(squares, len(self.sample), self.sample.cells, n_terms)

    def _derive_cov(self) -> Array:
        inference.require_room(self.terms)
        if self.model.method == "PROJ":
            return self.linearised.covariance()
        noise = self._noise_form()
        if "last.sweep" in self:
            return r_defects.covariance(self.sample, self.terms, self["last.sweep"], noise)
        moments = Moments(self.sample, self.terms.active, self.terms.order)
        return inference.covariance(moments.block, self.terms, noise)

    def _linearise(self) -> TermInfluence:
        if self.model.method == "PROJ":
            return ProjectionInfluence(self, self.terms, lags=self.model.var_lags)
        return (approximation.LargeInfluence if self.approximates else TermInfluence)(
            self, self.terms
        )

    @property
    def approximates(self) -> bool:
        plain = self.model.method != "PROJ" and not self.model.r_compat and not self.has_missing
        return plain and "cov" not in self._fields and approximation.needed(self.terms)

    def _derive_sd(self) -> Nested:
        if self.approximates and isinstance(
            source := self.linearised, approximation.LargeInfluence
        ):
            return inference.aligned(np.sqrt(source.solved.variances.clip(0)), self.terms)
        return super()._derive_sd()
