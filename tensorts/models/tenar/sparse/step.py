"""One mode's step when entries are fixed at zero or penalised, for all rows at once."""

import numpy as np
from scipy.linalg import lapack

from tensorts.numerics import linalg
from tensorts.support.typing import Array

#: Added to the unit diagonal of collinear regressors, which picks the solution of least norm.
RIDGE = 1e-9
#: Up to this many unknowns, coupled rows are solved directly; beyond, by conjugate gradients.
DIRECT = 500
MOST_EXCHANGES, MOST_DESCENTS, MOST_GRADIENTS = 12, 5000, 5000


def unit_gram(gram: Array) -> tuple[Array, Array]:
    """`gram` at a unit diagonal and positive definite, and the factors that scale it."""
    scale = linalg.unit_scale(gram)
    unit = gram * scale * scale[:, None]
    if linalg.inverse(unit) is None:
        unit = unit + RIDGE * np.eye(len(unit))
    return unit, scale


class Step:
    """The loss ``tr(precision (A gram A' / 2 - A cross'))`` in a matrix A.

    Without a `precision` the rows are separate problems. Inside, both matrices have a unit
    diagonal. `settled` turns false if a solve runs out of iterations.
    """

    def __init__(self, cross: Array, gram: Array, precision: Array | None = None) -> None:
        self.gram, self.units = unit_gram(gram)
        self.precision, self.settled = precision, True
        if precision is not None:
            rows = 1 / np.sqrt(precision.diagonal()[:, None])
            self.precision = precision * rows * rows.T
            cross, self.units = precision @ cross, rows * self.units
        self.target = cross * self.units

    def restricted(self, free: Array) -> Array:
        """The minimum over the matrices that are zero but where `free`."""
        return self._solve(self.target, free) * self.units

    def lasso(self, weights: Array, start: Array) -> Array:
        """The minimum of the loss plus ``sum(weights * abs(A))``. A weight may be infinite.

        It solves exactly for a guess of the signs, first those of `start`, and changes every
        guess that the solution contradicts. That is quick but can cycle; a descent then takes over.
        """
        weights = weights * self.units
        start = np.where(np.isfinite(weights), start / self.units, 0)
        signs = np.sign(start)
        for _ in range(MOST_EXCHANGES):
            matrix = self._signed(weights, signs)
            entering, leaving = self._entering(weights, signs, matrix), matrix * signs < 0
            if not (entering.any() or leaving.any()):
                return matrix * self.units
            signs = np.where(leaving, 0, signs) + entering
        return self._descend(weights, start) * self.units

    def _signed(self, weights: Array, signs: Array) -> Array:
        return self._solve(self.target - np.where(signs, weights, 0) * signs, signs != 0)

    def _entering(self, weights: Array, signs: Array, matrix: Array) -> Array:
        """The signs of the zeros that the loss pulls harder than their weights hold them."""
        pull = self.target - self._times(matrix)
        bound = weights + 1e-10 * (weights + np.abs(self.target))
        return np.sign(pull) * ((signs == 0) & (np.abs(pull) > bound))

    def _descend(self, weights: Array, matrix: Array) -> Array:
        """Move toward the solution for the present signs, and stop where an entry reaches zero."""
        signs, axis = np.sign(matrix), 1 if self.precision is None else None
        for _ in range(MOST_DESCENTS):
            goal = self._signed(weights, signs)
            if (leaving := goal * signs < 0).any():
                reach = np.divide(matrix, matrix - goal, out=np.ones(goal.shape), where=leaving)
                length = reach.min(axis=axis, keepdims=True)
                signs = np.where(leaving & (reach == length), 0, signs)
                matrix = np.where(signs, matrix + length * (goal - matrix), 0)
            elif (entering := self._entering(weights, signs, goal)).any():
                matrix, signs = goal, signs + entering
            else:
                return goal
        self.settled = False
        return matrix

    def _times(self, matrix: Array) -> Array:
        return (matrix if self.precision is None else self.precision @ matrix) @ self.gram

    def _row_grams(self, free: Array) -> Array:
        return np.where(free[:, :, None] & free[:, None], self.gram, np.eye(len(self.gram)))

    def _solve(self, target: Array, free: Array) -> Array:
        if self.precision is None:
            return np.linalg.solve(self._row_grams(free), (target * free)[..., None])[..., 0]
        rows, columns = np.nonzero(free)
        matrix = np.zeros(free.shape)
        if 0 < len(rows) <= DIRECT:
            system = self.precision[rows][:, rows] * self.gram[columns][:, columns]
            _, matrix[free], failed = lapack.dposv(system, target[free])
            if failed:
                matrix[free] = linalg.solve(target[free][None], system)[0]
        elif len(rows):
            matrix = self._gradients(target * free, free)
        return matrix

    def _gradients(self, target: Array, free: Array) -> Array:
        """Conjugate gradients, preconditioned by the separate rows' solutions."""
        from scipy.sparse.linalg import LinearOperator, cg

        inverses, shape = np.linalg.inv(self._row_grams(free)), (free.size, free.size)
        system = LinearOperator(shape, lambda x: self._times(x.reshape(free.shape)) * free)
        rows = LinearOperator(shape, lambda x: inverses @ x.reshape(*free.shape, 1))
        found, failed = cg(system, target.ravel(), rtol=1e-12, maxiter=MOST_GRADIENTS, M=rows)
        self.settled &= not failed
        return found.reshape(free.shape) * free
