"""The search for the best optimum of the low-Tucker-rank estimator."""

import math
from typing import NamedTuple

import numpy as np

from tensorts.fits.multistart import MultiStart, Run
from tensorts.models.lrtar.least_squares import low_tucker_rank
from tensorts.models.lrtar.problem import Problem
from tensorts.numerics.algebra import transform
from tensorts.numerics.multistart import OneByOne, race
from tensorts.support.random import FIXED_SEED, Stream
from tensorts.support.typing import Array, Dims

#: The sweeps that judge a start, and those that a fit's moments and decompositions are worth.
TRIAL, SETUP = 3, 5


class Solution(NamedTuple):
    tensor: Array
    sweeps: int
    converged: bool


class TuckerSearch(MultiStart[Solution]):
    def __init__(self, problem: Problem, ols: Array, ranks: Dims, niter: int, tol: float) -> None:
        self.problem, self.ols, self.ranks, self.niter, self.tol = problem, ols, ranks, niter, tol
        self.count = problem.n * problem.cells

    def run(self, start: Array, max_sweeps: int) -> Solution:
        return Solution(*low_tucker_rank(self.problem, start, self.ranks, max_sweeps, self.tol))

    def score(self, solution: Solution) -> Run[Solution]:
        # The floor is the rounding of the moments, below which losses cannot be compared.
        loss = max(self.problem.loss(solution.tensor), 1e-8 * self.problem.total)
        return Run(solution, math.log(loss / self.problem.cells), solution.converged)

    def _trials(self, count: int, kept: tuple[int, int]) -> list[Solution]:
        """Two rounds of short runs from the least-squares tensor, projected on random subspaces."""
        stream, starts = Stream(np.random.default_rng(FIXED_SEED)), []
        for _ in range(count):
            bases = map(stream.orthonormal, self.ols.shape, self.ranks)
            tensor = transform(self.ols, [basis @ basis.T for basis in bases], first_axis=0)
            starts.append(Solution(tensor, 0, False))
        runs = OneByOne(
            starts, lambda s: self.run(s.tensor, TRIAL), lambda s: self.score(s).objective
        )
        return list(race(runs, [(1, each) for each in kept]).solutions)

    def finalists(self, plain: Solution) -> list[Solution]:
        count = min(4 * (plain.sweeps + SETUP) // (TRIAL + 1), 32)
        return [self.run(each.tensor, self.niter) for each in self._trials(count, (count // 3, 2))]

    def challenger(self, plain: Solution) -> Solution | None:
        count = min((plain.sweeps + SETUP) // (3 * TRIAL + 3), 4) * plain.converged
        return next(iter(self._trials(count, (1, 1))), None)
