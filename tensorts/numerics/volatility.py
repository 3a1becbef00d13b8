"""Whether the variance of some residuals changes over time, and how. Rows may hold NaN."""

import numpy as np

from tensorts.numerics.cellwise import lag_one_slopes
from tensorts.support.typing import Array

#: The t-ratio at which recent sizes are taken to predict the next, and the least covariance of
#: successive squares, over their squared mean, that matters.
CONVINCING, MATERIAL = 3.0, 0.05
#: The decay rates of the moving averages that are tried.
DECAYS = (0.6, 0.85, 0.95)
#: Rows that are averaged at a time, and the most that a forecast of the variance looks back on.
BLOCK, HISTORY = 64, 4000


def relative(sizes: Array) -> Array:
    """Each column over its mean, and 1 where it is missing. Columns of zeros are dropped."""
    if (means := sizes.sum(axis=0) / max(len(sizes), 1)).min(initial=1) > 0:
        return sizes / means
    means = np.nansum(sizes, axis=0) / (~np.isnan(sizes)).sum(axis=0).clip(1)
    live = means > 0
    return np.nan_to_num(sizes[:, live] / means[live], nan=1.0)


def _recent(values: Array, decay: float) -> Array:
    """Before each row, and after the last, the exponentially weighted mean of the earlier rows."""
    result, ages = np.zeros((len(values) + 1, *values.shape[1:])), np.arange(BLOCK)
    weights = np.tril((1 - decay) * decay ** np.abs(ages[:, None] - ages))
    for start in range(0, len(values), BLOCK):
        size = len(block := values[start : start + BLOCK])
        carried = np.multiply.outer(decay ** (1 + ages[:size]), result[start])
        result[start + 1 : start + 1 + size] = weights[:size, :size] @ block + carried
    return result


def _products(sizes: Array) -> Array:
    """Of each size and those just before it: by cell, then for the mean of the frame."""
    excess = relative(sizes) - 1
    excess = np.column_stack([excess, excess.mean(axis=1)])
    before = sum(weight * excess[4 - lag : -lag] for lag, weight in enumerate((4, 3, 2, 1), 1))
    return excess[4:] * before / 10


def is_heteroskedastic(rows: Array) -> bool:
    """Whether large values follow large ones: in some cell, in the cells on average, or in all."""
    if len(rows) < 12:
        return False
    # The sizes of an autocorrelated column follow each other too, at a constant variance.
    slopes = lag_one_slopes(rows)
    if (strong := np.abs(slopes) > max(0.2, 5 / np.sqrt(len(rows)))).any():
        rows = np.where(strong, rows[1:] - slopes * rows[:-1], rows[1:])
    if not (sizes := relative(np.abs(rows))).size:
        return False
    # Absolute values make the better test, and squares say how much it matters.
    tests, effects = (
        np.column_stack([each, each[:, :-1].mean(axis=1)])
        for each in (_products(sizes), _products(sizes**2))
    )
    ratios = tests.sum(axis=0) / np.linalg.norm(tests, axis=0).clip(1e-300)
    needed = np.full(len(ratios), CONVINCING)
    needed[:-2] = np.sqrt(CONVINCING**2 + 2 + 2 * np.log(len(ratios) - 2))
    return bool(((ratios > needed) & (effects.mean(axis=0) > MATERIAL)).any())


def frame_variances(rows: Array) -> Array:
    """The mean of each row's squares, in units of each cell's variance."""
    squares = relative(relative(np.abs(rows)) ** 2)
    return squares.mean(axis=1) if squares.size else np.ones(len(rows))


def _loss(variances: Array, forecasts: Array) -> float:
    """Minus twice the Gaussian log-likelihood."""
    return float(np.sum(np.log(forecasts) + variances / forecasts))


def local_variances(variances: Array) -> Array:
    """A moving average of each one's neighbours, with a mean of 1."""
    options, variances = [np.ones(len(variances))], variances / variances.mean()
    for decay in DECAYS:
        both = np.column_stack([variances, np.ones(len(variances))])
        sums = _recent(both, decay)[:-1] + _recent(both[::-1], decay)[-2::-1]
        options.append(0.02 + 0.98 * sums[:, 0] / sums[:, 1])
    best = min(options, key=lambda each: _loss(variances, each))
    return best / best.mean()


def future_variances(variances: Array, n_ahead: int) -> Array:
    """Forecasts of those that follow, over their mean: at each step, the share of a moving
    average's excess that has lasted so long."""
    excess, n = variances[-HISTORY:] / variances.mean() - 1, min(len(variances), HISTORY)
    shares = np.linspace(0, 0.95, 20)

    def losses(recent: Array, step: int) -> Array:
        forecasts = 1 + np.outer(shares, recent[: n - step])
        return (np.log(forecasts) + (1 + excess[step:]) / forecasts).sum(axis=1)

    recent = min((_recent(excess, decay) for decay in DECAYS), key=lambda x: losses(x, 0).min())
    steps = np.unique(np.round(1.5 ** np.arange(20)).astype(int)) - 1
    steps = steps[steps < max(n // 4, 1)]
    lasting = np.minimum.accumulate([shares[losses(recent, step).argmin()] for step in steps])
    return 1 + np.interp(np.arange(n_ahead), steps, lasting) * recent[-1]
