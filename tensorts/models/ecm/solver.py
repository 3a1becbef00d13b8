"""Alternating the two modes' regressions from many starts, and keeping the best end."""

from typing import NamedTuple

import numpy as np

from tensorts.models.ecm.problem import Problem, Side
from tensorts.numerics.multistart import Runs, race
from tensorts.support.typing import Array

#: A start is dropped once it trails the best by this many times its recent gain per sweep.
PATIENCE = 20
#: The share of that gain which is remembered for one more sweep.
MEMORY = 0.5
#: Two starts have met when each of their matrices has at least this cosine with the other's.
MET = 0.99


class Solution(NamedTuple):
    #: The two modes, each as a batch of one.
    sides: list[Side]
    #: The log of the residuals' variance per cell; under maximum likelihood, the generalised one.
    objective: float
    sweeps: int
    converged: bool


def _followers(problem: Problem, second: Side, value: Array) -> Array:
    """The starts that have met a better one, and so would only repeat its work."""
    units = problem.products.units[1]
    terms = second.matrices.reshape(len(value), len(units), -1, len(units)).transpose(2, 0, 1, 3)
    rows = (terms * (units / units[:, None])).reshape(len(terms), len(value), -1)
    products = (rows @ rows.mT) ** 2
    squares = np.sqrt(products.diagonal(0, 1, 2))
    met = (products >= MET**2 * squares[:, :, None] * squares[:, None]).all(axis=0)
    return np.asarray((met & (value < value[:, None])).any(axis=1))


class _Sweeps(Runs):
    """Each start runs until a plain sweep gains under `tol`, or until it falls behind.

    The levels are nearly collinear, so plain sweeps creep along a valley. Each therefore begins
    ahead of the last, by Nesterov's momentum; one that overshoots is undone, and the momentum lost.
    """

    def __init__(self, problem: Problem, second: Side, max_sweeps: int, tol: float) -> None:
        self.problem, self.max_sweeps, self.tol, self.sweeps = problem, max_sweeps, tol, 0
        self.first = problem.step(0, second)
        self.second = problem.step(1, self.first)
        self.values = problem.objective(self.first, self.second)
        self.move, self.settled = np.zeros_like(second.matrices), np.zeros(len(self.values), bool)
        self.streak, self.pace = np.zeros((2, len(self.values)))
        #: The best of the starts that have ended.
        self.best = Solution([], np.inf, 0, False)

    def keep(self, rows: Array) -> None:
        super().keep(rows)
        self.first, self.second = self.first.take(rows), self.second.take(rows)

    def _going(self) -> Array:
        values, ended = self.values, self.settled | (self.sweeps == self.max_sweeps)
        k = int(np.where(ended, values, np.inf).argmin())
        # Rounding does not displace one that converged.
        if ended[k] and values[k] < self.best.objective - self.tol:
            sides = [self.first.take([k]), self.second.take([k])]
            self.best = Solution(sides, float(values[k]), self.sweeps, bool(self.settled[k]))
        going = ~ended
        if self.sweeps > 2:
            going &= values - min(values.min(), self.best.objective) <= PATIENCE * self.pace
        if self.sweeps > 1 and len(values) > 1:
            going &= ~_followers(self.problem, self.second, values)
        return going

    def advance(self) -> bool:
        self.sweeps += 1
        if not (going := self._going()).any():
            return False
        if not going.all():
            self.keep(going)
        problem, second, streak = self.problem, self.second, self.streak
        ahead = second.matrices + (streak / (streak + 2))[:, None, None] * self.move
        rows = problem.step(0, Side(ahead, second.noise))
        columns = problem.step(1, rows)
        now = problem.objective(rows, columns)
        if (worse := now > self.values).any():
            for new, old in zip((*rows, *columns, now), (*self.first, *second, self.values)):
                new[worse] = old[worse]
        gain, self.move = self.values - now, columns.matrices - second.matrices
        self.settled, self.streak = (
            (gain <= self.tol) & (streak == 0),
            (streak + 1) * (gain > self.tol),
        )
        self.pace = np.maximum(gain, MEMORY * self.pace)
        self.first, self.second, self.values = rows, columns, now
        return True


def solve(problem: Problem, second: Side, max_sweeps: int, tol: float) -> Solution:
    """From a batch of starts of the `second` mode."""
    return race(_Sweeps(problem, second, max_sweeps, tol), [(max_sweeps, 1)]).best
