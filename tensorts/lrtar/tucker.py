"""The higher-order SVD of a transition tensor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tensorts.core import checks
from tensorts.core.algebra import transform, transposed, unfold
from tensorts.core.errors import InputError
from tensorts.core.typing import Array, Dims


def mode_spectra(tensor: Array) -> list[tuple[Array, Array]]:
    """For each axis, the left singular vectors and the singular values of its unfolding."""
    triangles = (np.asarray(np.linalg.qr(unfold(tensor, k).T, "r")) for k in range(tensor.ndim))
    return [np.linalg.svd(triangle.T, full_matrices=False)[:2] for triangle in triangles]


def ranks_above(tensor: Array, threshold: float) -> Dims:
    return tuple(int((values > threshold).sum()) for _, values in mode_spectra(tensor))


def hosvd(tensor: Array, ranks: Sequence[int]) -> tuple[Array, list[Array]]:
    """The core and the factors, the first non-zero entry of each column being positive."""
    factors = []
    for (vectors, _), rank in zip(mode_spectra(tensor), ranks):
        kept = vectors[:, :rank]
        factors.append(kept * np.sign(kept[(kept != 0).argmax(axis=0), np.arange(rank)]))
    return transform(tensor, transposed(factors), first_axis=0), factors


def compose(core: Array, factors: Sequence[Array]) -> Array:
    return transform(core, factors, first_axis=0)


def truncate(tensor: Array, ranks: Sequence[int]) -> Array:
    return compose(*hosvd(tensor, ranks))


def free_parameters(dims: Dims, ranks: Sequence[int]) -> int:
    return math.prod(ranks) + sum(r * (size - r) for size, r in zip(dims * 2, ranks))


def check_ranks(ranks: Any, dims: Dims) -> Dims:
    """Predictor ranks, then response ranks, that some tensor can have."""
    result = checks.ranks(ranks, "ranks", dims * 2)
    for k, rank in enumerate(result):
        if rank > (others := math.prod(result) // rank):
            raise InputError(
                f"ranks {result} are impossible: ranks[{k}] = {rank} exceeds the product of the "
                f"others, {others}"
            )
    return result
