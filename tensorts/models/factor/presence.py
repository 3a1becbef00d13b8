"""Whether a series has any factor, by Horn's parallel analysis with random signs."""

import numpy as np

from tensorts.factors.long_modes import coordinates, is_long
from tensorts.numerics.algebra import flat, mode_gram
from tensorts.numerics.flips import Flips
from tensorts.numerics.monte_carlo import sequential_tails
from tensorts.numerics.sample import Sample
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: About so many numbers are tried first, which settles a clear case; and at most so many.
GLANCE, MOST = 2**15, 2**19
#: The mean squared t-ratio of correlations that needs no resampling.
PLAIN = 20
#: A factor stands out at this p-value, from at most so many draws.
LEVEL, DRAWS = 0.02, 99


def _statistics(frames: Array, h0: int) -> list[float]:
    """In each mode, the largest singular value of the covariances, at lags 0 and 1 to `h0`."""
    results = []
    for mode in range(frames.ndim - 1):
        # Signs do not change the diagonal, so a long mode, which cannot drop it, may keep it.
        x = coordinates(frames, mode) if is_long(len(frames), frames.shape[1:], mode) else frames
        grams = [mode_gram(x[h:], x[: len(x) - h], mode) for h in range(h0 + 1)]
        if x is frames:
            np.fill_diagonal(grams[0], 0)
        results += [float(np.linalg.norm(x, 2)) for x in (grams[0], np.hstack(grams[1:]))]
    return results


def _combined(values: Array) -> list[Array]:
    return [((values - values[1:].mean(axis=0)) / values[1:].std(axis=0).clip(1e-9)).max(axis=1)]


def _standardised(sample: Sample, h0: int, numbers: int) -> Array:
    """The first frames, with about so many `numbers`."""
    count = min(max(numbers // sample.cells, 2 * sample.terms + 4 * h0 + 4), len(sample))
    frames = np.nan_to_num(sample.read(0, count))
    sizes = np.abs(frames).mean(axis=0)
    return frames / np.where(sizes > 0, sizes, 1)


def _is_plain(frames: Array, terms: int) -> bool:
    """Whether the slices of some mode are correlated far beyond chance."""
    squares, bound = frames**2, PLAIN * len(frames) / max(len(frames) - terms, 1)
    for mode, size in enumerate(frames.shape[1:]):
        if 1 < size <= 1000:
            gram, variances = mode_gram(frames, frames, mode), mode_gram(squares, squares, mode)
            if np.triu(gram**2, 1).sum() > bound * np.triu(variances, 1).sum():
                return True
    return False


def has_factor(sample: Sample, h0: int) -> bool:
    """Whether the cells move together or follow their past more than independent noise would."""
    h0 = max(h0, 1)
    if len(sample) <= h0 or _is_plain(_standardised(sample, h0, GLANCE), sample.terms):
        return True
    frames, rng = _standardised(sample, h0, MOST), np.random.default_rng(FIXED_SEED)
    flips = Flips(sample.regressors()[: len(frames)], flat(frames))
    draws = (_statistics(flips.draw(rng, True).reshape(frames.shape), h0) for _ in range(DRAWS))
    return sequential_tails(_statistics(frames, h0), draws, _combined)[0] <= LEVEL
