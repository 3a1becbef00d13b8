"""Factor series with missing values."""

import numpy as np

PATTERNS = ("scattered", "frames", "ragged", "diagonal")


RANKS = (2, 3)


def simulate(rng, n=200, dims=(12, 12), strength=4.0, awkward=False):
    """A series and its loadings. Awkward noise is Student's t with 5 degrees, of unequal scales."""
    factors = rng.standard_normal((n + 50, *RANKS))
    for t in range(1, n + 50):
        factors[t] += 0.7 * factors[t - 1]
    loadings = [np.linalg.qr(rng.standard_normal(shape)).Q for shape in zip(dims, RANKS)]
    noise = rng.standard_normal((n, *dims))
    if awkward:
        noise = rng.standard_t(5, noise.shape) * 0.6**0.5 * rng.uniform(0.3, 1.6, dims)
    return strength * loadings[0] @ factors[50:] @ loadings[1].T + noise, loadings


def with_missing(x, pattern, rng, share=0.2):
    gaps, n = np.zeros(x.shape, bool), len(x)
    if pattern == "scattered":
        gaps = rng.random(x.shape) < share
    elif pattern == "frames":
        gaps[rng.random(n) < share] = True
    elif pattern == "ragged":
        cut = rng.uniform(-4 * share * n, 4 * share * n, x.shape[1:]) * (
            rng.random(x.shape[1:]) < 0.5
        )
        times = np.arange(n)[:, None, None]
        gaps = (times < cut) | (times >= n + cut)
    else:
        gaps[:] = np.eye(*x.shape[1:], dtype=bool)
    return np.where(gaps, np.nan, x)


def distance(found, truth):
    """The spectral norm of the difference of two projections, averaged over the modes."""
    return np.mean([np.linalg.norm(a @ a.T - b @ b.T, 2) for a, b in zip(found, truth)])
