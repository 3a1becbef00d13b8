"""A mode that is longer than the series has fibres along it, and so needs no square matrix."""

import math

import numpy as np

from tensorts.numerics.algebra import unfold
from tensorts.support import limits
from tensorts.support.typing import Array, Dims

#: Up to this size a mode's own eigenproblem is solved, as in R.
LONG = 1000


def is_long(n: int, dims: Dims, mode: int) -> bool:
    return dims[mode] > max(LONG, 2 * n * math.prod(dims) // dims[mode])


def require_squares(dims: Dims, mode: int, copies: float) -> None:
    limits.require(f"the eigenproblem of a mode of size {dims[mode]}", copies * dims[mode] ** 2)


def _folded(rows: Array, frames: Array, mode: int) -> Array:
    others = [size for axis, size in enumerate(frames.shape) if axis != mode + 1]
    return np.ascontiguousarray(np.moveaxis(rows.reshape(-1, *others), 0, mode + 1))


def in_own_span(frames: Array, mode: int) -> tuple[Array, Array]:
    """An orthonormal basis of the fibres along `mode`, and the frames in its coordinates."""
    basis, rows = np.linalg.qr(unfold(frames, mode + 1))
    return basis, _folded(rows, frames, mode)


def coordinates(frames: Array, mode: int) -> Array:
    """The frames of `in_own_span`, without the cost of the basis."""
    return _folded(np.asarray(np.linalg.qr(unfold(frames, mode + 1), "r")), frames, mode)


def leading(vectors: Array, rank: int) -> Array:
    """The first `rank` columns. Beyond the span of the data, any others do as well."""
    if (absent := rank - vectors.shape[1]) <= 0:
        return vectors[:, :rank].copy()
    others = np.random.default_rng(0).standard_normal((len(vectors), absent))
    return np.hstack([vectors, np.linalg.qr(np.hstack([vectors, others]))[0][:, -absent:]])
