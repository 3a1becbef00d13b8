"""Compression: the series becomes a few frames that have its loadings."""

import math

import numpy as np
from scipy.linalg import lapack

from tensorts.factors.projection import project
from tensorts.factors.spaces import Unfolding
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.typing import Array


def core_rows(sample: Sample, size: int, h0: int) -> Array:
    """The series on the leading `size` directions of each mode, by TIPUP, at a largest entry of 1.

    It has one row per time, and no more columns than rows.
    """
    sizes = tuple(min(size, length) for length in sample.dims)
    limits.require("the compressed series", 3 * len(sample) * math.prod(sizes), "Lower the rank. ")
    rows = flat(project(sample, Unfolding("TIPUP", h0).start(sample, sizes)[1]))
    rows = rows / (np.abs(rows).max() or 1.0)
    if rows.shape[1] <= len(rows):
        return rows
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return vectors * np.sqrt(values.clip(0))


def spectrum(rows: Array, h0: int) -> tuple[Array, Array]:
    """The falling eigenvalues and the eigenvectors of the summed squares of the autocovariances
    at lags 1 to `h0`, or of the covariance."""
    if not h0:
        return linalg.eigen_descending(rows.T @ rows)
    moments = np.hstack([rows[:-lag].T @ rows[lag:] for lag in range(1, h0 + 1)])
    return linalg.eigen_descending(moments @ moments.T)


def first_proxies(sample: Sample, rank: int, h0: int) -> Array:
    """`rank` series that span about what the factors do."""
    rows = core_rows(sample, rank + 2, h0)
    return rows @ spectrum(rows, h0)[1][:, :rank]


def lags_of(series: Array, h0: int) -> Array:
    """From time `h0` on, the series at lags 1 to `h0`, side by side; or the series itself."""
    return np.hstack([series[h0 - lag : len(series) - lag] for lag in range(min(h0, 1), h0 + 1)])


def orthonormal(columns: Array) -> Array:
    """Q of the QR decomposition of a tall matrix, without NumPy's overhead."""
    return lapack.dorgqr(*lapack.dgeqrf(columns)[:2])[0]


def explained_frames(sample: Sample, proxies: Array, h0: int) -> Array:
    """The regression of the series on the `lags_of` the proxies, in an orthonormal basis of them.

    White noise is unrelated to the past, so with lags it averages out of these frames whatever
    its covariance. Their sum of squares is 1.
    """
    basis = orthonormal(lags_of(proxies, h0))
    total = np.zeros((basis.shape[1], sample.cells))
    for start, stop in sample.spans(h0):
        total += basis[start - h0 : stop - h0].T @ flat(sample.read(start, stop))
    return (total / (np.linalg.norm(total) or 1.0)).reshape(-1, *sample.dims)


def regressed(sample: Sample, weights: Array) -> Array:
    return np.concatenate([flat(block) @ weights for block in sample.blocks()])
