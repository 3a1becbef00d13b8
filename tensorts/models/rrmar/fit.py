"""The result of `matAR_RR_est`."""

from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.result import Result
from tensorts.fits.tables import Table, loading_table, mode_table
from tensorts.kronecker.criteria import rank_criterion
from tensorts.kronecker.errors import inference
from tensorts.kronecker.errors.influence import ProjectionInfluence, TermInfluence
from tensorts.kronecker.fit import KroneckerFit, likelihood_refit
from tensorts.models.rrmar import r_defects
from tensorts.models.rrmar.inference import (
    covariances,
    entry_covariance,
    reported_order,
    tangent_basis,
)
from tensorts.models.rrmar.solvers import one_term
from tensorts.numerics.algebra import kron
from tensorts.numerics.moments import Moments
from tensorts.numerics.sandwich import sandwich, standard_errors
from tensorts.support import limits
from tensorts.support.typing import Array


class MARFit(KroneckerFit):
    """A matrix autoregression without rank constraints; see `matAR_RR_est`."""

    coefficient_fields = ("A1", "A2")
    complete_only = ("sd", "cov")

    @property
    def deferred(self) -> tuple[str, ...]:
        if self.model.method == "PROJ":
            return ("Sig", *("sd.A1", "sd.A2", "sd.robust") * (not self.model.r_compat), "data")
        return ("res", "Sig", "sd", "sd.A1", "sd.A2", "sd.robust", "data")

    def _capture(self) -> None:
        self.terms = one_term([self["A1"], self["A2"]])
        self._noise = [self[key].copy() for key in ("Sig1", "Sig2") if key in self]

    @property
    def n_parameters(self) -> float:
        dims = self.sample.dims
        return sum(k * (2 * d - k) for d, k in zip(dims, self.model.ranks or dims)) - 1

    def efficient(self) -> Fit:
        return likelihood_refit(self, lambda nested: dict(zip(("A1", "A2"), nested[0][0])))

    def efficient_residuals(self, weight: Array) -> Array:
        inference.require_room(self.terms)
        basis = tangent_basis(self.terms.term(0), self.model.ranks or self.sample.dims)
        errors = self.residual_array()
        return inference.efficient_residuals(self.sample, self.terms, errors, weight, basis)

    def _derive_Sig(self) -> Array:
        if self.model.method == "MLE":
            limits.require("Sig", self.sample.cells**2)
            return kron(self._noise[::-1])
        if self.model.method == "PROJ" and self.model.r_compat:  # Defect 6.
            first, second = self.terms.term(0)
            fields = {"A1": first, "A2": second.T, "converged": True}
            return Fit._derive_Sig(MARFit(fields, self.sample, self.model))
        return super()._derive_Sig()

    def _derive_sd(self) -> Array:
        """R's field: the least-squares sandwich on all T frames, whatever the method."""
        inference.require_room(self.terms)
        gram = Moments(self.sample, [0]).gram
        noise = kron(self._noise) if self._noise else self.noise_covariance()
        cov = inference.covariance(lambda *_: gram, self.terms, noise)
        return cov[reported_order(self.sample.dims)]

    @cached_property
    def _errors(self) -> list[Array]:
        """Standard errors for this estimator, with the spectral norm of A1 fixed at 1."""
        inference.require_room(self.terms)
        if self.model.method == "PROJ":
            cov = self.linearised.covariance()
            return inference.aligned_errors(cov, self.terms)[0][0]
        moments, regressors = Moments(self.sample, [1]), inference.designs(self.terms)
        noise = self._noise_form()
        bread, meat = inference.bread_and_meat(moments.block, regressors, noise, self.terms.dims)
        return inference.aligned_errors(sandwich(bread, meat, self._condition()), self.terms)[0][0]

    def _condition(self) -> Array:
        u, _, vt = np.linalg.svd(self.terms.term(0)[0])
        return inference.place(self.terms, 0, {0: np.outer(u[:, 0], vt[0])})[:, None]

    def _linearise(self) -> TermInfluence:
        kind = ProjectionInfluence if self.model.method == "PROJ" else TermInfluence
        return kind(self, self.terms, self._condition())

    def _derive_sd_robust(self) -> Result:
        return Result(dict(zip(("A1", "A2"), self.linearised.robust_errors())))

    def _derive_sd_A1(self) -> Array:
        return self._errors[0]

    def _derive_sd_A2(self) -> Array:
        return self._errors[1]

    def tables(self, errors: bool = True) -> list[Table]:
        sd = [self.get(key) if errors else None for key in ("sd.A1", "sd.A2")]
        return [
            mode_table(self.sample.names, k, f"A{k + 1}", matrix, sd[k], lag=1)
            for k, matrix in enumerate(self.terms.nested()[0][0])
        ]


class RRMARFit(MARFit):
    """A reduced-rank matrix autoregression; see `matAR_RR_est`."""

    @property
    def deferred(self) -> tuple[str, ...]:
        return ("loading", "res", "Sig", "BIC", "cov", "sd.A1", "sd.A2", "sd.robust", "data")

    def _linearise(self) -> TermInfluence:
        basis = tangent_basis(self.terms.term(0), self.model.ranks)
        return TermInfluence(self, self.terms, None, basis, self.model.ranks)

    def _derive_loading(self) -> Result:
        fields: dict[str, Any] = {}
        for k, matrix in enumerate(self.terms.term(0), 1):
            u, _, vt = np.linalg.svd(matrix)
            fields |= {f"U{k}": u, f"V{k}": vt.T}
        return Result(fields)

    def _derive_BIC(self) -> float:
        sample, squares = self.sample, self.residual_squares()
        if self.model.r_compat and self.model.method == "RRLSE":
            return r_defects.unpenalised_bic(squares, len(sample) * sample.cells)
        return rank_criterion(squares, len(sample), sample.dims, self.model.ranks)

    def _derive_cov(self) -> Result:
        inference.require_room(self.terms)
        noise = self._noise_form()
        return covariances(self.terms.term(0), self.model.ranks, noise, self.model.r_compat)

    @cached_property
    def _errors(self) -> list[Array]:
        rows, columns = self.sample.dims
        if "cov" in self.computed():
            cov = self["cov"]["Sigma"] / len(self.sample)
        else:  # The singular vectors' covariances can fail where these do not.
            noise = self._noise_form()
            cov = entry_covariance(self.terms, self.model.ranks, noise, self.model.r_compat)
            cov = cov[reported_order(self.sample.dims)] / len(self.sample)
        errors = standard_errors(cov)
        errors[cov.diagonal() < -1e-12 * np.nan_to_num(cov.diagonal()).max()] = (
            np.nan
        )  # Defect 10 can cause this.
        first, second = errors[: rows**2].reshape(rows, -1), errors[rows**2 :].reshape(columns, -1)
        full = np.equal(self.model.ranks, self.sample.dims)
        r_crashes = self.model.method == "RRMLE" and full.sum() == 1
        return [first.T, second.T if self.model.r_compat and not r_crashes else second]  # Defect 4.

    def loading_tables(self) -> list[Table]:
        return [
            loading_table(
                self.sample.names, k, name, self["loading"][name][:, : self.model.ranks[k]]
            )
            for k in range(2)
            for name in (f"U{k + 1}", f"V{k + 1}")
        ]
