"""Fitting the candidates of `tenAR_select`, each at its best optimum."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tensorts.fits.multistart import MARGIN, Outcome
from tensorts.kronecker.criteria import criterion
from tensorts.kronecker.projection import project
from tensorts.kronecker.search.multistart import log_variance
from tensorts.kronecker.sweeps.alternation import Solution, noise_alone
from tensorts.kronecker.terms import Terms
from tensorts.models.tenar.model import TenAR, TenARSearch
from tensorts.numerics.moments import Source
from tensorts.support.parallel import run_tasks
from tensorts.support.random import RStream
from tensorts.support.typing import Array, Dims

MOST_RESTARTS = 3


def order_of(counts: Dims) -> int:
    return max((lag + 1 for lag, count in enumerate(counts) if count), default=0)


@dataclass(frozen=True)
class Candidate:
    solution: Solution
    log_variance: float
    n: int

    def row(self) -> dict[str, Any]:
        terms = self.solution.terms
        counts, cells = terms.counts, terms.cells
        per_cell = (sum(size**2 for size in terms.dims) - len(terms.dims) + 1) / cells
        squares = math.exp(self.log_variance) * self.n * cells
        return {
            "P": order_of(counts),
            "R": counts,
            "IC1": criterion(squares, self.n, cells, sum(counts)),
            "IC2": criterion(squares, self.n, cells, sum(counts) * per_cell),
            "converged": self.solution.converged,
        }

    def beats(self, other: "Candidate") -> bool:
        count = self.n * self.solution.terms.cells
        return count * (other.log_variance - self.log_variance) / 2 > MARGIN


def leader(fits: list[Candidate]) -> Candidate:
    return min(fits, key=lambda found: found.row()["IC1"])


def _resized(terms: Terms, counts: Dims, seed: int) -> Terms:
    """The largest of `terms` at each lag, filled up with random terms of size zero."""
    stream, (*others, last) = RStream(seed), terms.dims
    nested = [lag[:count] for lag, count in zip(terms.normalised().nested(), counts)]
    for lag, count in zip(nested, counts):
        while len(lag) < count:
            lag.append([*(stream.normal(d, d) for d in others), np.zeros((last, last))])
    return Terms.from_nested(nested, terms.dims)


def improved(model: TenAR, source: Source, plain: Solution, guide: Solution) -> Outcome[Solution]:
    """The better of `plain` and a fit from another candidate's terms, or a search from both."""
    multistart = TenARSearch(model, source)
    start = _resized(guide.terms, model.counts, model.seed or 0), guide.covariances
    if model.search:
        multistart.guides.append(start)
        return multistart.search(plain)
    runs = multistart.score(plain), multistart.score(model.solve(source, *start))
    return Outcome(runs[multistart.gain(*runs) > MARGIN].solution)


def _candidate(source: Source, solution: Solution) -> Candidate:
    noise = solution.covariances
    if noise and not solution.terms.lags:  # No sweep has estimated the noise.
        noise = noise_alone(source, solution.terms)
    return Candidate(solution, log_variance(source, solution.terms, noise), source.n)


def _for_criteria(model: TenAR, source: Source) -> TenARSearch:
    """A thousandth of the lower penalty for a term is precise enough."""
    multistart, dims = TenARSearch(model, source), source.sample.dims
    penalty = math.log(source.n) * min(source.sample.cells, sum(size**2 for size in dims))
    multistart.precision = penalty / 1000
    return multistart


def _fit_first(largest: TenAR, source: Source, var: Array | None, counts: Dims) -> Candidate:
    model, dims = replace(largest, counts=counts), source.sample.dims
    stream = RStream(largest.seed or 0)
    start = None if var is None else project(var, dims, counts, stream, largest.var_lags)[0]
    # Under a search the plain sweeps only set its budget: it converges faster than they do.
    plain = replace(model, niter=min(model.niter, 15) if model.search else model.niter)
    solution = plain.solve(source, start)
    if model.search:
        solution = _for_criteria(model, source).lowest(solution)
    return _candidate(source, solution)


def _fit_again(largest: TenAR, source: Source, guide: Solution, counts: Dims) -> Candidate:
    model = replace(largest, counts=counts)
    start = _resized(guide.terms, counts, model.seed or 0), guide.covariances
    solution = _for_criteria(model, source).descend(start) if model.search else None
    return _candidate(source, solution or model.solve(source, *start))


def fit_candidates(
    largest: TenAR, source: Source, var: Array | None, grid: list[Dims], n_jobs: Any, progress: bool
) -> list[Candidate]:
    """Fit each candidate, then again from the best fit so far, until that stops improving.

    A criterion compares minima, and a candidate caught in a local one looks too small a model.
    """
    run = partial(run_tasks, tasks=grid, n_jobs=n_jobs, label="tenAR_select", progress=progress)
    fits = run(partial(_fit_first, largest, source, var))
    for _ in range(MOST_RESTARTS):
        best = leader(fits)
        again = run(partial(_fit_again, largest, source, best.solution))
        fits = [new if new.beats(old) else old for old, new in zip(fits, again)]
        if leader(fits) is best:
            break
    return fits
