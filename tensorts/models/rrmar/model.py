"""The settings of a matrix autoregression, and the path from a series to its fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.model import Tags
from tensorts.fits.multistart import Outcome, Searching
from tensorts.kronecker.lengths import required_length
from tensorts.kronecker.projection import nearest_kronecker, unit_first
from tensorts.kronecker.r_defects import truncating_solve
from tensorts.kronecker.search.multistart import TermSearch
from tensorts.kronecker.search.starts import Start
from tensorts.kronecker.var import solve_var, starting_var, var_length
from tensorts.models.rrmar.fit import MARFit, RRMARFit
from tensorts.models.rrmar.r_defects import misread_projection
from tensorts.models.rrmar.solvers import Solution, one_term, reduced_rank, unrestricted
from tensorts.numerics import linalg
from tensorts.numerics.moments import Source, make_source
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array, Dims

LAGS = (0, 1)


def rank_start(source: Source) -> list[Array]:
    """R's projection, whose signs carry into the result, or else the unrestricted fit."""
    dims = source.sample.dims
    if (var := starting_var(source, [1])) is not None:
        matrices = misread_projection(var, dims)
        if 0 < one_term(matrices).spectral_radius() < 1:
            return matrices
    return unrestricted(source, [np.eye(size) for size in dims], None, 50, 1e-6).matrices


@dataclass(frozen=True, kw_only=True)
class MAR(Searching):
    method: str
    ranks: Dims | None = None
    niter: int = 200
    tol: float = 1e-4
    #: Start values for (A1, A2) and for (Sig1, Sig2).
    init_A: tuple[Array | None, ...] = (None, None)
    init_sig: tuple[Array | None, ...] = (None, None)

    @property
    def tags(self) -> Tags:
        # R refits every matrix model as a reduced-rank one.
        rolling = {"method": "RR" + self.method[-3:], "niter": MAR.niter, "tol": MAR.tol}
        return Tags(
            terms=(1,), local_optima=True, r_rolling=None if self.method == "PROJ" else rolling
        )

    def describe(self) -> str:
        ranks = f" with ranks {self.ranks[0]}, {self.ranks[1]}" if self.ranks else ""
        return f"MAR(1){ranks} by {self.method}"

    def check(self, sample: Sample) -> None:
        sample.require_matrices(self.describe())
        if self.method == "PROJ":
            needed = var_length(sample, [1])
        else:
            needed = required_length(sample.dims, [1], self.method.endswith("MLE"))
        sample.require_length(needed, self.describe())

    def solve(self, source: Source, start: Solution | None = None) -> Solution:
        dims = source.sample.dims
        if self.method == "PROJ":
            var = solve_var(source, [1])
            if self.r_compat:
                return Solution(misread_projection(var, dims), None, 0, True)
            pair = nearest_kronecker(var, (dims[0], dims[1]), 1)[0]
            return Solution(unit_first(pair), None, 0, True)
        start = start or self._first_start(source)
        if self.ranks is None:
            return unrestricted(source, start.matrices, start.covariances, self.niter, self.tol)
        solve = truncating_solve if self.r_compat else linalg.solve
        return reduced_rank(
            source, start.matrices, start.covariances, self.ranks, self.niter, self.tol, solve
        )

    def _first_start(self, source: Source) -> Solution:
        eyes = [np.eye(size) for size in source.sample.dims]
        matrices, noise = eyes, None
        if self.ranks:
            complete = all(given is not None for given in self.init_A)
            matrices = _filled(self.init_A, eyes if complete else rank_start(source))
        if self.method.endswith("MLE"):
            noise = _filled(self.init_sig, eyes)
        return Solution(matrices, noise, 0, False)

    def best(self, source: Source, start: Solution | None = None) -> Outcome[Solution]:
        plain = self.solve(source, start)
        if self.method == "PROJ":
            return Outcome(plain)
        used = (*self.init_A * bool(self.ranks), *self.init_sig * self.method.endswith("MLE"))
        user_start = any(given is not None for given in used)
        return self.improve(MARSearch(self, source), plain, user_start)

    def _resumed(self, start: Fit) -> Solution:
        noise = list(start.separable_covariance() or map(np.eye, start.sample.dims))
        return Solution(
            start.terms.term(0), noise if self.method.endswith("MLE") else None, 0, False
        )

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        if self.method.startswith("RR") and self.ranks is None:
            return replace(self, ranks=sample.dims).fit(sample, start)
        warm = None
        if start is not None and not self.r_compat:
            warm = sample.cache.get("solution") or self._resumed(start)
        outcome = self.best(make_source(sample, LAGS, dense=self.method == "PROJ"), warm)
        sample.cache["solution"] = solution = outcome.solution
        first, second = (solution.terms.normalised() if self.ranks else solution.terms).term(0)
        fields: dict[str, Any] = {"A1": first, "A2": second}
        fields |= dict(zip(("Sig1", "Sig2"), solution.covariances or ()))
        if self.method != "PROJ":
            fields["niter"] = solution.sweeps + (self.ranks is None)
        fields |= {"method": self.method, "converged": solution.converged, **outcome.fields}
        return (RRMARFit if self.ranks else MARFit)(fields, sample, self, outcome.warning)


class MARSearch(TermSearch[Solution]):
    def __init__(self, model: MAR, source: Source) -> None:
        super().__init__(source, (1,), model.method.endswith("MLE"), model.niter, model.ranks)
        self.model = model

    def finish(self, start: Start, max_sweeps: int) -> Solution:
        first = Solution(start[0].term(0), start[1], 0, False)
        return replace(self.model, niter=max_sweeps).solve(self.source, first)


def _filled(given: tuple[Array | None, ...], defaults: list[Array]) -> list[Array]:
    return [default if value is None else value for value, default in zip(given, defaults)]
