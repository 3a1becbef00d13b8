"""Anderson acceleration of a fixed-point iteration (Walker and Ni, 2011)."""

import numpy as np
from scipy.linalg import lapack

from tensorts.support.typing import Array

MEMORY = 8


class Anderson:
    """Mixes the last few iterates so that their residuals nearly cancel."""

    def __init__(self, size: int, memory: int = MEMORY, *, single: bool = False) -> None:
        """`single` halves the history, which holds only differences and so needs few digits."""
        self.moves, self.changes = np.empty((2, memory, size), "f4" if single else "f8")
        self.gram = np.empty((memory, memory))
        self.reset()

    def reset(self) -> None:
        self.count = 0
        self.last: tuple[Array, Array, float] | None = None

    def next_window(self) -> None:
        """Turn to a nearby iteration: its fixed point is new, but its slopes are much the same."""
        self.last = None

    def next(self, point: Array, step: Array) -> Array:
        """What to try after `point`, from which the plain iteration would take `step`."""
        plain, residual = (point + step).ravel(), step.ravel()
        size, last = float(residual.dot(residual)), self.last
        if last is not None and self.count and size > 2 * last[2]:
            # The mixture made things worse: take the plain step that it replaced.
            self.reset()
            return last[0].reshape(point.shape)
        self.last = plain, residual, size
        if last is not None:
            self._learn(plain - last[0], residual - last[1], size)
        if not (used := min(self.count, len(self.gram))):
            return plain.reshape(point.shape)
        right = self.changes[:used].dot(residual.astype(self.changes.dtype, copy=False))
        _, weights, info = lapack.dposv(self.gram[:used, :used], right)
        weights = weights.astype(self.moves.dtype, copy=False)
        return (plain if info else plain - weights.dot(self.moves[:used])).reshape(point.shape)

    def _learn(self, move: Array, change: Array, size: float) -> None:
        slot, self.count = self.count % len(self.gram), self.count + 1
        used = min(self.count, len(self.gram))
        self.moves[slot], self.changes[slot] = move, change
        changes = self.changes[:used]
        self.gram[slot, :used] = self.gram[:used, slot] = changes.dot(changes[slot])
        self.gram[slot, slot] += 1e-8 * (self.gram[slot, slot] + size)
