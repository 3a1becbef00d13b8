"""The result of `matECM_est`."""

from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.tables import Table, mode_table
from tensorts.kronecker.sweeps.equations import unit_covariances
from tensorts.models.ecm.problem import Problem
from tensorts.models.ecm.process import Correcting
from tensorts.models.ecm.solver import Solution
from tensorts.models.ecm.tangent import efficient_residuals
from tensorts.numerics import linalg
from tensorts.support.errors import ExplosiveWarning, warn
from tensorts.support.typing import Array


def unit_second(first: Array, second: Array) -> list[Array]:
    """The same Kronecker product, whose second matrix has spectral norm 1 and a positive trace."""
    size = np.copysign(linalg.spectral_norm(second) or 1.0, second.trace())
    return [first * size, second / size]


def factors(matrix: Array, rank: int, units: Array) -> tuple[Array, Array]:
    """alpha and an orthonormal beta; found at unit sizes, so that small rows keep their digits."""
    u, values, vt = np.linalg.svd(matrix * units / units[:, None])
    alpha, beta = units[:, None] * u[:, :rank] * values[:rank], vt[:rank].T / units[:, None]
    triangle = np.linalg.qr(beta).R
    alpha, beta = alpha @ triangle.T, beta @ np.linalg.inv(triangle)
    turn = np.linalg.svd(alpha, full_matrices=False).Vh.T
    turned = beta @ turn
    turn *= np.sign(turned[np.abs(turned).argmax(axis=0), np.arange(rank)])
    return alpha @ turn, beta @ turn


def fields_of(problem: Problem, solution: Solution) -> dict[str, Any]:
    products = problem.products
    by_mode = (np.hsplit(side.matrices[0], products.order + 1) for side in solution.sides)
    *short, long = (unit_second(*pair) for pair in zip(*by_mode))
    alpha, beta = map(list, zip(*map(factors, long, problem.ranks, products.units)))
    process, means = Correcting(alpha, beta, short), products.means[:, None]
    fields = {"alpha": alpha, "beta": beta, "A1": process.long[0], "A2": process.long[1]}
    fields |= {"B": short, "D": (means[-1] - process.change(means[-2], list(means)))[0]}
    if problem.likelihood:
        noise = unit_covariances([side.noise[0] for side in solution.sides])
        fields |= dict(zip(("Sig1", "Sig2"), noise))
    return fields | {"niter": solution.sweeps, "converged": solution.converged}


class ECMFit(Fit):
    """A cointegrated matrix autoregression; see `matECM_est`."""

    deferred = ("res", "Sig", "data")

    def _capture(self) -> None:
        self.process = Correcting(self["alpha"], self["beta"], self["B"])
        self._drift = np.array(self["D"])
        self._noise = [np.array(self[key]) for key in ("Sig1", "Sig2") if key in self]

    def _predictor(self) -> Predictor:
        return Predictor(self.process, intercept=self._drift, converged=self["converged"])

    def efficient_residuals(self, weight: Array) -> Array:
        levels, errors = self.sample.read(0, len(self.sample)), self.residual_array()
        return efficient_residuals(self.process, levels, errors, weight, self.model.constant)

    @property
    def n_parameters(self) -> float:
        dims = self.sample.dims
        long = sum(r * (2 * d - r) for d, r in zip(dims, self.model.ranks))
        return max(long - 1, 0) + self.model.order * (dims[0] ** 2 + dims[1] ** 2 - 1)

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
        return tables
