"""Seasonal patterns, shrunk toward the few shapes that the cells share."""

import numpy as np

from tensorts.prepare.centre import observed_mean
from tensorts.support.typing import Array

#: The series is cut into at most this many runs of whole seasons.
FOLDS = 8


def _shares(basis: Array, rows: Array, period: int) -> Array:
    """How much of each singular component of the patterns recurs in seasons that were left out."""
    cycles = np.arange(len(rows)) // period
    folds = cycles.clip(max=len(rows) // period - 1) * min(FOLDS / (len(rows) // period), 1) // 1
    total, size = basis.T @ rows, min(basis.shape[1], rows.shape[1])
    recurring, expected = np.zeros(size), np.zeros(size)
    for fold in np.unique(folds):
        part = basis[folds == fold]
        gram, scores = part.T @ part, part.T @ rows[folds == fold]
        others = np.linalg.solve((1 + 1e-6) * np.eye(len(gram)) - gram, total - scores)
        left, values, right = np.linalg.svd(others, full_matrices=False)
        recurring += values * ((left.T @ scores) * right).sum(axis=1)
        expected += values**2 * ((gram @ left) * left).sum(axis=0)
    shares = np.divide(recurring, expected, out=np.ones(size), where=expected > 0).clip(0, 1)
    # They fall with the rank, but one unlucky component must not silence all that follow it.
    nearby = np.convolve(np.pad(shares, 2, "symmetric"), np.full(5, 0.2), "valid")
    return np.minimum.accumulate(np.maximum(shares, nearby))


def pooled_patterns(design: Array, coefficients: Array, rest: Array, period: int) -> Array:
    """The `coefficients` of the seasonal `design`, whose regression left `rest`, shrunk."""
    basis, values, back = np.linalg.svd(design, full_matrices=False)
    kept = values > 1e-9 * max(values.max(), 1)
    if not kept.any() or len(rest) < kept.sum() + 3:
        return coefficients
    basis, patterns = basis[:, kept], design @ coefficients
    sizes = np.sqrt(np.nan_to_num(observed_mean(rest**2)))
    # A pattern that is exact needs no help, and would drown the others.
    noisy = sizes > 1e-6 * np.abs(patterns).max(axis=0)
    if not noisy.any():
        return coefficients
    scaled = patterns[:, noisy] / sizes[noisy]
    left, strengths, right = np.linalg.svd(basis.T @ scaled, full_matrices=False)
    if len(rest) >= 2 * period:
        shares = _shares(basis, scaled + np.nan_to_num(rest[:, noisy]) / sizes[noisy], period)
    else:  # No season can be left out. Noise alone gives singular values up to `edge`.
        noise = np.sqrt(len(rest) / (len(rest) - kept.sum() - 1))
        edge = noise * (np.sqrt(kept.sum()) + np.sqrt(noisy.sum()))
        shares = 1 - (edge / np.maximum(strengths, edge)) ** 2
    removed = (left * (strengths * (1 - shares))) @ right * sizes[noisy]
    result = coefficients.copy()
    result[:, noisy] -= back[kept].T / values[kept] @ removed
    return result
