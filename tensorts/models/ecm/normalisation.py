"""The one choice of matrices that a fit reports, among all that give the same model."""

import numpy as np

from tensorts.numerics import linalg
from tensorts.support.typing import Array


def unit_second(first: Array, second: Array) -> list[Array]:
    """The same Kronecker product, whose second matrix has spectral norm 1 and a positive trace."""
    size = np.copysign(linalg.spectral_norm(second) or 1.0, second.trace())
    return [first * size, second / size]


def factors(matrix: Array, rank: int, units: Array) -> tuple[Array, Array]:
    """alpha and an orthonormal beta; found at unit sizes, so that small rows keep their digits."""
    u, values, vt = np.linalg.svd(matrix * units / units[:, None])
    alpha, beta = units[:, None] * u[:, :rank] * values[:rank], vt[:rank].T / units[:, None]
    triangle = np.linalg.qr(beta).R
    alpha, beta = alpha @ triangle.T, beta @ np.linalg.inv(triangle)
    turn = np.linalg.svd(alpha, full_matrices=False).Vh.T
    turned = beta @ turn
    turn *= np.sign(turned[np.abs(turned).argmax(axis=0), np.arange(rank)])
    return alpha @ turn, beta @ turn
