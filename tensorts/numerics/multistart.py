"""Many starts of one descent method, run side by side.

A `Sweep` maps a stack of points, one per row, to the points one iteration later and their
objective. Only the first `moving` columns are extrapolated; the rest follow the sweep.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tensorts.support.typing import Array

Sweep = Callable[[Array], tuple[Array, Array]]

#: A start is judged by where this many more of its last gains would take it.
PROMISE = 3
MEMORY = 10
#: A rise of the objective below this is rounding error.
SLACK = 1e-13


def race(
    sweep: Sweep, points: Array, moving: int, rounds: Sequence[tuple[int, int]]
) -> tuple[Array, Array]:
    """In each round run so many sweeps, then keep so many starts. The best come first.

    Nesterov's momentum, restarted wherever it overshoots, crosses the plateaus on which a start
    that will win looks like one that will not.
    """
    trial, age = points, np.zeros(len(points))
    values, gains = np.full(len(points), np.inf), np.zeros(len(points))
    for n_sweeps, kept in rounds:
        for _ in range(n_sweeps):
            new, found = sweep(trial)
            better = found < values
            gains = np.where(better, values - np.where(better, found, 0), gains)
            age = np.where(better, age + 1, 0)
            new[~better] = points[~better]
            trial, momentum = new.copy(), ((age - 1) / (age + 2)).clip(0)[:, None]
            trial[:, :moving] += momentum * (new - points)[:, :moving]
            points, values = new, np.where(better, found, values)
        order = np.argsort(values - PROMISE * np.nan_to_num(gains, posinf=0), kind="stable")[:kept]
        trial, points, values, gains, age = (a[order] for a in (trial, points, values, gains, age))
    return points, values


def settle(
    sweep: Sweep, points: Array, moving: int, max_sweeps: int, tol: float, flat: float = 0.0
) -> tuple[Array, Array]:
    """Converge each start by Anderson's mixing (Walker and Ni, 2011); also the sweeps it took.

    Mixing finds fixed points, saddles included, so a step that raises the objective is undone,
    and momentum takes over until the mixture descends again. A start also stops where
    `MEMORY` sweeps gain less than `flat`.
    """
    result, counts = points.copy(), np.zeros(len(points), dtype=int)
    rows, state = np.arange(len(points)), _Mixing(points, moving)
    earlier = np.full(len(points), np.inf)
    for count in range(max_sweeps):
        going = state.advance(sweep) >= tol
        if flat and not count % MEMORY:
            going &= state.values < earlier[rows] - flat
            earlier[rows] = state.values
        result[rows], counts[rows] = state.points, counts[rows] + 1
        if not going.all():
            rows = rows[going]
            state.keep(going)
        if not len(rows):
            break
    return result, counts


class _Mixing:
    """Every array attribute has one row per start."""

    def __init__(self, points: Array, moving: int) -> None:
        n, self.moving, self.clock = len(points), moving, 0
        self.points, self.trial, self.values = points, points, np.full(n, np.inf)
        self.steps, self.age, self.pause = np.zeros((n, moving)), np.zeros(n), np.zeros(n)
        self.moves, self.changes = np.zeros((2, n, MEMORY, moving))

    def keep(self, rows: Array) -> None:
        vars(self).update({k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)})

    def advance(self, sweep: Sweep) -> Array:
        """One sweep. Returns the length of each plain step: infinite if undone, 0 if stuck."""
        new, found = sweep(self.trial)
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
