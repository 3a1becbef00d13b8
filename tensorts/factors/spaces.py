"""The matrices whose leading eigenvectors span the loading spaces (JSS paper, section 3.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from tensorts.factors.long_modes import LONG, in_own_span, is_long, leading, require_squares
from tensorts.factors.projection import Projector
from tensorts.factors.scaled import Weighted, scale
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, mode_gram, unfold
from tensorts.numerics.blocks import Block
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support import limits
from tensorts.support.progress import tick
from tensorts.support.typing import Array, Dims


def _inner_products(
    lags: Sequence[int], modes: Sequence[int], scales: Array | None, block: Block
) -> tuple[Array, ...]:
    """For each mode, a stack of TIPUP's sums, one per lag. `scales` are those of `Weighted`."""
    later = earlier = block.frames if scales is None else scale(scales, block.frames, block.start)
    if scales is not None and any(lags):
        earlier = scale(scales, later, block.start)
    ranges, stacks = [block.ranges((lag, 0)) for lag in lags], []
    for mode in modes:
        size, after = later.shape[mode + 1], math.prod(later.shape[mode + 2 :])
        if earlier is later and 1 < after < 4 * size:
            # One copy of the block serves both sides of every lag, in place of many tiny products.
            rows, n = unfold(later, mode + 1), later[0].size // size
            sums = [rows[:, a * n : b * n] @ rows[:, c * n : d * n].T for (a, b), (c, d) in ranges]
        else:
            sums = [mode_gram(earlier[a:b], later[c:d], mode) for (a, b), (c, d) in ranges]
        stacks.append(np.array(sums))
    return tuple(stacks)


def _topup_by_cells(sample: Sample, lag: int, modes: Sequence[int]) -> list[Array]:
    limits.require("TOPUP's autocovariance", 2 * sample.cells**2, "TIPUP needs none. ")
    products = np.zeros((sample.cells, sample.cells))
    for now, past in sample.lagged((0, lag), lag, min_rows=min(sample.cells, 256)):
        products += flat(now).T @ flat(past)
    frames = products.reshape(-1, *sample.dims)
    return [mode_gram(frames, frames, mode) for mode in modes]


