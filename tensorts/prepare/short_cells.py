"""A cell with little history borrows its season, trend and variance from those with more."""

import numpy as np

from tensorts.prepare.centre import observed_mean
from tensorts.support.typing import Array

#: A cell is short with fewer values than this for each term, or than `FEW` in all.
VALUES_PER_TERM, FEW = 3, 16
#: The logarithms of the scales that are compared, about the one that the other cells suggest.
LOG_SCALES = np.linspace(-45, 45, 3601)


def _scale_prior(sizes: Array, levels: Array, level: float) -> tuple[float, float]:
    """Centre and spread of a log scale: as the `sizes`, or in their proportion to the `levels`."""
    logs = [np.log(sizes)]
    if level > 0 and levels.min() > 0:
        logs.append(np.log(sizes * level / levels))
    best = min(logs, key=lambda each: round(float(each.std()), 9))
    return float(np.median(best)), float(np.hypot(best.std(), 0.3 / np.sqrt(len(best))))


def _coefficient_prior(terms: Array, patterns: Array) -> tuple[Array, Array]:
    """Mean and covariance of the coefficients of `terms`, from those of some cells."""
    mean = patterns.mean(axis=1)
    apart = (patterns - mean[:, None]) / np.sqrt(patterns.shape[1])
    # Any shape is possible, and the more so the more these cells differ.
    variance = np.sum((terms @ apart) ** 2) + np.sum((terms @ mean) ** 2) / patterns.shape[1] ** 2
    anything = np.linalg.pinv(terms.T @ terms, 1e-10, hermitian=True) / max(terms.shape[1], 1)
    return mean, np.outer(mean, mean) / 4 + (apart @ apart.T + variance * anything) / 2


def _posterior(
    values: Array, terms: Array, free: int, prior: tuple[Array, Array], scale: tuple[float, float]
) -> tuple[Array, float]:
    """The coefficients and the scale of one cell. The first `free` terms, 0 or 1, have no prior."""
    (mean, covariance), own = prior, terms[:, free:]
    centre = values.mean() if free else 0.0
    precision = np.linalg.inv(own @ covariance @ own.T + np.eye(len(values)))
    level = precision.sum(axis=0) / precision.sum() if free else np.zeros(len(values))
    precision -= np.outer(precision.sum(axis=0), level)
    logs, values, expected = scale[0] + LOG_SCALES, values - centre, own @ mean
    squares, product = values @ precision @ values, values @ precision @ expected
    fit = product * np.exp(-logs) - max(squares, 0) * np.exp(-2 * logs) / 2
    # Student's t with three degrees of freedom, so that the cell's own values can overrule it.
    density = fit - (len(values) - free) * logs - 2 * np.log1p((LOG_SCALES / scale[1]) ** 2 / 3)
    weights = np.exp(density - density.max())
    size = float(np.exp(weights @ logs / weights.sum()))
    slopes = size * mean + covariance @ own.T @ precision @ (values - size * expected)
    return np.r_[[centre + level @ (values - own @ slopes)] * free, slopes], size


def short_cells(values: Array, terms: int) -> Array:
    """Those with too few `values` for so many `terms`, where other cells have many more."""
    counts = (~np.isnan(values)).sum(axis=0)
    return counts < min(max(VALUES_PER_TERM * terms, FEW), 0.6 * counts.max())


def borrowed(
    terms: Array, values: Array, coefficients: Array, levels: Array, short: Array, free: int
) -> tuple[Array, Array]:
    """The `coefficients` of `values` on `terms`, and each cell's residual standard deviation.

    Those of a short cell are posterior means, under a prior that the long cells give (empirical
    Bayes). `levels` is the series before differences. `free` is 1 if the first term is its mean.
    """
    seen, result = ~np.isnan(values), coefficients.copy()
    counts, heights = seen.sum(axis=0), observed_mean(np.abs(levels))
    sizes = np.sqrt(observed_mean((values - terms @ coefficients) ** 2))
    rank, varies = terms.shape[1], sizes > 1e-9 * heights
    long = (counts >= max(0.6 * counts.max(), rank + 2)) & varies
    constant = (np.fmax.reduce(levels) == np.fmin.reduce(levels)) & ((counts > 2) | (heights == 0))
    if not (long.any() and (short := short & ~np.isnan(heights) & ~constant).any()):
        return result, sizes
    noise = sizes[long] * np.sqrt(counts[long] / (counts[long] - rank + 1))
    prior = _coefficient_prior(terms[:, free:], coefficients[free:, long] / noise)
    for cell in np.flatnonzero(short):
        rows, scale = seen[:, cell], _scale_prior(noise, heights[long], heights[cell])
        result[:, cell], sizes[cell] = _posterior(
            values[rows, cell], terms[rows], free, prior, scale
        )
    return result, sizes
