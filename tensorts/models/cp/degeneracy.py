"""Signs that the components of a fit mean nothing one by one."""

from collections.abc import Sequence

import numpy as np

from tensorts.models.cp.components import cosines, unit_columns
from tensorts.models.cp.persistence import dynamic_directions
from tensorts.models.cp.proxies import lags_of, orthonormal
from tensorts.numerics import linalg
from tensorts.support.typing import Array

#: Components cancel when a unit combination of them, each of norm 1, has a smaller square.
CANCELLING = 0.03
#: A factor whose sum of squares is below this share of the largest is rounding error.
EMPTY = 1e-20
#: A separation below the first always warns, and one above the second never.
SEPARATE = 1e-9, 0.01
#: A squared error of the loadings that is worth a warning.
POOR = 0.03


def _listed(chosen: Array) -> str:
    return ", ".join(str(j + 1) for j in np.flatnonzero(chosen))


def separations(loadings: Sequence[Array]) -> Array:
    """For each component, the least squared sine between the span of the others and the frames
    that change one of its loadings. At zero, it can take some of them in and keep its rank."""
    grams, r = np.array([a.T @ a for a in loadings]), loadings[0].shape[1]
    along = grams[:, :, :, None] * grams[:, :, None, :]  # By mode, component, and two others.
    tangent = (1 - len(grams)) * along.prod(axis=0)
    for k, gram in enumerate(grams):
        tangent += gram * along[np.arange(len(grams)) != k].prod(axis=0)
    whitener = linalg.split_null(grams.prod(axis=0))[0]
    if whitener.shape[1] < r:
        return np.zeros(r)
    # The largest eigenvalue is the component's own 1.
    return 1 - np.linalg.eigvalsh(whitener.T @ tangent @ whitener)[:, -2]


def degeneracy(loadings: Sequence[Array], factors: Array, noise: float) -> str | None:
    """What is wrong with two or more components, given the `noise` variance of a cell."""
    squares = (factors * factors).sum(axis=0)
    if (empty := squares <= EMPTY * squares.max()).any():
        return f"factor(s) {_listed(empty)} are zero beside the first"
    units = unit_columns(factors)
    values, vectors = linalg.eigen_descending(cosines([*loadings, units]))
    if values[-1] < CANCELLING:
        weights = np.abs(vectors[:, -1])
        return f"components {_listed(weights > weights.max() / 3)} are degenerate and nearly cancel"
    if (inverse := linalg.inverse(units.T @ units)) is None:
        return "the factors are collinear"
    # About the squared error of each component's loadings, from its factor's own variation.
    errors = noise * sum(map(len, loadings)) * inverse.diagonal() / squares
    if (loose := separations(loadings) < (4 * errors).clip(*SEPARATE)).any():
        return f"component(s) {_listed(loose)} can be mixed with the others and fit about as well"
    return None


def white_factors(factors: Array, h0: int, noise: float) -> int:
    """How many show no autocorrelation, if that harms the loadings, whose entries have a total
    `noise` variance."""
    explained = orthonormal(lags_of(factors, h0)).T @ factors[h0:]
    weakest = linalg.eigen_descending(explained.T @ explained)[0][-1]
    if noise <= POOR * max(weakest, EMPTY * np.vdot(factors, factors)):
        return 0
    return int(factors.shape[1]) - dynamic_directions(factors, h0)
