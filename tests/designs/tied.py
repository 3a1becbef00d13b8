"""Series whose values are mostly equal, on which a robust scale can collapse."""

import numpy as np

from tests.helpers import series


def tied_series(t=120):
    """By name. Each has the dynamics of one stationary MAR(1)."""
    x = series(t=t) / series(t=t).std(axis=0)
    dead = x.copy()
    dead[:, 1, 2], dead[:, 0, 3] = 3.0, 0.0
    return {
        "binary": 1.0 * (x > 0.75),
        "rare": 0.3 * (x > 1.6),
        "intermittent": np.round(np.exp(x)) * (x > 0.5),
        "capped": np.minimum(x, -0.4) + 7.1,
        "steps": 10.1 + 0.1 * (np.round(x) * (np.abs(x) > 1.2)).cumsum(axis=0),
        "dead cells": dead,
    }


def rounded_otherwise(x, k):
    """Each value times 1 + 2e-16 k; if k is None, with its own k from -2 to 2."""
    k = np.random.default_rng(0).integers(-2, 3, x.shape) if k is None else k
    return x * (1 + 2e-16 * k)
