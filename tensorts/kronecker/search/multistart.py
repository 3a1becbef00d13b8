"""The search for the best optimum of any model that is made of Kronecker terms."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np

from tensorts.fits.multistart import MARGIN, MultiStart, Run
from tensorts.kronecker.search.batch import Batch
from tensorts.kronecker.search.starts import Start, as_points, projection_starts, random_points
from tensorts.kronecker.sweeps.alternation import equations_for
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.moments import Source
from tensorts.numerics.multistart import Mixing, Momentum, race
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims

MOST_STARTS, CHECK_STARTS = 64, 16
#: The plain fits' worth of work that the race may take, and that the check may.
SEARCH_WORK, CHECK_WORK = 5.0, 0.2
#: A residual square below this share of the data's is too blurred by rounding to compare.
COMPARABLE = 1e-8


class Solved(Protocol):
    @property
    def terms(self) -> Terms: ...
    @property
    def covariances(self) -> list[Array] | None: ...
    @property
    def sweeps(self) -> int: ...
    @property
    def converged(self) -> bool: ...


S = TypeVar("S", bound=Solved)


def log_variance(source: Source, terms: Terms, noise: Sequence[Array] | None) -> float:
    """Of the residuals, per cell: their mean square, or their generalised variance."""
    precisions = noise and [np.linalg.inv(matrix) for matrix in noise]
    scatter = equations_for(source, terms).scatter(0, precisions)
    squares = np.vdot(scatter, precisions[0]) if precisions else scatter.trace()
    log_det = sum(linalg.log_determinant(matrix) / len(matrix) for matrix in noise or ())
    return math.log(max(squares / (source.n * source.sample.cells), 1e-300)) + log_det


class TermSearch(MultiStart[S]):
    """A batch finds start values, and the model's own solver has the last word."""

    def __init__(
        self, source: Source, counts: Dims, likelihood: bool, niter: int, ranks: Dims | None = None
    ) -> None:
        self.source, self.counts, self.likelihood, self.niter = source, counts, likelihood, niter
        self.ranks = ranks
        self.count = source.n * source.sample.cells
        #: Further starts that go straight to the last round.
        self.guides: list[Start] = []
        #: Where only the objective matters, a run has converged once ten sweeps raise the
        #: log-likelihood by less than this.
        self.precision = 0.0

    @abstractmethod
    def finish(self, start: Start, max_sweeps: int) -> S:
        """The model's own solver."""

    @cached_property
    def batch(self) -> Batch:
        return self.make_batch()

    def make_batch(self) -> Batch:
        return Batch(self.source, self.counts, self.likelihood, self.ranks)

    def score(self, solution: S) -> Run[S]:
        value = log_variance(self.source, solution.terms, solution.covariances)
        return Run(solution, value, solution.converged, solution.terms.diverging() is not None)

    def _affordable(self, plain: S, work: float, sweeps_each: float) -> int:
        """How many starts cost `work` plain fits. It counts sweeps, so it is deterministic."""
        source = self.source
        if not source.shares_reads:
            return int(work * (plain.sweeps + 3) / sweeps_each)
        share = min(source.sample.cells / 500, 0.2)
        return int(work * (plain.sweeps + source.n / 30) / (sweeps_each * share))

    def _is_plain(self, plain: S) -> bool:
        """Whether there is nothing to look for: a linear model, or an exact fit."""
        if len(plain.terms.dims) == 1 or not plain.terms.lags:
            return True
        squares = math.exp(log_variance(self.source, plain.terms, None)) * self.count
        return squares < COMPARABLE * self.batch.total

    def _finished(self, point: Array, max_sweeps: int) -> S | None:
        try:
            return self.finish(self.batch.read(point), max_sweeps)
        except (InputError, np.linalg.LinAlgError):  # A start that heads for singular noise.
            return None

    def finalists(self, plain: S) -> list[S]:
        if self._is_plain(plain):
            return []
        batch = self.batch
        n = min(max(self._affordable(plain, SEARCH_WORK, 11), 2), MOST_STARTS)
        rounds = [(6, max(3 * n // 8, 2)), (8, max(n // 6, 2)), (10, max(n // 12, 1))]
        points = [random_points(batch, n)]
        if starts := projection_starts(batch):
            points.append(as_points(batch, starts))
        runs = race(Momentum(batch.sweep, np.vstack(points), batch.moving), rounds)
        last = [runs.points[np.isfinite(runs.values)]]
        if starts := self.guides + [(plain.terms, plain.covariances)] * (not plain.converged):
            last.append(as_points(batch, starts))
        return self._converged(np.vstack(last))

    def _converged(self, points: Array) -> list[S]:
        batch, limit, flat = self.batch, 2 * self.niter, 2 * self.precision / self.count
        runs = race(Mixing(batch.sweep, points, batch.moving, 1e-7, flat), [(limit, len(points))])
        solutions = []
        for end, done in runs.ends.values():
            # A run that has not settled gains little from the slower solver.
            found = self._finished(end, self.niter if done < limit and not flat else 1)
            if found is not None:
                converged = found.converged or bool(flat and done < limit)
                solutions.append(replace(found, sweeps=found.sweeps + done, converged=converged))  # type: ignore[type-var]
        return solutions

    def lowest(self, plain: S) -> S:
        """The search's best run, converged or not."""
        return min([*self.finalists(plain), plain], key=lambda run: self.score(run).objective)

    def descend(self, start: Start) -> S | None:
        """From one start, by the accelerated sweep; None where that does not apply or fails."""
        if len(start[0].dims) == 1 or not start[0].lags:
            return None
        return next(iter(self._converged(as_points(self.batch, [start]))), None)

    def challenger(self, plain: S) -> S | None:
        # On small frames more starts and sweeps cost a few milliseconds.
        small = self.source.sample.cells <= 128
        n = min(
            self._affordable(plain, CHECK_WORK * (4 if small else 1), 4), CHECK_STARTS * (1 + small)
        )
        if not (n and plain.converged) or self._is_plain(plain):
            return None
        batch, later = self.batch, min(max(plain.sweeps // 10, 8 if small else 1), 10)
        rounds = [(3, max(n // 4, 1)), (later, 1)]
        runs = race(Momentum(batch.sweep, random_points(batch, n), batch.moving), rounds)
        bar = self.bar(plain) - 2 * MARGIN / self.count
        return self._finished(runs.points[0], 2) if runs.values[0] < bar else None

    def bar(self, plain: S) -> float:
        """What the batch's objective must beat."""
        return self.score(plain).objective
