"""The result of `matECM_est`."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import CovariateEffects, Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.result import Result
from tensorts.fits.tables import Table, cell_names, mode_table
from tensorts.kronecker.sweeps.equations import unit_covariances
from tensorts.models.ecm.errors import ECMErrors
from tensorts.models.ecm.normalisation import factors, unit_second
from tensorts.models.ecm.problem import Problem
from tensorts.models.ecm.process import Correcting
from tensorts.models.ecm.solver import Solution
from tensorts.models.ecm.tangent import efficient_residuals
from tensorts.numerics.algebra import vec_r
from tensorts.support.errors import ExplosiveWarning, warn
from tensorts.support.typing import Array


def fields_of(problem: Problem, solution: Solution, constant: bool) -> dict[str, Any]:
    products = problem.products
    by_mode = (np.hsplit(side.matrices[0], products.order + 1) for side in solution.sides)
    *short, long = (unit_second(*pair) for pair in zip(*by_mode))
    alpha, beta = map(list, zip(*map(factors, long, problem.ranks, products.units)))
    process, slopes = Correcting(alpha, beta, short), products.slopes
    fields = {"alpha": alpha, "beta": beta, "A1": process.long[0], "A2": process.long[1]}
    maps = slopes[-1] - process.change(slopes[-2], list(slopes)) if slopes.size else slopes[-1]
    fields |= {"B": short, "D": maps[0] if constant else np.zeros(products.dims)}
    fields |= {"G": maps[constant:]} if len(maps) > constant else {}
    if problem.likelihood:
        noise = unit_covariances([side.noise[0] for side in solution.sides])
        fields |= dict(zip(("Sig1", "Sig2"), noise))
    return fields | {"niter": solution.sweeps, "converged": solution.converged}


class ECMFit(Fit):
    """A cointegrated matrix autoregression; see `matECM_est`."""

    coefficient_fields = ("alpha", "beta", "B", "D", "G")

    @property
    def deferred(self) -> tuple[str, ...]:
        effects = ("effects",) * bool(self.model.regressors and self.model.recipe.z)
        return ("res", "Sig", *effects, "sd", "sd.robust", "data")

    def _capture(self) -> None:
        self.process = Correcting(self["alpha"], self["beta"], self["B"])
        self._drift = np.array(self["D"])
        self._maps = np.array(self["G"]) if "G" in self else np.empty((0, *self.sample.dims))
        self._noise = [np.array(self[key]) for key in ("Sig1", "Sig2") if key in self]

    def _predictor(self) -> Predictor:
        effects = CovariateEffects(self._maps, (0,)) if len(self._maps) else None
        return Predictor(self.process, effects, self._drift, self["converged"])

    def _derive_effects(self) -> Array:
        return self._maps[-len(self.series.regressor_names) :] * self.sample.scale

    def _linearise(self) -> ECMErrors:  # type: ignore[override]
        return ECMErrors(self)

    def _derive_sd(self) -> Result:
        return self.linearised.fields(robust=False)

    def _derive_sd_robust(self) -> Result:
        return self.linearised.fields(robust=True)

    def efficient_residuals(self, weight: Array) -> Array:
        levels, errors = self.sample.read(0, len(self.sample)), self.residual_array()
        design = self.model.design(self.sample)[self.first :]
        return efficient_residuals(self.process, levels, errors, weight, design)

    @property
    def n_parameters(self) -> float:
        dims = self.sample.dims
        long = sum(r * (2 * d - r) for d, r in zip(dims, self.model.ranks))
        return max(long - 1, 0) + self.model.order * (dims[0] ** 2 + dims[1] ** 2 - 1)

    @property
    def n_effects(self) -> float:
        if not len(self._maps):
            return 0
        rank = np.linalg.matrix_rank(self.model.design(self.sample)) - self.model.constant
        return float(rank * self.sample.cells)

    @cached_property
    def other_radius(self) -> float:
        """The largest modulus among the roots that the ranks do not fix at 1."""
        return self.process.other_radius()

    def give_warnings(self) -> None:
        super().give_warnings()
        if not self.stable:
            warn(
                f"{self.model.describe()} is explosive: beside the unit roots that its ranks "
                f"imply, it has a root of modulus {self.other_radius:.4g}, so its forecasts grow "
                "without bound. To cure it, lower the ranks (see matECM_rank) or P, or pass "
                "transform='log' for a series that grows by a percentage",
                ExplosiveWarning,
            )

    def loading_tables(self) -> list[Table]:
        names = self.sample.names
        return [
            Table(
                f"{name}[{k}]",
                matrix,
                None,
                names.along(k),
                [f"relation {j + 1}" for j in range(matrix.shape[1])],
                mode=names.modes[k],
            )
            for name, pair in (("alpha", self.process.alpha), ("beta", self.process.beta))
            for k, matrix in enumerate(pair)
            if matrix.size
        ] or super().loading_tables()

    def tables(self, errors: bool = True) -> list[Table]:
        names = self.sample.names
        tables = self.loading_tables() if self.model.ranks[0] else []
        for lag, pair in enumerate(self.process.short, 1):
            tables += [
                mode_table(names, k, f"B[{lag - 1}][{k}]", matrix, lag=lag)
                for k, matrix in enumerate(pair)
            ]
        if self.model.constant:
            tables.append(Table("D", self._drift, None, names.along(0), names.along(1)))
        if len(self._maps):
            terms = names.covariates or [f"covariate {j + 1}" for j in range(len(self._maps))]
            tables.append(Table("G", vec_r(self._maps).T, None, cell_names(names), terms))
        if not (errors and len(self.series)):
            return tables
        pairs = zip(tables, self.linearised.standard_errors(), strict=True)
        return [replace(table, sd=sd) for table, sd in pairs]
