"""Multi-start search: several starts of one descent method, of which the best are kept.

`race` is the one loop. A subclass of `Runs` says how its starts take a step.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from tensorts.support.typing import Array

#: Maps a stack of points, one per row, to the points one iteration later and their objective.
Sweep = Callable[[Array], tuple[Array, Array]]
R = TypeVar("R", bound="Runs")
#: A start is judged by where this many more of its last gains would take it.
PROMISE = 3
MEMORY = 10
#: A rise of the objective below this is rounding error.
SLACK = 1e-13


class Runs(ABC):
    """Every array attribute has one row per start."""

    #: The objective; lower is better.
    values: Array

    @abstractmethod
    def advance(self) -> bool:
        """One sweep of each start. False once all have ended."""

    def ranking(self) -> Array:
        return np.argsort(self.values, kind="stable")

    def keep(self, rows: Array) -> None:
        vars(self).update({k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)})


def race(runs: R, rounds: Sequence[tuple[int, int]]) -> R:
    """In each round run so many sweeps, then keep so many starts, the best first."""
    for n_sweeps, kept in rounds:
        if not all(runs.advance() for _ in range(n_sweeps)):
            break
        runs.keep(runs.ranking()[:kept])
    return runs


class OneByOne(Runs):
    """For a solver that takes one start at a time. None is tried after one that is `enough`."""

    def __init__(
        self,
        starts: Iterable[Any],
        solve: Callable[[Any], Any],
        objective: Callable[[Any], float],
        enough: Callable[[Any], bool] = lambda solution: False,
    ) -> None:
        self.solutions, self.solve, self.objective, self.enough = starts, solve, objective, enough

    def advance(self) -> bool:
        found = []
        for start in self.solutions:
            found.append(self.solve(start))
            if self.enough(found[-1]):
                break
        self.solutions, self.values = found, np.array([self.objective(each) for each in found])
        return bool(found)

    def keep(self, rows: Array) -> None:
        found = list(self.solutions)
        self.solutions, self.values = [found[row] for row in rows], self.values[rows]


class Momentum(Runs):
    """Nesterov's momentum on the first `moving` columns, restarted wherever it overshoots.

    It crosses the plateaus on which a start that will win looks like one that will not.
    """

    def __init__(self, sweep: Sweep, points: Array, moving: int) -> None:
        self.sweep, self.points, self.trial, self.moving = sweep, points, points, moving
        self.values, (self.gains, self.age) = (
            np.full(len(points), np.inf),
            np.zeros((2, len(points))),
        )

    def advance(self) -> bool:
        new, found = self.sweep(self.trial)
        better = found < self.values
        self.gains = np.where(better, self.values - np.where(better, found, 0), self.gains)
        self.age = np.where(better, self.age + 1, 0)
        new[~better] = self.points[~better]
        self.trial, momentum = new.copy(), ((self.age - 1) / (self.age + 2)).clip(0)[:, None]
        self.trial[:, : self.moving] += momentum * (new - self.points)[:, : self.moving]
        self.points, self.values = new, np.where(better, found, self.values)
        return True

    def ranking(self) -> Array:
        return np.argsort(
            self.values - PROMISE * np.nan_to_num(self.gains, posinf=0), kind="stable"
        )


class Mixing(Runs):
    """Anderson's mixing (Walker and Ni, 2011) of the first `moving` columns, to convergence.

    Mixing finds fixed points, saddles included, so a step that raises the objective is undone,
    and momentum takes over until the mixture descends again. A start ends when its step is
    below `tol`, or when `MEMORY` sweeps gain less than `flat`.
    """

    def __init__(self, sweep: Sweep, points: Array, moving: int, tol: float, flat: float) -> None:
        self.sweep, self.moving, self.tol, self.flat, self.clock = sweep, moving, tol, flat, 0
        n = len(points)
        self.points, self.trial, self.numbers = points, points, np.arange(n)
        self.values, self.earlier = np.full((2, n), np.inf)
        self.steps, self.age, self.pause = np.zeros((n, moving)), np.zeros(n), np.zeros(n)
        self.moves, self.changes = np.zeros((2, n, MEMORY, moving))
        #: For each start in its first order: its latest point, and its number of sweeps.
        self.ends = {number: (point, 0) for number, point in enumerate(points)}

    def advance(self) -> bool:
        going = self._step() >= self.tol
        if self.flat and self.clock % MEMORY == 1:
            going &= self.values < self.earlier - self.flat
            self.earlier = self.values
        self.ends |= {
            k: (point, self.clock) for k, point in zip(self.numbers.tolist(), self.points)
        }
        if not going.all():
            self.keep(going)
        return bool(going.any())

    def _step(self) -> Array:
        """One sweep. Returns the length of each plain step: infinite if undone, 0 if stuck."""
        new, found = self.sweep(self.trial)
        free, good = slice(self.moving), found <= self.values + SLACK
        good &= np.isfinite(found)
        stuck = ~good & (self.age == 0)
        new[~good] = self.points[~good]
        steps = np.where(good[:, None], (new - self.trial)[:, free], self.steps)
        move, slot = (new - self.points)[:, free], self.clock % MEMORY
        known = (good & np.isfinite(self.values))[:, None]
        self.moves[:, slot], self.changes[:, slot] = move * known, (steps - self.steps) * known
        mixed = self.pause <= 0
        self.pause = np.where(~good & mixed, MEMORY, self.pause - 1)
        self.age = np.where(good, self.age + 1, 0)
        momentum = (self.age / (self.age + 3))[:, None] * move
        jump = np.where((self.pause <= 0)[:, None], self._mixture(steps), momentum)
        self.trial = new.copy()
        self.trial[:, free] += jump * good[:, None]
        self.points, self.steps, self.clock = new, steps, self.clock + 1
        self.values = np.where(good, found, self.values)
        return np.where(good, np.linalg.norm(steps, axis=1), np.where(stuck, 0, np.inf))

    def _mixture(self, steps: Array) -> Array:
        gram = self.changes @ self.changes.mT
        diagonal = np.einsum("bii->bi", gram)
        diagonal += 1e-9 * diagonal + 1e-300 + (diagonal == 0)
        return -(np.linalg.solve(gram, self.changes @ steps[..., None]).mT @ self.moves)[:, 0]
