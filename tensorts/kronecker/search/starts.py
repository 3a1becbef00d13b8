"""Start values for the search: the papers', and random ones in the data's own metric."""

import math

import numpy as np

from tensorts.kronecker.projection import project
from tensorts.kronecker.search.batch import Batch
from tensorts.kronecker.terms import Terms
from tensorts.kronecker.var import try_var
from tensorts.numerics import linalg
from tensorts.numerics.algebra import rearrange
from tensorts.numerics.moments import Moments
from tensorts.support.random import FIXED_SEED, Stream
from tensorts.support.typing import Array, Dims

#: Terms and, for a likelihood, each mode's covariance.
Start = tuple[Terms, list[Array] | None]


def _roots(batch: Batch) -> list[Array]:
    """A root of each mode's second moments, kept away from singularity."""
    roots = []
    for gram in batch.grams:
        scale = linalg.unit_scale(gram)
        unit = gram * np.outer(scale, scale) + 1e-6 * np.eye(len(gram))
        roots.append(np.linalg.cholesky(unit) / scale[:, None])
    return roots


def random_points(batch: Batch, count: int) -> Array:
    """In turn full, rank-one and nearly scalar matrices, for whitened slices."""
    generator, stacks, precisions = np.random.default_rng(FIXED_SEED), [], []
    for root in _roots(batch):
        size, inverse = len(root), np.linalg.inv(root)
        draws = generator.standard_normal((count, batch.n_terms, size, size))
        draws[1::3] = draws[1::3, :, :1].mT * draws[1::3, :, -1:, ::-1] + 0.05 * draws[1::3]
        draws[2::3] += math.sqrt(size) * np.eye(size)
        stacks.append(root @ draws @ inverse)
        precision = inverse.T @ inverse
        precisions.append(np.tile(precision / precision.trace(), (count, 1, 1)))
    return batch.pack(stacks, precisions)


def as_points(batch: Batch, starts: list[Start]) -> Array:
    """A start without covariances takes those of the data."""
    fallback = [root @ root.T for root in _roots(batch)]
    stacks = zip(*(terms.stacks for terms, _ in starts))
    noises = zip(*(noise or fallback for _, noise in starts))
    return batch.pack(list(map(np.array, stacks)), [np.linalg.inv(np.array(n)) for n in noises])


def hierarchical_svd(covariance: Array, dims: Dims) -> list[Array]:
    """One covariance per mode, split off in turn (Li and Xiao, section 3.3)."""
    parts = []
    for size in dims[:-1]:
        paired = rearrange(covariance, (size, len(covariance) // size))
        # The leading singular pair, by the smaller of the two Gram matrices.
        wide = paired.shape[0] <= paired.shape[1]
        leading = np.linalg.eigh(paired @ paired.T if wide else paired.T @ paired)[1][:, -1]
        first = (leading if wide else paired @ leading).reshape(size, size)
        parts.append(first * np.sign(first.trace()) / np.linalg.norm(first))
        covariance = (parts[-1].ravel() @ paired).reshape(len(covariance) // size, -1)
    return [*parts, covariance]


def projection_starts(batch: Batch) -> list[Start]:
    """The projection of the VAR, with its residual covariance; none where there is no VAR."""
    source, cells = batch.source, batch.source.sample.cells
    if not isinstance(source, Moments):
        return []
    if source.n <= (len(source.lags) - 1) * cells or (var := try_var(source)) is None:
        return []
    stream = Stream(np.random.default_rng(FIXED_SEED))
    terms = project(var, batch.dims, batch.counts, stream, source.lags[1:])[0]
    if not batch.likelihood:
        return [(terms, None)]
    scatter = source.gram[:cells, :cells] - var @ source.gram[cells:, :cells]
    noise = hierarchical_svd(scatter / source.n, batch.dims)
    return [(terms, noise if all(linalg.inverse(m) is not None for m in noise) else None)]
