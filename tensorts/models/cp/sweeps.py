"""The least-squares CP decomposition of a few frames, whose sum of squares is 1."""

from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np

from tensorts.models.cp.components import patterns, unit_columns
from tensorts.models.cp.starts import starts
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, unfold
from tensorts.numerics.anderson import Anderson
from tensorts.numerics.multistart import OneByOne, race
from tensorts.support.progress import tick
from tensorts.support.typing import Array

#: No other start is tried once a solution is within this share of the weakest principal
#: component of what the principal components explain, which no solution can pass.
NEAR_BOUND = 0.2
#: A fall in the explained share that is put down to rounding.
ROUNDING = 1e-13
#: A share left unexplained that makes a fit exact.
EXACT = 1e-15


@dataclass(frozen=True)
class Solution:
    loadings: list[Array]
    explained: float
    sweeps: int
    converged: bool


def _principal(frames: Array, rank: int) -> tuple[Array, Array]:
    """The leading principal components' sums of squares, and their flattened frames as columns."""
    vectors, values, _ = np.linalg.svd(flat(frames).T, full_matrices=False)
    return values[:rank] ** 2, vectors[:, :rank]


class Sweeper:
    """Alternating least squares, with Anderson's acceleration where it loses nothing."""

    def __init__(self, frames: Array, tol: float, limit: int) -> None:
        self.frames, self.tol, self.limit = frames, tol, limit
        self.unfoldings = [unfold(frames, axis) for axis in range(frames.ndim)]
        self.spans = [slice(*ends) for ends in pairwise(accumulate(frames.shape[1:], initial=0))]

    def _sweep(self, point: Array) -> tuple[Array, float]:
        """The next stacked loadings, and the share that those of `point` explain."""
        loadings = [point[span] for span in self.spans]
        grams, cross = [a.T @ a for a in loadings], self.unfoldings[0] @ patterns(loadings)
        weights = linalg.solve(cross, reduce(np.multiply, grams))
        squares = weights.T @ weights
        for k, unfolding in enumerate(self.unfoldings[1:]):
            others = patterns([weights, *loadings[:k], *loadings[k + 1 :]])
            gram = reduce(np.multiply, grams[:k] + grams[k + 1 :], squares)
            loadings[k] = unit_columns(linalg.solve(unfolding @ others, gram))
            grams[k] = loadings[k].T @ loadings[k]
        return np.concatenate(loadings), float(np.vdot(weights, cross))

    def run(self, start: list[Array]) -> Solution:
        point = safe = np.concatenate(start)
        mixer, best, converged, sweeps = Anderson(point.size), -1.0, False, 0
        while not converged and sweeps < self.limit:
            tick()
            following, explained = self._sweep(point)
            sweeps += 1
            if explained < best - ROUNDING and point is not safe:
                mixer.reset()
                point = safe
                continue
            safe, best, step = following, explained, following - point
            # An exact fit can leave spare components that only rounding error moves.
            converged = bool(np.abs(step).max() <= self.tol) or best >= 1 - EXACT
            point = point if converged else mixer.next(point, step)
        return Solution([safe[span] for span in self.spans], best, sweeps, converged)

    def search(self, rank: int) -> Solution:
        """The best solution from several starts. One that converged beats one that diverges."""
        squares, basis = _principal(self.frames, rank)
        enough = squares.sum() - NEAR_BOUND * squares[-1] - ROUNDING
        runs = OneByOne(
            starts(basis.T.reshape(rank, *self.frames.shape[1:])),
            self.run,
            objective=lambda found: -2 * found.converged - round(found.explained, 9),
            enough=lambda found: found.converged and found.explained >= enough,
        )
        return next(iter(race(runs, [(1, 1)]).solutions))


def principal_axes(frames: Array, rank: int) -> Solution:
    """For one mode, where any basis of the span fits as well: the orthonormal one."""
    squares, basis = _principal(frames, rank)
    loadings, longest = [np.ones((1, rank)) for _ in frames.shape[1:]], np.argmax(frames.shape[1:])
    loadings[longest] = basis
    return Solution(loadings, float(squares.sum()), 0, True)