def _topup_by_time(sample: Sample, lag: int, modes: Sequence[int]) -> list[Array]:
    """The same sums through the T x T inner products, without the d x d autocovariance."""
    n = len(sample) - lag
    needed = n**2 + sample.streamed * len(sample) * sample.cells
    limits.require("TOPUP", needed, "TIPUP reads the series in blocks. ")
    now, past = next(sample.lagged((0, lag), lag, min_rows=n))
    inner = flat(now) @ flat(now).T
    totals = [np.zeros((sample.dims[mode],) * 2) for mode in modes]
    rows = max(2**17 // sample.cells, 48)
    for start in range(0, n, rows):
        # By symmetry, the blocks below the diagonal and half of those on it give half the sum.
        stop = start + rows
        inner[start:stop, start:stop] /= 2
        mixed = (inner[start:stop, :stop] @ flat(past[:stop])).reshape(-1, *sample.dims)
        for total, mode in zip(totals, modes):
            total += mode_gram(past[start:stop], mixed, mode)
    return [total + total.T for total in totals]


@dataclass(frozen=True)
class Unfolding:
    """TIPUP or TOPUP over the lags 1 to `h0`, or over lag 0 alone."""

    method: str
    h0: int
    #: Which frames hold data, where the others are zeros that must not count.
    present: Array | None = None
    #: Those of `Weighted`. They act on the moments, and not on the factors.
    scales: Array | None = None

    @property
    def lags(self) -> list[int]:
        return list(range(1, self.h0 + 1)) or [0]

    def _pairs(self, n: int, lag: int) -> int:
        if self.present is None:
            return n - lag
        return max(int((self.present[lag:] & self.present[: n - lag]).sum()), 1)

    def _sums(self, sample: Sample, lags: list[int], modes: Sequence[int]) -> tuple[Array, ...]:
        """`_inner_products` of the whole series, in one pass."""
        function = partial(_inner_products, lags, modes, self.scales)
        return sample.reduce(function, reach=max(lags), min_rows=4 * max(lags) or 1)

    def _spectrum(self, matrices: Sequence[Array], n: int) -> tuple[Array, Array]:
        """From one mode's matrix at each lag."""
        terms = [matrix / self._pairs(n, lag) ** 2 for lag, matrix in zip(self.lags, matrices)]
        return linalg.eigen_descending(sum(terms[1:], terms[0]))

    def spectra(self, sample: Sample, modes: Sequence[int]) -> list[tuple[Array, Array]]:
        """For each of `modes`, falling eigenvalues and their eigenvectors.

        A long mode has only the eigenvectors that lie in the span of the data.
        """
        long = [mode for mode in modes if is_long(len(sample), sample.dims, mode)]
        others = [mode for mode in modes if mode not in long]
        found = dict(zip(others, self._square_spectra(sample, others)))
        return [self._long_spectrum(sample, k) if k in long else found[k] for k in modes]

    def _long_spectrum(self, sample: Sample, mode: int) -> tuple[Array, Array]:
        limits.require(f"a mode of size {sample.dims[mode]}", 3 * len(sample) * sample.cells)
        basis, frames = in_own_span(sample.gather(), mode)
        values, vectors = self._square_spectra(Numbers(frames), [mode])[0]
        return np.pad(values, (0, len(basis) - len(values))), basis @ vectors

    def _square_spectra(self, sample: Sample, modes: Sequence[int]) -> list[tuple[Array, Array]]:
        if not modes:
            return []
        for mode in modes:
            require_squares(sample.dims, mode, 2 * len(self.lags) + 2)
        if self.method == "TIPUP":
            stacks = self._sums(sample, self.lags, modes)
            return [self._spectrum([m @ m.T for m in stack], len(sample)) for stack in stacks]
        sample = sample if self.scales is None else Weighted(sample, self.scales)
        build = _topup_by_cells if sample.cells <= len(sample) else _topup_by_time
        by_lag = [build(sample, lag, modes) for lag in self.lags]
        return [self._spectrum(matrices, len(sample)) for matrices in zip(*by_lag)]

    def start(
        self, sample: Sample, ranks: Dims, sweeping: bool = False
    ) -> tuple[list[Array], list[Array]]:
        """Each mode's eigenvalues and loadings, before any projection.

        If `sweeping`, the first mode has placeholders: its update comes first, and reads neither.
        """
        spectra = [(np.zeros(0), np.eye(sample.dims[0], ranks[0]))] if sweeping else []
        spectra += self.spectra(sample, range(len(spectra), len(ranks)))
        loadings = [leading(vectors, r) for (_, vectors), r in zip(spectra, ranks)]
        return [values for values, _ in spectra], loadings

    def update(self, series: Projector, loadings: list[Array], mode: int, rank: int) -> Array:
        """Re-estimate one mode's `loadings` in place, from the series projected on the others.

        Returns that mode's eigenvalues.
        """
        tick()
        reduced = series.reduced(loadings, mode)
        if reduced.streamed and self.method == "TOPUP" and len(loadings) > 1:
            reduced = Numbers(reduced.gather())
        values, vectors = self.spectra(reduced, [mode])[0]
        loadings[mode] = leading(vectors, rank)
        return values

    def measured_update(
        self, series: Projector, loadings: list[Array], mode: int, rank: int
    ) -> tuple[Array, float]:
        """`update`, and the factors' sum of squares after it."""
        plain = self.method == "TIPUP" and self.scales is None and len(loadings[mode]) <= LONG
        if not (series.sample.streamed and plain):
            return self.update(series, loadings, mode, rank), series.explained(loadings)
        # The sum at lag 0 holds the factors' squares, which saves a pass.
        tick()
        *sums, squares = self._sums(series.reduced(loadings, mode), [*self.lags, 0], [mode])[0]
        values, vectors = self._spectrum([m @ m.T for m in sums], len(series.sample))
        loadings[mode] = np.ascontiguousarray(vectors[:, :rank])
        return values, float(np.vdot(loadings[mode], squares @ loadings[mode]))
