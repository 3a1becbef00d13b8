"""The error-correction equation as a process of the levels."""

import math
from collections.abc import Sequence

import numpy as np

from tensorts.fits.dynamics.process import Process
from tensorts.numerics import linalg
from tensorts.numerics.algebra import kron, transform
from tensorts.support.typing import Array


class Correcting(Process):
    """A VAR(P + 1). `alpha` and `beta` have a matrix per mode, and `short` a pair per lag."""

    def __init__(
        self, alpha: Sequence[Array], beta: Sequence[Array], short: Sequence[Sequence[Array]]
    ) -> None:
        self.alpha, self.beta = [np.array(m) for m in alpha], [np.array(m) for m in beta]
        self.long = [a @ b.T for a, b in zip(self.alpha, self.beta)]
        self.short = [[np.array(m) for m in pair] for pair in short]
        self.dims, self.order = tuple(map(len, self.long)), len(short) + 1

    @property
    def unit_roots(self) -> int:
        return self.cells - math.prod(matrix.shape[1] for matrix in self.beta)

    @property
    def n_superconsistent(self) -> int:
        return sum(matrix.shape[1] * (len(matrix) - matrix.shape[1]) for matrix in self.beta)

    def free_matrices(self) -> list[Array]:
        """Each alpha, the transpose of each beta, and then the short-run matrices."""
        return [*self.alpha, *(m.T for m in self.beta), *(m for pair in self.short for m in pair)]

    def change(self, level: Array, changes: Sequence[Array]) -> Array:
        """The expected next changes, after stacks of levels and of the changes at each lag."""
        total = transform(level, self.long)
        for pair, frames in zip(self.short, changes):
            total += transform(frames, pair)
        return total

    def step(self, past: Sequence[Array]) -> Array:
        changes = [past[lag] - past[lag + 1] for lag in range(len(self.short))]
        return past[0] + self.change(past[0], changes)

    def other_radius(self) -> float:
        """The largest modulus among the roots that the ranks do not fix at 1.

        They are those of the state ``(beta' X[t], dX[t], ..., dX[t-P+1])``.
        """
        beta, lagged = kron(self.beta), len(self.short) * self.cells
        rank = beta.shape[1]
        change = np.hstack([kron(self.alpha), *map(kron, self.short)])
        rows = [np.eye(rank, rank + lagged) + beta.T @ change, change]
        rows.append(np.eye(max(lagged - self.cells, 0), rank + lagged, rank))
        return linalg.spectral_radius(np.vstack(rows)[: rank + lagged]) if rank + lagged else 0.0

    def spectral_radius(self) -> float:
        return max(self.other_radius(), float(self.unit_roots > 0))
