"""The labels that R shows, with the types that our notes give them where they still match."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from tensorts.files.labels.indexes import label_text, text_checksum, unpack_index


@dataclass(frozen=True)
class Noted:
    """An axis as it was written; `labels` is the layout of its index, if it had one."""

    size: int
    labels: dict[str, Any] | None


@dataclass(frozen=True)
class Axis:
    name: str
    index: Any
    #: The name of the noted axis that this one still is, label for label.
    origin: str | None = None


def shown_axes(array: Any, noted: Mapping[str, Noted]) -> list[Axis]:
    """The axes of an array from R, which may have been relabelled, renamed, cut or permuted."""
    array = xr.DataArray(array)
    axes: list[Axis] = []
    for name in map(str, array.dims):
        # An axis that keeps its name is itself; any other may be one that lost its name.
        moved = [old for old in noted if old not in array.dims or old.startswith("dim_")]
        free = [old for old in moved if all(axis.origin != old for axis in axes)]
        axes.append(_axis(name, array, {k: noted[k] for k in (name, *free) if k in noted}))
    return axes


def _axis(name: str, array: Any, candidates: dict[str, Noted]) -> Axis:
    shown, own = array.indexes.get(name), candidates.get(name)
    if shown is None:
        same = own is not None and own.labels is None and own.size == array.sizes[name]
        return Axis(name, None, name if same else None)
    text = label_text(shown)
    for old, axis in candidates.items():
        if axis.labels and axis.size == len(text):
            index = unpack_index(axis.labels)
            if axis.labels.get("text") == text_checksum(text) or label_text(index) == text:
                return Axis(name, index, old)
    if own and own.labels:
        index = unpack_index(own.labels)
        known = pd.Index(label_text(index))
        if known.is_unique and (positions := known.get_indexer(text)).min(initial=0) >= 0:
            return Axis(name, index.take(positions))
    return Axis(name, shown)


def with_axes(values: Any, axes: list[Axis]) -> Any:
    array = xr.DataArray(values, dims=[axis.name for axis in axes])
    for axis in axes:
        if isinstance(axis.index, pd.MultiIndex):
            array = array.assign_coords(
                xr.Coordinates.from_pandas_multiindex(axis.index, axis.name)
            )
        elif axis.index is not None:
            array.coords[axis.name] = (axis.name, axis.index.rename(axis.name))
    return array
