"""Many ridge regressions of one size, at any penalty, from a tridiagonal form of each."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from tensorts.support.typing import Array


class RidgePath:
    """For Gram matrices G and scores r, what depends on the penalty s through ``G + s I``.

    Bordering G with r makes Householder's reduction turn r into the first axis. That takes a
    sixth of the time of an eigendecomposition, and leaves a continued fraction for each s.
    """

    def __init__(self, grams: Iterable[Array], scores: Array) -> None:
        bordered = np.zeros((scores.shape[1] + 1,) * 2, order="F")
        self.diagonals, self.squares = np.empty((2, *scores.shape[::-1]))
        for k, (gram, score) in enumerate(zip(grams, scores)):
            bordered[1:, 0], bordered[1:, 1:] = score, gram.T
            _, diagonal, beside, *_ = lapack.dsytrd(bordered, lower=1, overwrite_a=1)
            self.diagonals[:, k], self.squares[:, k] = diagonal[1:], beside**2

    def _pivots(self, penalty: Array | float) -> Array:
        """Of the elimination of ``G + s I`` from its last row up."""
        pivots = np.add.outer(penalty, self.diagonals).swapaxes(0, -2)
        for k in range(len(pivots) - 1, 0, -1):
            pivots[k - 1] -= self.squares[k] / pivots[k]
        return np.maximum(pivots, np.asarray(penalty)[..., None])

    def evidence(self, penalties: Array) -> Array:
        """Twice the log marginal likelihood of them all at each penalty, but for a constant.

        That is ``r' (G + s I)^-1 r`` less ``log det(I + G / s)``.
        """
        pivots = self._pivots(penalties)
        logs = np.log(pivots).sum(axis=0) - len(pivots) * np.log(penalties)[:, None]
        return (self.squares[0] / pivots[0] - logs).sum(axis=1)

    def freedom(self, penalty: float) -> Array:
        """Each regression's effective number of coefficients, from that determinant's slope."""
        pivots = self._pivots(penalty)
        slopes, ratios = np.ones(pivots.shape), self.squares / pivots / pivots
        for k in range(len(pivots) - 1, 0, -1):
            slopes[k - 1] += ratios[k] * slopes[k]
        return (len(pivots) - penalty * (slopes / pivots).sum(axis=0)).clip(0)
