"""A distribution as a function of normal scores, which gives its quantiles and its draws alike."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from tensorts.support.typing import Array

_TAILS = np.array([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.175, 0.25, 0.375])
#: The probabilities at which an empirical distribution is tabulated.
KNOTS = np.r_[_TAILS, 0.5, 1 - _TAILS[::-1]]


def normal_scores(probabilities: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(probabilities)


def knots_with(probabilities: Iterable[float]) -> Array:
    """`KNOTS`, and these besides."""
    return np.unique(np.round([*KNOTS, *probabilities], 14))


def quadrature() -> Iterable[tuple[float, float]]:
    """Nodes and weights for a mean over the standard normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    return zip(nodes, weights / weights.sum())


class Shape(NamedTuple):
    """Linear between the `scores`, and past the outer ones.

    `values` has the quantile at each of them along its first axis; any others are for arrays of
    distributions.
    """

    scores: Array
    values: Array

    @classmethod
    def at(cls, probabilities: Array, values: Array) -> Self:
        return cls(normal_scores(probabilities), values)

    def __call__(self, scores: Array | float) -> Array:
        """`scores` broadcast against the distributions from the right."""
        scores, shape = np.asarray(scores), self.values.shape[1:]
        left = (np.searchsorted(self.scores, scores) - 1).clip(0, len(self.scores) - 2)
        share = (scores - self.scores[left]) / np.diff(self.scores)[left]
        table = self.values.reshape(len(self.values), -1)
        which = np.arange(table.shape[1]).reshape(shape)
        return (1 - share) * table[left, which] + share * table[left + 1, which]

    def _moment(self, power: int) -> Array:
        """The first or the second, from the normal's moments over each piece."""
        from scipy.special import ndtr

        ends = np.r_[-40, self.scores[1:-1], 40]
        density = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
        mass, first = np.diff(ndtr(ends)), -np.diff(density)
        values = np.moveaxis(self.values, 0, -1)
        slopes = np.diff(values) / np.diff(self.scores)
        heights = values[..., :-1] - slopes * self.scores[:-1]
        if power == 1:
            return heights @ mass + slopes @ first
        second = mass - np.diff(ends * density)
        return heights**2 @ mass + 2 * (heights * slopes) @ first + slopes**2 @ second

    def centred(self) -> "Shape":
        """With mean zero."""
        return Shape(self.scores, self.values - self._moment(1))

    def size(self) -> Array:
        """The root mean square."""
        return np.sqrt(self._moment(2))
