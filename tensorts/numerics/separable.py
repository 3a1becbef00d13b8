"""The Gaussian likelihood's estimate of a covariance that is a Kronecker product."""

from collections.abc import Callable

import numpy as np

from tensorts.numerics.algebra import contract_around, kron, outer_rows, rearrange
from tensorts.support.typing import Array, Dims

#: From a mode and every mode's precision, that mode's new covariance and its inverse.
Update = Callable[[int, list[Array]], tuple[Array, Array]]


def flip_flop(
    update: Update, dims: Dims, max_sweeps: int, tol: float = 1e-9
) -> tuple[list[Array], bool]:
    """Update each mode's covariance in turn; say whether they converged.

    The change of an entry is measured in the standard deviations of its row and its column.
    """
    parts, precisions = [np.eye(size) for size in dims], [np.eye(size) for size in dims]
    for _ in range(max_sweeps):
        change = 0.0
        for mode, before in enumerate(parts):
            parts[mode], precisions[mode] = update(mode, precisions)
            sizes = np.sqrt(parts[mode].diagonal())
            change = max(change, (np.abs(parts[mode] - before) / np.outer(sizes, sizes)).max())
        if change <= tol:
            return parts, True
    return parts, False


def nearest_separable(covariance: Array, dims: Dims) -> Array:
    """A few sweeps are enough for a target of shrinkage."""
    tensor = rearrange(covariance, dims)

    def update(mode: int, precisions: list[Array]) -> tuple[Array, Array]:
        size, stacks = dims[mode], [precision[None] for precision in precisions]
        sides = outer_rows(stacks[:mode]), outer_rows(stacks[mode + 1 :])
        part = contract_around(tensor, *sides, size * size).reshape(size, size)
        part = (part + part.T) * (size / len(covariance) / 2)
        # A slice that is a total or a copy would have no inverse.
        part += 1e-9 * np.diag(part.diagonal() + (part.diagonal() == 0))
        return part, np.linalg.inv(part)

    return kron(flip_flop(update, dims, 8, tol=0)[0])
