"""The search for MARAC's best optimum."""

from collections.abc import Sequence

import numpy as np

from tensorts.fits.multistart import Run
from tensorts.kronecker.search.batch import Batch
from tensorts.kronecker.search.multistart import TermSearch
from tensorts.kronecker.search.starts import Start, as_points
from tensorts.models.marac.products import Products
from tensorts.models.marac.solver import Solver, State
from tensorts.numerics import linalg
from tensorts.numerics.moments import Groups
from tensorts.support.typing import Array, Dims


class Partialled:
    """The source with the covariates regressed out of every lag, as unpenalised maps would."""

    def __init__(self, source: Products) -> None:
        self.plain, self.sample, self.n = source.plain, source.sample, source.n
        self.shares_reads, moments = source.plain.shares_reads, source.moments
        whitener = linalg.split_null(moments.gram)[0] if len(moments.gram) else moments.gram
        self.frames = {lag: np.tensordot(whitener.T, f, 1) for lag, f in moments.frames.items()}

    def cross(self, groups: Groups, lag: int, mode: int, weights: Sequence[Array]) -> Array:
        result = self.plain.cross(groups, lag, mode, weights)
        for left, rows in groups:
            first, second = (self.frames[at].swapaxes(1, mode + 1) for at in (left, lag))
            result[rows] -= (first @ weights[0][rows, None] @ second.mT).sum(axis=1)
        return result


class MARACSearch(TermSearch[State]):
    """Starts are ranked without the penalty, and then solved and compared with it."""

    def __init__(
        self, solver: Solver, counts: Dims, penalty: float, niter: int, tol: float
    ) -> None:
        super().__init__(Partialled(solver.source), counts, True, niter)
        self.solver, self.penalty, self.tol = solver, penalty, tol

    def make_batch(self) -> Batch:
        return Batch(self.source, self.counts, True, diagonal=self.solver.diagonal)

    def finish(self, start: Start, max_sweeps: int) -> State:
        terms, noise = start
        assert noise is not None
        maps = self.solver.update_maps(terms, self.solver.precisions(noise), self.penalty)[0]
        return self.solver.solve(State(terms, maps, noise), self.penalty, max_sweeps, self.tol)

    def score(self, solution: State) -> Run[State]:
        value = 2 * solution.objective[-1] / self.source.sample.cells - 1
        return Run(solution, value, solution.converged)

    def bar(self, plain: State) -> float:
        point = as_points(self.batch, [(plain.terms, plain.covariances)])
        return float(self.batch.sweep(self.batch.sweep(point)[0])[1][0])
