"""Which columns tell a table's series apart, and which only describe them."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from tensorts.support.typing import Array

#: Columns are taken as crossed modes if their series fill this share of the grid.
CROSSED = 0.5
#: The search covers so many columns.
MOST = 10


def codes_of(column: Any) -> Array:
    """Whole numbers from 0, in the order in which the labels first appear."""
    return column.factorize(use_na_sentinel=False)[0]


def joint(*codes: Array) -> Array:
    """The codes of their combinations."""
    import pandas as pd

    result = codes[0]
    for more in codes[1:]:
        result = pd.factorize(result * (int(more.max()) + 1) + more)[0]
    return result


def _count(*codes: Array) -> int:
    return int(joint(*codes).max()) + 1


def determines(fine: Array, coarse: Array) -> bool:
    return _count(fine, coarse) == _count(fine)


def _minimal_keys(times: Array, codes: dict[Any, Array]) -> Iterator[tuple[Any, ...]]:
    found, needed = list[set[Any]](), np.bincount(times).max()
    sizes = {name: _count(each) for name, each in codes.items()}
    for key in (key for n in range(len(codes)) for key in combinations(codes, n + 1)):
        if math.prod(map(sizes.__getitem__, key)) < needed or any(k <= set(key) for k in found):
            continue
        if _count(times, *map(codes.__getitem__, key)) == len(times):
            found.append(set(key))
            yield key


def key_columns(times: Array, table: Any, candidates: Sequence[Any]) -> list[Any]:
    """Those of `candidates` that, with the codes `times`, tell the rows apart as well as all do.

    They make the fewest series, and then the most modes: state and industry beat an identifier of
    the pair. Of columns that say the same, such as a code and a name, the first is taken.
    """
    codes: dict[Any, Array] = {}
    for name in candidates:
        own = codes_of(table[name])
        if own.any() and not any(np.array_equal(own, each) for each in codes.values()):
            codes[name] = own
    rows = np.unique(joint(times, *codes.values()), return_index=True)[1]
    times, codes = times[rows], {name: each[rows] for name, each in codes.items()}
    if _count(times) == len(times):
        return []

    def rank(key: tuple[Any, ...]) -> tuple[Any, ...]:
        series, grid = (
            _count(*map(codes.__getitem__, key)),
            math.prod(_count(codes[n]) for n in key),
        )
        return series, -len(key) if series >= CROSSED * grid else 0, grid

    searched = {name: codes[name] for name in list(codes)[:MOST]}
    best = min(_minimal_keys(times, searched), key=rank, default=tuple(codes))
    return [name for name in table if name in best]
