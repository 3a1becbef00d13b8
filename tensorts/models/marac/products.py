"""The sums over time that MARAC's updates need, so that a sweep reads the data twice."""

from collections.abc import Callable, Sequence

import numpy as np

from tensorts.fits.dynamics.predictor import lagged_covariates
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.moments import Moments, make_source
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array

#: The numbers in a run of frames whose products stay in the processor's cache.
CACHED = 2**16


class CovariateMoments:
    """Sums of products of the lagged covariates with themselves and with the frames at `lags`."""

    def __init__(
        self, sample: Sample, lags: Sequence[int], z_lags: Sequence[int], start: int
    ) -> None:
        z = np.empty((len(sample), 0)) if sample.covariates is None else sample.covariates
        rows = lagged_covariates(z, z_lags, start, len(sample))
        self.gram, done = rows.T @ rows, 0
        self.frames = {lag: np.zeros((rows.shape[1], *sample.dims)) for lag in lags}
        for blocks in sample.lagged(lags, start):
            part = rows[done : done + len(blocks[0])]
            for lag, block in zip(lags, blocks):
                self.frames[lag] += np.tensordot(part.T, block, 1)
            done += len(part)

    def past(self, order: int) -> list[Array]:
        """The sums by lag, as `Process.step` takes them."""
        zero = np.zeros_like(self.frames[0])
        return [self.frames.get(lag, zero) for lag in range(1, order + 1)]


def _fibres(stacks: Sequence[Array], matrices: Sequence[Array], mode: int) -> Array:
    """The stacks' fibres along `mode` as rows, side by side; `matrices` act on the other mode."""
    count, size = len(stacks[0]), stacks[0].shape[mode + 1]
    result = np.empty((count, len(matrices[0]), len(stacks), size))
    for k, (frames, matrix) in enumerate(zip(stacks, matrices)):
        np.matmul(matrix, frames if mode else frames.mT, out=result[:, :, k])
    return result.reshape(-1, len(stacks) * size)


class Products:
    """Of the series at `lags`, where lag 0 is the response, and of the covariates."""

    def __init__(
        self, sample: Sample, lags: Sequence[int], z_lags: Sequence[int], start: int
    ) -> None:
        self.plain = make_source(sample, lags, start)
        self.sample, self.n, self.lags, self.start = sample, self.plain.n, lags, start
        self.moments = CovariateMoments(sample, lags, z_lags, start)

    def regression(self, terms: Terms, mode: int, noise: Array) -> Callable[[Array], Array]:
        """One read of the data: the Gram matrix of `mode`'s regression, for any maps.

        The blocks are the response less the covariates' part, and then each lag. The other mode
        has its matrices applied, and is whitened by its covariance `noise`.
        """
        whitener, size = linalg.inverse_root(noise), self.sample.dims[mode]
        matrices = [whitener, *(whitener @ terms.stacks[1 - mode])]
        read = self._from_moments if isinstance(self.plain, Moments) else self._from_data
        plain = read(matrices, mode)

        def adjusted(maps: Array) -> Array:
            if not len(maps):
                return plain
            gram, sums = plain.copy(), [self.moments.frames[lag] for lag in self.lags]
            sums[0] = sums[0] - (self.moments.gram @ flat(maps)).reshape(maps.shape) / 2
            mixed = _fibres([maps], matrices[:1], mode).T @ _fibres(sums, matrices, mode)
            gram[:size] -= mixed
            gram[:, :size] -= mixed.T
            return gram

        return adjusted

    def _from_moments(self, matrices: Sequence[Array], mode: int) -> Array:
        count, size, stack = len(matrices), self.sample.dims[mode], np.array(matrices)
        gram = np.empty((count, size, count, size))
        groups = [(lag, slice(k, k + 1)) for k, lag in enumerate(self.lags)]
        for k, lag in enumerate(self.lags):
            blocks = self.plain.cross(groups[: k + 1], lag, mode, [stack[: k + 1].mT @ stack[k]])
            gram[: k + 1, :, k], gram[k, :, : k + 1] = blocks, blocks.transpose(2, 0, 1)
        return gram.reshape(count * size, -1)

    def _from_data(self, matrices: Sequence[Array], mode: int) -> Array:
        size, run = len(matrices) * self.sample.dims[mode], max(CACHED // self.sample.cells, 1)
        gram = np.zeros((size, size))
        for blocks in self.sample.lagged(self.lags, self.start):
            for first in range(0, len(blocks[0]), run):
                rows = _fibres([block[first : first + run] for block in blocks], matrices, mode)
                gram += rows.T @ rows
        return gram
