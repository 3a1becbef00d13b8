"""Loadings through missing values: impute the common component, refit, repeat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tensorts.factors.long_modes import leading
from tensorts.factors.projection import Projector
from tensorts.factors.spaces import Unfolding
from tensorts.models.factor.missing.pairwise import pairwise_spectra
from tensorts.numerics.algebra import flat, squared_norm, transform, transposed
from tensorts.numerics.anderson import Anderson
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support import limits
from tensorts.support.progress import tick
from tensorts.support.typing import Array, Dims

#: The least share of the data's variance taken for noise, so that every system has a solution.
FLOOR = 1e-10
#: Beyond this many missing values, a history of fillings would take too much memory.
MIXED = 2**20


def _products(loadings: Sequence[Array]) -> list[Array]:
    return [flat(q[:, :, None] * q[:, None, :]) for q in loadings]


def weighted_grams(weights: Array, loadings: Sequence[Array]) -> Array:
    """``Q.T @ diag(w) @ Q`` for each frame w, where Q is the loadings' Kronecker product."""
    ranks, n = [q.shape[1] for q in loadings], len(weights)
    size, last = math.prod(ranks), 2 * len(ranks) + 1
    limits.require(
        f"imputing the missing values from {size} factors", 4 * n * size**2, "Lower the ranks. "
    )
    paired = transform(weights, transposed(_products(loadings))).reshape(n, *np.repeat(ranks, 2))
    return paired.transpose(0, *range(1, last, 2), *range(2, last, 2)).reshape(n, size, size)


def cell_variances(covariances: Array, loadings: Sequence[Array]) -> Array:
    """The diagonal of ``Q @ V @ Q.T``, as a frame, for each covariance V of the factors."""
    ranks, n = [q.shape[1] for q in loadings], len(covariances)
    axes = [axis for k in range(1, len(ranks) + 1) for axis in (k, k + len(ranks))]
    paired = covariances.reshape(n, *ranks, *ranks).transpose(0, *axes)
    return transform(paired.reshape(n, *np.square(ranks)), _products(loadings))


class Observed:
    """A sample's `values`, with zeros where they were not `seen`."""

    def __init__(self, sample: Sample) -> None:
        limits.require(
            f"imputing the missing values of {sample.name}", 6 * len(sample) * sample.cells
        )
        frames = sample.read(0, len(sample))
        self.seen = ~np.isnan(frames)
        self.values, self.present = (
            np.where(self.seen, frames, 0.0),
            flat(self.seen).sum(axis=1) > 0,
        )
        self.count, self.total = int(self.seen.sum()), squared_norm(self.values)

    def scores(self, loadings: Sequence[Array], weights: Array | float = 1.0) -> Array:
        return flat(transform(self.values * weights, transposed(loadings)))

    def grams(self, loadings: Sequence[Array], weights: Array | float = 1.0) -> Array:
        return weighted_grams(self.seen * weights, loadings)

    def errors(self, factors: Array, loadings: Sequence[Array]) -> Array:
        return (self.values - transform(factors, loadings)) * self.seen

    def thin(self, loadings: Sequence[Array]) -> Array:
        """The frames that show under a quarter as much of the factors as the usual one does."""
        shown = flat(transform(self.seen * 1.0, [(q**2).sum(axis=1)[None] for q in loadings]))[:, 0]
        return shown <= np.median(shown[self.present]) / 4


@dataclass(frozen=True)
class Refilled:
    #: The data, imputed by the common component; zeros where a whole frame is missing.
    frames: Array
    loadings: list[Array]
    eigenvalues: list[Array]
    passes: int
    converged: bool


class IterativeImputer:
    """Fits at several ranks share the pairwise start."""

    def __init__(self, sample: Sample, method: str, h0: int) -> None:
        self.data = Observed(sample)
        self.unfolding = Unfolding(method, h0, self.data.present)

    @cached_property
    def spectra(self) -> list[tuple[Array, Array]]:
        return pairwise_spectra(self.unfolding, self.data.values, self.data.seen)

    def _common(self, frames: Array, loadings: list[Array]) -> Array:
        """Regress each frame's observed cells on the loadings. The factors' second moment is a
        prior, which matters only where a frame shows too little of them."""
        data = self.data
        factors = transform(frames, transposed(loadings))
        rows, n = flat(factors), int(data.present.sum())
        free = max(data.count - n * rows.shape[1], n)
        noise = squared_norm(data.errors(factors, loadings)) / free
        ridge = (max(noise, FLOOR * data.total / data.count) or 1.0) * np.eye(rows.shape[1])
        prior = rows.T @ rows / n
        solved = np.linalg.solve(
            data.grams(loadings) @ prior + ridge, data.scores(loadings)[:, :, None]
        )
        return transform((solved[:, :, 0] @ prior).reshape(factors.shape), loadings)

    def run(self, ranks: Dims, iterate: bool, tol: float, limit: int) -> Refilled:
        """Stop when a pass changes the relative norm of the residual by `tol` at most, as without
        imputed values, and moves the common component by at most `tol` of the mean square."""
        data, unfolding = self.data, self.unfolding
        loadings = [leading(vectors, rank) for (_, vectors), rank in zip(self.spectra, ranks)]
        eigenvalues, frames = [values for values, _ in self.spectra], data.values.copy()
        missing = np.flatnonzero(~data.seen)
        point = frames.ravel()[missing] = self._common(frames, loadings).ravel()[missing]
        mixer, passes = Anderson(len(missing)) if len(missing) <= MIXED else None, 0
        # All of the common component must settle: the imputed part may not depend on the loadings.
        before, share, converged = np.zeros_like(frames), math.inf, False
        while not converged and passes < limit:
            tick()
            passes += 1
            if iterate:
                series = Projector(Numbers(frames))
                for mode, rank in enumerate(ranks):
                    eigenvalues[mode] = unfolding.update(series, loadings, mode, rank)
            else:
                eigenvalues, loadings = unfolding.start(Numbers(frames), ranks)
            common = self._common(frames, loadings)
            step = common.ravel()[missing] - point
            moved = max(
                squared_norm(step) / len(missing), squared_norm(common - before) / common.size
            )
            errors = squared_norm((data.values - common) * data.seen)
            before, previous, share = common, share, math.sqrt(errors / data.total)
            converged = abs(share - previous) <= tol and moved <= tol * data.total / data.count
            plain = converged or passes == limit or not step.any()
            point = point + step if plain or mixer is None else mixer.next(point, step)
            frames.ravel()[missing] = point
        return Refilled(frames, loadings, eigenvalues, passes, converged)
