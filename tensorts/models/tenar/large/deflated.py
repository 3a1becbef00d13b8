"""Approximate standard errors, where the covariance of all entries would pass the memory limit.

In the white coordinates of `curvature` the information matrix has a few eigenvalues far from 1,
which Lanczos's method finds, and the rest within about 2 / sqrt(T) of it, which are taken as 1.
The entries that suffer most from that are then solved for in full, as a check.
"""

from functools import partial
from typing import NoReturn

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.models.tenar.large.curvature import Curvature
from tensorts.numerics import krylov
from tensorts.numerics.algebra import flat
from tensorts.support.errors import TooLargeError
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: The numbers of Lanczos steps after which the result is checked.
STOPS = (16, 48, 128, 320, 640)
#: The relative error of a checked standard error that ends the search, and the most accepted.
AIM, TOLERANCE = 0.01, 0.03
#: Random scores that rank the entries by their error, and the entries that are then checked.
PROBES, CHECKED = 8, 6
#: An eigenvalue below this belongs to a direction that the data do not identify.
FLAT = 1e-9


def refuse(cause: str) -> NoReturn:
    raise TooLargeError(
        f"the exact standard errors pass the memory limit, and the approximate ones {cause}. "
        "Raise the limit with tensorts.set_memory_limit(n_bytes)."
    )


class Deflated:
    """The inverse of `curvature` under the side conditions, and the `variances` that follow.

    For least squares the squares of `errors` sum to the noise covariance; a likelihood has None.
    """

    def __init__(self, curvature: Curvature, errors: Array | None) -> None:
        unidentified = "need every coefficient identified: drop constant or collinear cells, or "
        unidentified += "fit fewer terms"
        if curvature.singular:
            refuse(unidentified)
        self.curvature, self.errors, self.null = curvature, errors, curvature.null_space()
        sides = curvature.white_gradients(inference.side_conditions(curvature.terms).T)
        sides = np.linalg.qr(sides.T).Q.T
        #: How far along each null direction a change must go back to keep the side conditions.
        self.sides = np.linalg.solve(sides @ self.null.T, sides)
        own = curvature.own_variances() if errors is None else curvature.own_variances_under(errors)
        rng = np.random.default_rng(FIXED_SEED)
        probes = [self._random_score(rng) for _ in range(PROBES)]
        for pairs in krylov.outlying_pairs(curvature.multiply, self.null, STOPS, rng):
            self.values, self.vectors = pairs
            if self.values.min(initial=1) < FLAT:
                refuse(unidentified)
            self.variances = self._variances(own)
            #: The largest relative error among the standard errors that were checked.
            self.error = max(map(self._error, self._suspects(probes, own)))
            if self.error <= AIM:
                break
        if not self.error <= TOLERANCE:
            refuse(
                f"are off by {self.error:.1%} where checked: the series is too short, or has too "
                "many terms, for them"
            )

    def _power(self, white: Array, power: float = -1) -> Array:
        return white + (white @ self.vectors.T * (self.values**power - 1)) @ self.vectors

    def _change(self, white: Array) -> Array:
        """Of the parameters, moved back to where the side conditions hold."""
        return self.curvature.changes(white - white @ self.sides.T @ self.null)

    def solve(self, scores: Array) -> Array:
        """Row by row, the change of the parameters that a score causes."""
        return self._change(self._power(self.curvature.white_gradients(scores)))

    def _score_under(self, weights: Array) -> Array:
        """That of a series whose errors are these combinations of `errors`."""
        assert self.errors is not None
        frames = (weights @ flat(self.errors)).reshape(-1, *self.curvature.dims)
        return self.curvature.score(np.split(frames, np.cumsum(self.curvature.lengths())[:-1]))

    def _random_score(self, rng: np.random.Generator) -> Array:
        if self.errors is None:
            white = rng.standard_normal(self.curvature.size)
            return white - white @ self.null.T @ self.null
        shape = sum(self.curvature.lengths()), len(self.errors)
        return self._score_under(rng.standard_normal(shape))

    def _overlaps(self, white: Array) -> Array:
        """The inner product of each time's shift with each of `errors`."""
        assert self.errors is not None
        return flat(np.concatenate(list(self.curvature.shifts(white)))) @ flat(self.errors).T

    def _variances(self, own: Array) -> Array:
        """The diagonal of F S F', where S is the meat and F is ``I + left' right``."""
        changes = self.curvature.changes
        left = changes(np.vstack([self.vectors, self.null]))
        right = np.vstack([self.vectors * (1 / self.values - 1)[:, None], -self._power(self.sides)])
        if self.errors is None:
            own = own + (self.values - 1) @ left[: len(self.values)] ** 2
            meat = self._power(right, 1)
        else:
            meat = np.reshape([self._score_under(self._overlaps(r)) for r in right], right.shape)
        return own + (left * (2 * changes(meat) + right @ meat.T @ left)).sum(axis=0)

    def _suspects(self, probes: list[Array], own: Array) -> list[int]:
        """The entries that one more step of refinement would move most, for their variance."""
        moves = np.zeros(len(own))
        for score in probes:
            left_over = score - self.curvature.multiply(self._power(score))
            moves += self._change(self._power(left_over)) ** 2
        free = self.variances > 1e-12 * own  # A side condition can fix an entry outright.
        shares = np.divide(moves, self.variances, out=np.zeros(len(own)), where=free)
        return np.argsort(-shares)[: min(CHECKED, free.sum())].tolist()

    def _error(self, entry: int) -> float:
        unit = self.curvature.white_gradients(np.eye(1, self.curvature.size, entry)[0])
        unit -= unit @ self.null.T @ self.sides
        root = partial(self._power, power=-0.5)  # The preconditioner, split between both sides.
        solution = krylov.solve(lambda x: root(self.curvature.multiply(root(x))), root(unit), 3e-3)
        if solution is None:
            return np.inf
        solution = root(solution)
        exact = unit @ solution if self.errors is None else (self._overlaps(solution) ** 2).sum()
        return float(abs(np.sqrt(self.variances[entry] / exact) - 1))
