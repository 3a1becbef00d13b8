"""The settings of a TenAR model, and the path from a series to its fit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.multistart import Outcome, Searching
from tensorts.fits.warnings import warn_of_model
from tensorts.kronecker.lengths import required_length
from tensorts.kronecker.projection import as_regression, project
from tensorts.kronecker.r_defects import truncating_solve
from tensorts.kronecker.search.multistart import TermSearch
from tensorts.kronecker.search.starts import Start
from tensorts.kronecker.sweeps.alternation import Solution, alternate
from tensorts.kronecker.terms import Nested, Terms
from tensorts.kronecker.var import solve_var, starting_var, var_length
from tensorts.models.tenar import r_defects
from tensorts.models.tenar.fit import TenARFit
from tensorts.models.tenar.tracking import Tracker
from tensorts.numerics import linalg
from tensorts.numerics.moments import Moments, Source, expanding, make_source
from tensorts.numerics.sample import Sample
from tensorts.support.errors import ConvergenceWarning, warn
from tensorts.support.lags import lag_text
from tensorts.support.random import Stream, estimation_stream
from tensorts.support.typing import Array, Dims


@dataclass(frozen=True, kw_only=True)
class TenAR(Searching):
    counts: Dims = (1,)
    #: Whether the lags without terms are left out of the moments, and so of the projected VAR.
    subset: bool = False
    method: str = "LSE"
    niter: int = 150
    tol: float = 1e-6
    seed: int | None = None
    init_A: Nested | None = None
    init_sig: list[Array] | None = None

    @property
    def var_lags(self) -> list[int]:
        every = range(1, len(self.counts) + 1)
        return self.coefficient_lags if self.subset and any(self.counts) else list(every)

    @property
    def lags(self) -> Dims:
        return (0, *self.var_lags)

    @property
    def rolls_in_r(self) -> bool:
        return self.method != "PROJ" and not self.subset

    @property
    def has_start(self) -> bool:
        return self.init_A is not None or self.init_sig is not None

    @property
    def coefficient_lags(self) -> list[int]:
        return [lag for lag, count in enumerate(self.counts, 1) if count]

    def describe(self) -> str:
        lags = self.var_lags
        terms = ", ".join(str(self.counts[lag - 1]) for lag in lags)
        return f"TenAR({lag_text(lags)}) with R = {terms} by {self.method}"

    def seeded(self, seed: int) -> Self:
        return replace(self, seed=seed) if self.seed is None else self

    def give_warnings(self, fit: Fit, doubt: str | None) -> None:
        terms = fit.predictor.process
        assert isinstance(terms, Terms)
        if found := terms.diverging():
            warn(
                f"{self.describe()} has no optimum here: the terms of lag {found[0]} diverge and "
                f"cancel, and are {found[1]:.0f} times the size of their sum. Forecasts can be "
                "used, but not the matrices or their standard errors; fit fewer terms"
                + ", or pass search=True"
                * (not self.search),
                ConvergenceWarning,
            )
            warn_of_model(fit)
        else:
            super().give_warnings(fit, doubt)

    def check(self, sample: Sample) -> None:
        if self.method == "PROJ":
            needed = var_length(sample, self.var_lags)
        else:
            needed = required_length(sample.dims, self.counts, self.method == "MLE")
        sample.require_length(needed, self.describe())

    def projection_start(self, source: Source, stream: Stream) -> Terms | None:
        dims = source.sample.dims
        var = starting_var(source, self.var_lags) if len(dims) == 3 else None
        return None if var is None else project(var, dims, self.counts, stream, self.var_lags)[0]

    def solve(
        self, source: Source, start: Terms | None, noise: list[Array] | None = None
    ) -> Solution:
        """Run the sweeps, from 0.5 I and unit covariances unless others are given."""
        dims = source.sample.dims
        if self.method == "MLE":
            noise = noise or [np.eye(size) for size in dims]
        solve = truncating_solve if self.r_compat else linalg.solve
        start = start or Terms.scalar(0.5, dims, self.counts)
        return alternate(source, start, noise, self.niter, self.tol, solve)

    def fit_with(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        if self.method == "PROJ":
            return self._projection_fit(sample, check)
        source, n_modes = make_source(sample, self.lags), len(sample.dims)
        noise = self.init_sig
        if isinstance(start, TenARFit):
            terms: Terms | None = start.terms
            noise = list(start.separable_covariance() or ()) or noise
        elif self.init_A is not None:
            terms = Terms.from_nested(self.init_A, sample.dims)
        else:
            terms = self.projection_start(source, estimation_stream(self.seed))
        plain = self.solve(source, terms, noise)
        outcome = self.improve(TenARSearch(self, source), plain, check)
        r_crashes = n_modes == 1 or 0 in self.counts or (n_modes == 3 and terms is None)
        return self.as_fit(sample, outcome, self.r_compat and not r_crashes), outcome.doubt

    def as_fit(self, sample: Sample, outcome: Outcome[Solution], as_r: bool = False) -> TenARFit:
        solution, n_modes = outcome.solution, len(sample.dims)
        identify = Terms.orthogonal if n_modes == 2 and not as_r else Terms.normalised
        fields: dict[str, Any] = {"A": identify(solution.terms).nested()}
        if solution.covariances:
            fields["SIGMA"] = solution.covariances
        fields |= {"niter": solution.sweeps + 1, "method": self.method}
        fields["converged"] = solution.converged
        if as_r:
            fields["last.sweep"] = list(solution.last_sweep)
        return TenARFit(fields | outcome.fields, sample, self)

    def _projection_fit(self, sample: Sample, check: bool) -> tuple[Fit, str | None]:
        source = Moments(sample, self.lags)
        if self.r_compat and len(sample.dims) == 2 and 0 not in self.counts:
            var = solve_var(source, self.var_lags)
            swapped = r_defects.swapped_projection(var, sample.dims, self.counts)
            return TenARFit({"A": swapped, "method": "PROJ", "converged": True}, sample, self), None
        outcome = self._project(source, estimation_stream(self.seed), check)
        found = outcome.solution
        terms = found.terms.normalised() if found.sweeps else found.terms
        fields = {"A": terms.nested(), "method": "PROJ", "converged": found.converged}
        return TenARFit(fields | outcome.fields, sample, self), outcome.doubt

    def _project(self, source: Source, stream: Stream, check: bool = False) -> Outcome[Solution]:
        var, dims = solve_var(source, self.var_lags), source.sample.dims
        terms, converged = project(var, dims, self.counts, stream, self.var_lags)
        plain = Solution(terms, None, 0, converged, ([], []))
        if len(dims) < 3 or not (check or self.search):  # Two modes have a closed form.
            return Outcome(plain)
        solver = replace(self, method="LSE", r_compat=False)
        regression = as_regression(source, var, self.lags)
        return self.improve(TenARSearch(solver, regression), plain, check)

    def _refit(self, source: Source, last: Solution, tracker: Tracker) -> Solution:
        # A search takes its budget from the number of plain sweeps.
        near = None if self.search else tracker.follow(source, last, self.niter, self.tol)
        return near or self.solve(source, last.terms, last.covariances)

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        # The user's start values are not used: they may come from the whole sample.
        stream, solution = estimation_stream(self.seed), None
        model = replace(self, niter=TenAR.niter, tol=TenAR.tol) if self.r_compat else self
        dense, tracker = self.method == "PROJ", None
        for source in expanding(windows, self.lags, dense=dense):
            if dense:
                solution = self._project(source, stream).solution
            else:
                if solution is None or self.r_compat:
                    solution = model.solve(source, model.projection_start(source, stream))
                else:
                    tracker = tracker or Tracker(solution)
                    solution = model._refit(source, solution, tracker)
                solution = model.improve(TenARSearch(model, source), solution, False).solution
            yield Predictor(solution.terms, converged=solution.converged)


class TenARSearch(TermSearch[Solution]):
    def __init__(self, model: TenAR, source: Source) -> None:
        super().__init__(source, model.counts, model.method == "MLE", model.niter)
        self.model = model

    def finish(self, start: Start, max_sweeps: int) -> Solution:
        return replace(self.model, niter=max_sweeps).solve(self.source, *start)
