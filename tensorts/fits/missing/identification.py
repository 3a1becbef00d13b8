"""Patterns of missing values that leave an autoregression's coefficients without any data."""

from collections.abc import Sequence

import numpy as np

from tensorts.numerics.algebra import flat, mode_gram
from tensorts.numerics.sample import Sample
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


def check_pattern(sample: Sample, model: str, lags: Sequence[int], ties_cells: bool) -> None:
    """`lags` are those with coefficients. A model that `ties_cells` needs only pairs of slices."""
    assert sample.missing is not None
    seen, refusal = (~sample.missing).astype(float), f"{sample.name} cannot identify {model}"
    if ties_cells:
        _check_slices(sample, seen, lags, refusal)
    else:
        _check_cells(sample, flat(seen), lags, refusal)


def _slice_cells(sample: Sample, mode: int, rows: Array) -> str:
    chosen = np.isin(np.indices(sample.dims)[mode], rows)
    return sample.names.cells(np.flatnonzero(chosen).tolist())


def _check_slices(sample: Sample, seen: Array, lags: Sequence[int], refusal: str) -> None:
    for mode, title in enumerate(sample.names.modes):
        text = sample.names.along(mode)
        others = tuple(axis for axis in range(1, seen.ndim) if axis != mode + 1)
        present = seen.max(axis=others)
        if len(empty := np.flatnonzero(~present.any(axis=0))):
            raise InputError(
                f"{refusal}: along {title}, nothing is ever observed at "
                f"{', '.join(text[i] for i in empty)}. Drop the cells "
                + _slice_cells(sample, mode, empty)
            )
        for lag in lags:
            if len(pairs := np.argwhere(mode_gram(present[lag:], present[:-lag], 0) == 0)):
                later, earlier = pairs[0]
                raise InputError(
                    f"{refusal}: along {title}, {text[later]} is never observed {lag} step(s) "
                    f"after {text[earlier]} is, so nothing shows how one follows the other. The "
                    f"cells are {_slice_cells(sample, mode, pairs[0])}; drop one, or use other lags"
                )


def _check_cells(sample: Sample, seen: Array, lags: Sequence[int], refusal: str) -> None:
    counts = seen.sum(axis=0)
    needed = len(lags) * np.count_nonzero(counts) + 2
    advice = "Drop them, or fit a TenAR, which shares coefficients among cells"
    if len(rare := np.flatnonzero((counts > 0) & (counts < needed))):
        raise InputError(
            f"{refusal}: the cells {sample.names.cells(rare.tolist())} are observed fewer than "
            f"{needed} times. {advice}"
        )
    for lag in lags:
        apart = (seen[lag:].T @ seen[:-lag] == 0) & np.outer(counts > 0, counts > 0)
        if apart.any():
            cells = sample.names.cells(np.argwhere(apart).ravel().tolist())
            raise InputError(
                f"{refusal}: among the cells {cells}, some are never observed {lag} step(s) "
                f"after others are. {advice}"
            )
