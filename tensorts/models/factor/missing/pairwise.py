"""Loading spaces from the pairs of values that were both observed (Cen and Lam)."""

import numpy as np

from tensorts.factors.long_modes import is_long, require_squares
from tensorts.factors.spaces import Unfolding
from tensorts.fits.missing.identification import check_pattern
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, mode_gram, unfold
from tensorts.numerics.sample import STREAM_BLOCK, Numbers, Sample
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims


def _tipup(values: Array, seen: Array, lag: int, mode: int) -> Array:
    """Each fibre's mean products, summed. A fibre that lacks a pair takes the others' mean."""
    n, size = len(values), values.shape[mode + 1]
    fibres, flags = (np.moveaxis(a, mode + 1, -1).reshape(n, -1, size) for a in (values, seen))
    total, used = np.zeros((2, size, size))
    step = max(STREAM_BLOCK // (size * max(size, n)), 1)
    for start in range(0, fibres.shape[1], step):
        parts = (a[:, start : start + step].swapaxes(0, 1).astype(float) for a in (fibres, flags))
        sums, counts = (part[:, : n - lag].swapaxes(1, 2) @ part[:, lag:] for part in parts)
        total += (sums / counts.clip(1)).sum(axis=0)
        used += (counts > 0).sum(axis=0)
    total *= fibres.shape[1] / used.clip(1)
    return total @ total.T


def _topup(values: Array, seen: Array, lag: int) -> list[Array]:
    """The autocovariance is taken a few rows at a time."""
    n, dims, rows, flags = len(values), values.shape[1:], flat(values), flat(seen).astype(float)
    totals, step = [np.zeros((size, size)) for size in dims], max(STREAM_BLOCK // rows[0].size, 1)
    for start in range(0, rows.shape[1], step):
        sums, counts = (a[lag:, start : start + step].T @ a[: n - lag] for a in (rows, flags))
        frames = (sums / counts.clip(1)).reshape(-1, *dims)
        for mode, total in enumerate(totals):
            total += mode_gram(frames, frames, mode)
    return totals


def pairwise_spectra(unfolding: Unfolding, values: Array, seen: Array) -> list[tuple[Array, Array]]:
    """`Unfolding.spectra` for every mode, where `values` is zero unless `seen`.

    A long mode has too many pairs, so the start is then from the zeros, scaled for their share.
    """
    modes, dims = range(values.ndim - 1), values.shape[1:]
    if any(is_long(len(values), dims, mode) for mode in modes):
        return unfolding.spectra(Numbers(values / seen.mean()), modes)
    require_squares(dims, int(np.argmax(dims)), len(unfolding.lags) + 7)
    by_lag = [
        [_tipup(values, seen, lag, mode) for mode in range(values.ndim - 1)]
        if unfolding.method == "TIPUP"
        else _topup(values, seen, lag)
        for lag in unfolding.lags
    ]
    return [linalg.eigen_descending(np.sum(parts, axis=0)) for parts in zip(*by_lag)]


def _linked(seen: Array, mode: int) -> tuple[Array, Array]:
    """For each row of a mode, its count of values, and the group that it is observed with."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    if not is_long(len(seen), seen.shape[1:], mode):
        links = mode_gram(seen, seen, mode)
        return links.diagonal(), connected_components(links > 0)[1]
    rows = sparse.csr_array(unfold(seen, mode + 1))  # Rows are linked through the fibres.
    groups = connected_components(sparse.block_array([[None, rows], [rows.T, None]]))[1]
    return rows.sum(axis=1), groups[: rows.shape[0]]


def check_identified(sample: Sample, model: str, ranks: Dims, lags: list[int]) -> None:
    """Refuse a pattern that leaves some loadings without data, or without a link to the others."""
    check_pattern(sample, model, [], True)
    assert sample.missing is not None
    seen, refusal = (~sample.missing).astype(float), f"{sample.name} cannot identify {model}"
    present = flat(seen).sum(axis=1) > 0
    if not any((present[lag:] & present[: len(present) - lag]).any() for lag in lags):
        raise InputError(
            f"{refusal}: no two frames with data lie within h0={max(lags)} step(s) of each other; "
            "raise h0, or use h0=0"
        )
    for mode, rank in enumerate(ranks):
        counts, groups = _linked(seen, mode)
        if len(rows := np.flatnonzero(counts < rank)):
            cause = f"has fewer observed values than its {rank} loadings"
        elif groups.any() and rank < len(groups):
            rows = np.flatnonzero(groups == np.bincount(groups).argmin())
            cause = "is never observed together with the rest, so nothing links their loadings"
        else:
            continue
        text = sample.names.along(mode)
        cells = np.flatnonzero(np.isin(np.indices(sample.dims)[mode], rows))
        raise InputError(
            f"{refusal}: along {sample.names.modes[mode]}, the data at "
            f"{', '.join(text[i] for i in rows)} {cause}. Drop the cells "
            + sample.names.cells(cells.tolist())
        )
