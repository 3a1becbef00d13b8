"""The dynamics of the baselines that treat each cell alone."""

from collections.abc import Iterator, Sequence

import numpy as np

from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.support.typing import Array


def own_lags(weights: Array, lags: Sequence[int]) -> CellwiseProcess:
    """`weights` has one frame for each of `lags`."""
    padded = np.zeros((max(lags), *weights.shape[1:]))
    padded[np.subtract(lags, 1)] = weights
    return CellwiseProcess(padded)


class Smoothed(CellwiseProcess):
    """No dynamics about a level, which itself keeps the share `alpha` of every shock."""

    def __init__(self, dims: Sequence[int], alpha: float) -> None:
        super().__init__(np.zeros((1, *dims)))
        self.alpha = alpha

    def responses(self, impulses: Array, n_steps: int) -> Iterator[Array]:
        yield impulses
        yield from [self.alpha * impulses] * n_steps
