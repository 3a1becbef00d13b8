import numpy as np

import tensorts as ts


def time(n):
    return np.arange(n)[:, None, None]


def noise(n, seed=0):
    return 100 + 5 * np.random.default_rng(seed).standard_normal((n, 3, 4))


def wave(n, period, amplitude):
    return amplitude * np.sin(2 * np.pi * time(n) / period)


def forecast(x, season=None, steps=6, **options):
    return ts.forecast(ts.auto_est(x, season, **options), steps)


def error(found, truth):
    return np.abs(np.asarray(found) - truth).mean()
