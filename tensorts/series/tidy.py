"""Arrays as tidy tables: one row for each entry, beside its labels."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.series.labels import Labels

if TYPE_CHECKING:
    from pandas import DataFrame


def unlabelled(n_modes: int) -> Labels:
    """The names that tables give to the axes of a plain array."""
    names = ("time", *(f"mode{k + 1}" for k in range(n_modes)))
    return Labels(names, (None,) * len(names), bare=True)


def labelled_rows(labels: Labels, places: Sequence[Any], columns: Mapping[str, Any]) -> "DataFrame":
    """`columns` beside the labels of `places`, which has the positions along each axis.

    An axis without labels shows its positions. One with the name of a column gets an underscore.
    """
    import pandas as pd

    table: dict[str, Any] = {}
    for name, index, at in zip(labels.names, labels.indexes, places, strict=True):
        while name in table or name in columns:
            name += "_"
        table[name] = at if index is None else pd.Index(index.to_flat_index()[at]).array
    return pd.DataFrame({**table, **columns})


def tidy(labels: Labels, arrays: Mapping[str, Any], rows: Any = None) -> "DataFrame":
    """Arrays of one shape, in C order; `rows` chooses some flat positions, which are the index."""
    shape = np.shape(next(iter(arrays.values())))
    chosen = np.arange(np.prod(shape, dtype=np.int64)) if rows is None else np.asarray(rows)
    places = np.unravel_index(chosen, shape)
    table = labelled_rows(labels, places, {key: np.asarray(x)[places] for key, x in arrays.items()})
    return table if rows is None else table.set_axis(chosen)


def quantile_columns(probabilities: Any, values: Any) -> dict[str, Any]:
    return {f"q{p:.10g}": each for p, each in zip(probabilities, values)}
