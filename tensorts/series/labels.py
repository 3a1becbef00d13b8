"""The names and labels of a series' axes. xarray loads only when labels are in use."""

from dataclasses import dataclass, replace
from typing import Any

from tensorts.series.time import timeindex
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance
from tensorts.support.names import Names
from tensorts.support.typing import Dims, Labelled


@dataclass(frozen=True)
class Labels:
    """A name and a pandas Index (or None) for each axis, time first."""

    names: tuple[str, ...]
    indexes: tuple[Any, ...]
    #: The labels of a plain table serve for order and messages; its results are plain arrays.
    bare: bool = False

    @property
    def time(self) -> Any:
        return self.indexes[0]

    def with_time(self, index: Any, name: str | None = None) -> "Labels":
        names = (name or self.names[0], *self.names[1:])
        return replace(self, names=names, indexes=(index, *self.indexes[1:]))

    def during(self, span: Any) -> "Labels":
        return self.with_time(None if self.time is None else self.time[span])

    def future(self, n: int, fitted: "Labels | None") -> "Labels":
        """The labels of `n` more frames, on the calendar of the `fitted` series."""
        if self.bare and self.time is not None:  # Its results are plain, and need no warning.
            try:
                return self.with_time(timeindex.continuation(self.time, n, fitted and fitted.time))
            except (OverflowError, ValueError):  # Beyond the last date.
                return self.with_time(None)
        return self.with_time(timeindex.future_labels(self.time, n, fitted and fitted.time))

    def frame(self) -> "Labels":
        """The labels of one frame, without time."""
        return replace(self, names=self.names[1:], indexes=self.indexes[1:])

    def attach(self, values: Any) -> Labelled:
        if self.bare:
            return values
        import xarray as xr

        given = {name: x for name, x in zip(self.names, self.indexes) if x is not None}
        coords = {name: index.rename(name) for name, index in given.items() if index.nlevels == 1}
        array = xr.DataArray(values, dims=self.names, coords=coords)
        for name in (name for name in given if name not in coords):  # A stacked dimension.
            levels = given[name].names
            while set(levels) & set(array.coords):  # Its copy along the shocks.
                levels = [f"shock_{level}" for level in levels]
            stacked = xr.Coordinates.from_pandas_multiindex(given[name].set_names(levels), name)
            array = array.assign_coords(stacked)
        return array


def labels_of(array: Any) -> Labels | None:
    """Those of a DataArray, as they stand."""
    if not is_instance(array, "xarray", "DataArray"):
        return None
    return Labels(tuple(map(str, array.dims)), tuple(map(array.indexes.get, array.dims)))


def attached(values: Any, labels: Labels | None) -> Labelled:
    return labels.attach(values) if labels else values


def stacked(values: Any, labels: Labels | None, name: str, index: Any) -> Labelled:
    """Several runs of frames, along a first axis called `name` unless a mode is."""
    if labels is None or labels.bare:
        return values
    import pandas as pd

    while name in labels.names:
        name += "_"
    return Labels((name, *labels.names), (pd.Index(index), *labels.indexes)).attach(values)


def frame_names(labels: Labels | None, dims: Dims) -> Names:
    if labels is None:
        return Names(dims)
    values = [None if index is None else list(index) for index in labels.indexes[1:]]
    return Names(dims, labels.names[1:], values)


def align(values: Any, theirs: Labels | None, ours: Labels | None, name: str) -> tuple[Any, Any]:
    """Put the modes and labels of new data in the order of `ours`, those of a fit."""
    if theirs is None or ours is None:
        return values, theirs
    if not (theirs.bare or ours.bare) and len(ours.names) > 2:
        if set(theirs.names[1:]) != set(ours.names[1:]):
            raise InputError(f"{name} has dimensions {theirs.names}, but the fit has {ours.names}")
        axes = [0, *(theirs.names.index(mode) for mode in ours.names[1:])]
        names, indexes = zip(*((theirs.names[k], theirs.indexes[k]) for k in axes))
        values, theirs = values.transpose(axes), replace(theirs, names=names, indexes=indexes)
    if len(theirs.names) != len(ours.names):
        return values, theirs
    found = list(theirs.indexes)
    for k, (mode, index) in enumerate(zip(ours.names[1:], ours.indexes[1:]), 1):
        if index is None or found[k] is None or found[k].equals(index):
            continue
        numbered = [
            side.bare and is_instance(each, "pandas", "RangeIndex")
            for side, each in ((ours, index), (theirs, found[k]))
        ]
        if not any(numbered) or set(index) == set(found[k]):  # pandas' numbers name nothing.
            order = _positions(found[k], index, f"{name} has labels", f"along {mode!r}")
            values, found[k] = values[(slice(None),) * k + (order,)], found[k][order]
    return values, replace(theirs, indexes=tuple(found))


def _positions(theirs: Any, ours: Any, subject: str, where: str) -> Any:
    # A file gives back as text the labels that were numbers.
    given, wanted = ([str(label) for label in index] for index in (theirs, ours))
    if sorted(given) != sorted(wanted) or len(set(given)) < len(given):
        extra = [label for label in theirs if str(label) not in wanted] or list(theirs)
        absent = [label for label in ours if str(label) not in given] or list(ours)
        raise InputError(f"{subject} {extra!r:.200} {where}, but the fit has {absent!r:.200}")
    position = {label: i for i, label in enumerate(given)}
    return [position[label] for label in wanted]
