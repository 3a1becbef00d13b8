"""Factor series with known ranks."""

import numpy as np

import tensorts as ts

RANKS = (3, 2)


def draw(rng, dims=(16, 12), t=300, strength=1.0):
    """Strong factors in noise of variance 1."""
    Ft = ts.tenAR_sim(t, A=[[[0.8 * np.eye(RANKS[0]), np.eye(RANKS[1])]]], seed=rng)
    return ts.tenFM_sim(Ft, dims, strength * np.sqrt(np.prod(dims)), seed=rng)
