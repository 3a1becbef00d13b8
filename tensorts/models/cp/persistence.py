"""A test of how many directions of a few series are autocorrelated."""

import math

import numpy as np

from tensorts.models.cp.components import unit_columns
from tensorts.models.cp.proxies import lags_of, orthonormal
from tensorts.support.typing import Array

#: The 99.9% point of the Tracy-Widom law for real matrices.
EDGE = 3.27
#: Scores are clipped at so many root mean squares, or two outlying frames in a row would count.
CLIP = 3.0


def _edge(rows: int, columns: int) -> float:
    """What the largest squared singular value of standard normals seldom passes (Johnstone)."""
    a, b = math.sqrt(rows - 0.5), math.sqrt(columns - 0.5)
    return (a + b) * (a + b + EDGE * (1 / a + 1 / b) ** (1 / 3))


def dynamic_directions(scores: Array, h0: int) -> int:
    """How many canonical correlations with their past pass chance, for the best leading `scores`.

    The test keeps its size if the scores were chosen without regard to the order of time.
    """
    n, found = len(scores) - h0, 0
    if not (width := min(scores.shape[1], n // (2 * h0 + 2))):
        return 0
    scores = (unit_columns(scores[:, :width]) * math.sqrt(len(scores))).clip(-CLIP, CLIP)
    by_score = lags_of(scores, h0).reshape(n, h0, width).swapaxes(1, 2).reshape(n, -1)
    cross = orthonormal(scores[h0:]).T @ orthonormal(by_score)
    for size in range(1, width + 1):
        squares = n * np.linalg.svd(cross[:size, : size * h0], compute_uv=False) ** 2
        while found < size and squares[found] > _edge(size - found, size * h0 - found):
            found += 1
    return found
