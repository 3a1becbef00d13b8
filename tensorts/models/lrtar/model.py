"""The settings of a low-rank tensor autoregression, and the path from a sample to its fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.model import Tags
from tensorts.fits.multistart import Outcome, Searching
from tensorts.kronecker.var import solve_var, var_length
from tensorts.models.lrtar import tucker
from tensorts.models.lrtar.admm import ADMM
from tensorts.models.lrtar.fit import LRTARFit
from tensorts.models.lrtar.least_squares import matrix_rank, reduce_rank
from tensorts.models.lrtar.path import follow_path
from tensorts.models.lrtar.problem import Problem
from tensorts.models.lrtar.search import Solution, TuckerSearch
from tensorts.models.lrtar.unfoldings import matricisations
from tensorts.numerics.algebra import r_order
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.typing import Array, Dims

LEAST_SQUARES = ("OLS", "RRR", "LTR")
PENALISED = ("SN", "MN", "SSN", "TSSN")


@dataclass(frozen=True, kw_only=True)
class LRTAR(Searching):
    method: str = "TSSN"
    ranks: Dims | None = None
    lambda_: float | None = None
    #: A number, "scaled", or None for the paper's rule, which is how files hold it.
    gamma: float | str | None = None
    criterion: str = "BIC"
    niter: int = 2000
    tol: float = 1e-5

    def describe(self) -> str:
        return f"LRTAR by {self.method}"

    @property
    def tags(self) -> Tags:
        penalised, remedy = (
            self.method in PENALISED,
            "refit with method='LTR' and the ranks that it found",
        )
        return Tags(
            unrestricted=self.method == "OLS",
            # A free core ties them too loosely: with a cell unseen, EM can drift without end.
            ties_cells=False,
            tuned=("lambda_",) if penalised and self.lambda_ is None else (),
            shrinkage=remedy if penalised else None,
            local_optima=self.method == "LTR",
        )

    def check(self, sample: Sample) -> None:
        penalised = self.method in PENALISED
        copies = 12 + 26 * penalised * len(matricisations(self.method, sample.dims))
        what = f"{self.describe()} on the p = {sample.cells} cells of {sample.name}"
        limits.require(what, copies * sample.cells**2, "tenAR_est needs no p x p matrix. ")
        name = self.describe() + ("" if penalised else " (SN, MN, SSN and TSSN need less)")
        sample.require_length(3 if penalised else var_length(sample, [1]), name)

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        moments = Moments(sample, (0, 1))
        problem = Problem.from_moments(moments)
        if self.method in PENALISED:
            (tensor, details), warning = self._penalised(problem), None
        else:
            # Only EM goes on from its last step; a rolling window equals a fresh fit.
            warm = start["A"] if start is not None and sample.filled else None
            ols = solve_var(moments, [1]).T
            tensor, details, warning = self._least_squares(problem, ols, warm)
        # What lies below a solver's tolerance is its error, not a dimension.
        size = float(np.linalg.norm(tensor))
        floor = size * (min(10 * self.tol, 1e-3) if self.method in PENALISED else 1e-12)
        ranks = self.ranks if self.method == "TSSN" else None
        core, factors = tucker.hosvd(tensor, ranks, max(floor, details["gamma"] or 0))
        if core.shape != tensor.shape:  # The factors of a truncated tensor differ slightly.
            tensor = tucker.compose(core, factors)
            core, factors = tucker.hosvd(tensor, core.shape, 1e-12 * size)
        matrix = r_order(tensor.reshape(problem.gram.shape).T, sample.dims)
        fields = {"A": np.ascontiguousarray(tensor), "Phi": matrix, "G": core, "U": factors}
        bic = problem.score("BIC", problem.loss(tensor), details["df"])
        rest = {"ranks": core.shape, "BIC": bic, "method": self.method}
        return LRTARFit({**fields, **rest, **details}, moments.sample, self, warning)

    def _least_squares(
        self, problem: Problem, matrix: Array, warm: Array | None
    ) -> tuple[Array, dict[str, Any], str | None]:
        size = problem.cells
        rank = size if self.ranks is None else matrix_rank(self.ranks)
        tensor = problem.tensor(reduce_rank(problem, matrix, rank) if rank < size else matrix)
        df = rank * (2 * size - rank)
        outcome = Outcome(Solution(tensor, 0, True))
        if self.method == "LTR" and self.ranks:
            ols = problem.tensor(matrix)
            multistart = TuckerSearch(problem, ols, self.ranks, self.niter, self.tol)
            plain = multistart.run(tensor if warm is None else warm, self.niter)
            outcome = self.improve(multistart, plain)
            df = tucker.free_parameters(problem.dims, self.ranks)
        unused = dict.fromkeys(("lambda_", "gamma", "path"))
        tensor, niter, converged = outcome.solution
        details = {**unused, "df": float(df), "niter": niter, "converged": converged}
        return tensor, details | outcome.fields, outcome.warning

    def _penalised(self, problem: Problem) -> tuple[Array, dict[str, Any]]:
        solver, path, gamma = ADMM(problem, self.method), None, None
        if self.lambda_ is None:
            solution, path = follow_path(solver, self.criterion, self.niter, self.tol)
        else:
            solution = solver.solve(self.lambda_, self.niter, self.tol)
        if self.method == "TSSN" and self.ranks is None:
            gamma = self._gamma(problem, solution.tensor, solution.lambda_)
        return solution.tensor, {
            "lambda_": solution.lambda_,
            "gamma": gamma,
            "path": path,
            "df": solution.df,
            "niter": solution.iterations,
            "converged": solution.converged and bool(path is None or path["converged"].all()),
        }

    def _gamma(self, problem: Problem, tensor: Array, lambda_: float) -> float:
        if isinstance(self.gamma, float):
            return self.gamma
        if self.gamma is None:
            return problem.paper_gamma(lambda_)
        return problem.scaled_gamma(lambda_, tensor)
