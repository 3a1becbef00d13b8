"""Series with a known future, for the coverage of cells, totals and sums over steps."""

import numpy as np

import tensorts as ts

DIMS, STEPS, FUTURES = (4, 5), 8, 400


def _shocks(rng, shape, correlation, skewed):
    """Of unit variance, with a part that the whole frame shares."""
    draw = (lambda size: rng.exponential(size=size) - 1) if skewed else rng.standard_normal
    return correlation**0.5 * draw((*shape, 1, 1)) + (1 - correlation) ** 0.5 * draw(
        (*shape, *DIMS)
    )


#: By name: the persistence, the correlation of cells, whether skewed, what is observed of the
#: state, and the options that suit it.
KINDS = {
    "correlated": (0.6, 0.8, False, lambda x, rng: x + 10, {}),
    "independent": (0.6, 0.0, False, lambda x, rng: x + 10, {}),
    "walks": (1.0, 0.5, False, lambda x, rng: x, {"difference": 1}),
    "skewed": (0.3, 0.5, True, lambda x, rng: x, {}),
    "lognormal": (0.5, 0.5, False, lambda x, rng: np.exp(0.7 * x), {"transform": "log"}),
    "counts": (0.5, 0.5, False, lambda x, rng: rng.poisson(np.exp(0.5 * x - 0.5)), {}),
}


def draw(kind, n, seed):
    """A history of `n` frames, and many futures of it."""
    (slope, correlation, skewed, observe, _), rng = KINDS[kind], np.random.default_rng(seed)
    past = _shocks(rng, (n,), correlation, skewed)
    futures = _shocks(rng, (FUTURES, STEPS), correlation, skewed)
    for t in range(1, n):
        past[t] += slope * past[t - 1]
    for step in range(STEPS):
        futures[:, step] += slope * (futures[:, step - 1] if step else past[-1])
    return observe(past, rng) * 1.0, observe(futures, rng) * 1.0


def fitted(kind, model, past):
    options = KINDS[kind][-1]
    if model == "auto":
        return ts.auto_est(past)
    return ts.poolAR_est(past, demean="difference" not in options, **options)


def coverage(kind, model, n, seed):
    """Of 95% intervals, the shares of futures below and above; and the totals' relative bias."""
    past, futures = draw(kind, n, seed)
    fit, found = fitted(kind, model, past), {}
    for name, modes in ("cells", None), ("rows", (1,)), ("all", (0, 1)):
        result = ts.forecast(fit, STEPS, sum_over=modes)
        actual = futures.sum(axis=tuple(mode + 2 for mode in modes or ()))
        found[name] = (actual < result.lower).mean(), (actual > result.upper).mean()
    sums = ts.simulate(fit, STEPS, seed=seed).sum(axis=(1, 2, 3))
    (lower, upper), whole = np.quantile(sums, [0.025, 0.975]), futures.sum(axis=(1, 2, 3))
    found["steps"] = (whole < lower).mean(), (whole > upper).mean()
    return found
