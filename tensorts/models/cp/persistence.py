"""A test of how many directions of a few series are autocorrelated."""

import math

import numpy as np

from tensorts.models.cp.components import unit_columns
from tensorts.models.cp.proxies import lags_of, orthonormal
from tensorts.numerics.flips import column_basis, error_sizes
from tensorts.support.typing import Array

#: The 99.9% point of the Tracy-Widom law for real matrices.
EDGE = 3.27
#: Scores are clipped at so many root mean squares, or two outlying frames in a row would count.
CLIP = 3.0
#: Rows are scaled once the noise of one is so many times the usual size.
UNEVEN = 1.5


def _edge(rows: int, columns: int) -> float:
    """What the largest squared singular value of standard normals seldom passes (Johnstone)."""
    a, b = math.sqrt(rows - 0.5), math.sqrt(columns - 0.5)
    return (a + b) * (a + b + EDGE * (1 / a + 1 / b) ** (1 / 3))


def evened(rows: Array, design: Array) -> Array:
    """With the turbulent rows scaled down, or each would count as a factor.

    The leading third of the directions may hold factors, so turbulence is read from the rest, in
    coordinates that a few large rows cannot choose.
    """
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    unit = rows / np.where(norms > 0, norms, 1)
    values, axes = np.linalg.eigh(unit.T @ unit)
    kept = np.flatnonzero(values > 1e-12 * values[-1])
    if len(kept) < 4:
        return rows
    sizes = error_sizes(design, rows @ axes[:, kept[: -(-2 * len(kept) // 3)]])
    if sizes.max() < UNEVEN * np.median(sizes):
        return rows
    weights = 1 / np.maximum(sizes, np.median(sizes))[:, None]
    basis = column_basis(design * weights)
    return rows * weights - basis @ (basis.T @ (rows * weights))


def dynamic_directions(scores: Array, h0: int, design: Array | None = None) -> int:
    """How many canonical correlations with their past pass chance, for the best leading `scores`.

    The test keeps its size if the scores were chosen without regard to the order of time. A
    regression on `design` costs degrees of freedom, and leaves noise a known autocorrelation.
    """
    basis, found = column_basis(scores[:, :0] if design is None else design), 0
    n, free = len(scores) - h0, len(scores) - h0 - basis.shape[1]
    if (width := min(scores.shape[1], free // (2 * h0 + 2))) < 1:
        return 0
    induced = math.hypot(*(np.vdot(basis[lag:], basis[:-lag]) / free for lag in range(1, h0 + 1)))
    scores = (unit_columns(scores[:, :width]) * math.sqrt(len(scores))).clip(-CLIP, CLIP)
    by_score = lags_of(scores, h0).reshape(n, h0, width).swapaxes(1, 2).reshape(n, -1)
    cross = orthonormal(scores[h0:]).T @ orthonormal(by_score)
    for size in range(1, width + 1):
        values = np.linalg.svd(cross[:size, : size * h0], compute_uv=False)
        squares = free * (values - induced / 2).clip(0) ** 2
        while found < size and squares[found] > _edge(size - found, size * h0 - found):
            found += 1
    return found
