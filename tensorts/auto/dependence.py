"""How an average's errors move together, across cells and steps."""

import numpy as np

from tensorts.fits.dynamics.errors import mixing_weights
from tensorts.numerics.cellwise import robust_spread
from tensorts.support.random import Stream
from tensorts.support.typing import Array

#: Runs of residuals join those of the validation, up to so many in all.
RUNS = 100
#: In standard deviations, the most that one error counts, so that no single event decides.
CLIP = 3.5


def _convolved(shocks: Array, responses: Array) -> Array:
    """The errors that `shocks` leave, by run, step and cell, for as many steps as `responses`."""
    length = shocks.shape[1] + len(responses)
    product = np.fft.rfft(shocks, length, axis=1) * np.fft.rfft(responses, length, axis=0)
    return np.fft.irfft(product, length, axis=1)[:, : len(responses)]


class Dependence:
    """Runs of shocks that took place. A path is a random combination of them, so no matrix of
    cells by cells is formed, and each shock goes on through its cell's own `responses`.

    `errors`, by origin, step and cell, are those of the validation over their standard errors
    `se`. They and the one-step `residuals` may have NaN, for which independent noise stands in.
    """

    def __init__(self, errors: Array, se: Array, residuals: Array, responses: Array) -> None:
        rng, steps = np.random.default_rng(0), min(errors.shape[1], len(responses))
        runs = errors[:, :steps].clip(-CLIP, CLIP) * (se[:steps] / se[0])
        for step in range(steps):  # Each error less what the earlier shocks explain of it.
            runs[:, step] -= np.einsum("osc,sc->oc", runs[:, :step], responses[step:0:-1])
            unknown = np.isnan(runs[:, step])
            runs[:, step][unknown] = rng.standard_normal(unknown.sum())
        last = len(residuals) - steps
        if (count := min(RUNS - len(runs), last + 1)) > 0:
            spread = np.maximum(robust_spread(residuals), 1e-300)
            ratios = residuals.clip(-CLIP * spread, CLIP * spread) / spread
            ratios = np.where(np.isnan(ratios), rng.standard_normal(ratios.shape), ratios)
            starts = np.linspace(0, last, count).round().astype(int)
            runs = np.concatenate([runs, ratios[starts[:, None] + np.arange(steps)]])
        still = ~runs.any(axis=(0, 1))
        runs[..., still] = rng.standard_normal(runs[..., still].shape)
        self.runs, self.responses = runs / np.sqrt(len(runs)), responses
        variances = (_convolved(self.runs, responses) ** 2).sum(axis=0)
        for step in range(steps, len(variances)):  # A new run begins every `steps`.
            variances[step] += variances[step - steps]
        self.sizes = np.sqrt(variances).clip(1e-12)

    def draws(self, n_paths: int, stream: Stream, resample: bool) -> Array:
        count, steps, cells = self.runs.shape
        weights = mixing_weights(
            n_paths * -(-len(self.responses) // steps), count, stream, resample
        )
        shocks = (weights @ self.runs.reshape(count, -1)).reshape(n_paths, -1, cells)
        return _convolved(shocks[:, : len(self.responses)], self.responses) / self.sizes
