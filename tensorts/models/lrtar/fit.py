"""The result of `LRTAR_est`."""

from dataclasses import replace

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess
from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Linearised
from tensorts.fits.tables import Table, cell_table, loading_table
from tensorts.kronecker.errors.var_influence import VARInfluence
from tensorts.kronecker.fit import in_even_units
from tensorts.models.lrtar import inference, tucker
from tensorts.models.lrtar.influence import TuckerInfluence
from tensorts.models.lrtar.least_squares import matrix_rank
from tensorts.numerics.algebra import c_order, flat, r_order, transform, transposed
from tensorts.numerics.moments import Moments
from tensorts.support.errors import warn
from tensorts.support.typing import Array


class LRTARFit(Fit):
    """A low-rank tensor autoregression; see `LRTAR_est`."""

    @property
    def deferred(self) -> tuple[str, ...]:
        errors = ("sd",) * (self.model.method == "LTR") + ("sd.robust",) * self._has_errors
        return ("res", "Sig", "predictor.factors", "response.factors", *errors, "data")

    @property
    def _has_errors(self) -> bool:
        return self.model.method in ("LTR", "RRR", "OLS")

    def _capture(self) -> None:
        size = self.sample.cells
        self._process = DenseProcess(self["A"].reshape(size, size).T.copy(), self.sample.dims)
        self._core, self._factors = self["G"].copy(), [factor.copy() for factor in self["U"]]

    def _predictor(self) -> Predictor:
        return Predictor(self._process, converged=self["converged"])

    @property
    def n_parameters(self) -> float:
        if self.model.method == "TSSN":
            return tucker.free_parameters(self.sample.dims, self["ranks"])
        return self["df"]

    def efficient(self) -> Fit:
        if not all(self["ranks"]):
            return self
        model = self.model
        if model.tags.shrinkage:
            model = replace(model, method="LTR", ranks=tuple(self["ranks"]), lambda_=None)
        return model.fit(in_even_units(self.sample)[0])

    def _tucker_form(self) -> tuple[Array, list[Array]]:
        """The one within which least squares moved."""
        if self.model.method == "LTR":
            return self._core, self._factors
        rank = matrix_rank(self.model.ranks)
        return tucker.hosvd(self._process.matrix.T, (rank, rank))

    def _linearise(self) -> Linearised:
        if not self._has_errors:
            return super()._linearise()
        if self.model.method == "OLS":
            return VARInfluence(self)
        return TuckerInfluence(self, *self._tucker_form())

    def efficient_residuals(self, weight: Array) -> Array:
        errors = self.residual_array()
        if self.model.method not in ("RRR", "LTR"):
            return errors
        core, factors = self._tucker_form()
        past = flat(self.sample.read(0, len(errors)))
        step = inference.efficient_step(core, factors, past, flat(errors), weight)
        return errors - (past @ step).reshape(errors.shape)

    def _projected(self, factors: list[Array]) -> Array:
        return np.concatenate([transform(b, transposed(factors)) for b in self.sample.blocks()])

    def _derive_predictor_factors(self) -> Array:
        return self._projected(self._factors[: len(self.sample.dims)])[:-1]

    def _derive_response_factors(self) -> Array:
        return self._projected(self._factors[len(self.sample.dims) :])[1:]

    def _errors(self, any_noise: bool) -> Array:
        gram, noise = Moments(self.sample, [1]).gram, self.noise_covariance()
        return inference.standard_errors(*self._tucker_form(), gram, noise, any_noise)

    def _derive_sd(self) -> Array:
        return self._errors(any_noise=False)

    def _derive_sd_robust(self) -> Array:
        errors = c_order(self.linearised.robust_errors()[0], self.sample.dims)
        return errors.T.reshape(self.sample.dims * 2)

    def tables(self, errors: bool = True) -> list[Table]:
        sd, size = None, self.sample.cells
        if errors and self.model.method == "OLS":
            sd = self.linearised.standard_errors()[0]
        elif errors and self._has_errors:
            sd = r_order(self._errors(any_noise=True).reshape(size, size).T, self.sample.dims)
        return [cell_table(self.sample.names, "Phi", self["Phi"], sd, 1)]

    def loading_tables(self) -> list[Table]:
        half = len(self.sample.dims)
        tables = [
            loading_table(self.sample.names, k % half, f"U[{k}]", u)
            for k, u in enumerate(self["U"])
        ]
        roles = ["predictor"] * half + ["response"] * half
        return [replace(table, mode=f"{role}, {table.mode}") for table, role in zip(tables, roles)]

    def headline(self) -> list[str]:
        zero = ["every coefficient is zero: the model is white noise"] * (not any(self["ranks"]))
        return super().headline() + zero

    def give_warnings(self) -> None:
        super().give_warnings()
        _warn_of_tuning(self)


def _warn_of_tuning(fit: Fit) -> None:
    if fit["gamma"] is not None and fit.model.gamma is None:
        variance = fit.residual_squares() / (fit.n_observations * fit.sample.cells)
        if not 0.1 <= variance <= 10:
            warn(
                f"the paper's gamma assumes a noise variance near 1, but it is {variance:.3g}; "
                "standardise xx, or pass gamma='scaled'"
            )
    if fit["converged"] and not any(fit["ranks"]):
        cause = f"gamma={fit['gamma']:.4g}" if fit["df"] and fit["gamma"] else "the penalty"
        advice = ""
        if fit["path"] and fit.model.criterion != "AIC":
            milder = "auto" if fit.model.criterion == "BIC" else "AIC"
            advice = f"; criterion={milder!r} asks for less evidence"
        warn(f"{cause} shrinks every coefficient to zero: the fit is white noise{advice}")
