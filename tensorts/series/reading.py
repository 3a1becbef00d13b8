"""What every entry point does with labelled input: find time, sort by it, keep the labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.series.labels import Labels
from tensorts.series.paths import refuse_path
from tensorts.series.tables import cells
from tensorts.series.tables.foreign import as_frame
from tensorts.series.tables.frames import from_wide
from tensorts.series.tables.layout import Layout, find_layout
from tensorts.series.tables.repair import repaired
from tensorts.series.time import finding
from tensorts.series.time.parsing import GAPS_ALLOWED, times_in_order
from tensorts.series.time.timeindex import is_ordered_kind, shown
from tensorts.support.errors import InputError, warn
from tensorts.support.loaded import is_instance


@dataclass(frozen=True)
class Reading:
    values: Any
    labels: Labels | None = None
    #: Where each row stood in the input, if sorting moved any.
    order: Any = None
    gaps_allowed: bool = False


def read(data: Any, name: str, numbers: bool = True, date_parts: bool = False) -> Reading:
    """The bare values, time first and oldest first.

    In a table, `numbers` may be times, and with `date_parts` the year or the month may be data.
    """
    refuse_path(data, name)
    data = as_frame(data)
    if is_instance(data, "pandas", "Series") and data.index.nlevels > 1:
        data = data.to_frame("value" if data.name is None else data.name)
    if is_instance(data, "pandas", "DataFrame") and not (data := repaired(data, name)).empty:
        if finding.is_compound_time(data.index):
            data = data.set_axis(data.index.factorize(sort=True)[0]).rename_axis("time")
        return _read_table(find_layout(data, None, name, numbers), name, date_parts)
    if is_instance(data, "xarray", "DataArray") and data.ndim:
        return _read_array(data.transpose(finding.time_dimension(data, name), ...), name)
    return Reading(aligned_frames(data, name))


def split_labels(data: Any, name: str) -> tuple[Any, Labels | None]:
    reading = read(data, name)
    return reading.values, reading.labels


def in_order(values: Any, order: Any) -> Any:
    """The rows in `order`; a reversal is a view, so a memmap stays on disk."""
    if order is None:
        return values
    return values[::-1] if (np.diff(order) == -1).all() else values[order]


def check_unique(times: Any, name: str) -> None:
    if not times.is_unique:
        first = shown(times[times.duplicated()][0])
        raise InputError(f"{name} has duplicate times; the first is {first}")


def _sorted(index: Any, name: str) -> tuple[Any, Any]:
    if index is None or index.nlevels > 1:
        return index, None
    times, order = times_in_order(index)
    if is_ordered_kind(times):
        check_unique(times, name)
    return in_order(times, order), order


def _read_array(array: Any, name: str) -> Reading:
    time, *indexes = (array.indexes.get(dimension) for dimension in array.dims)
    times, order = _sorted(time, name)
    labels = Labels(tuple(map(str, array.dims)), (times, *indexes))
    allowed = GAPS_ALLOWED in array[array.dims[0]].attrs
    return Reading(in_order(array.data, order), labels, order, allowed)


def _read_table(layout: Layout, name: str, date_parts: bool) -> Reading:
    table, times = layout.table, layout.times
    numbered = finding.is_row_numbers(times)
    if not numbered and layout.is_long and not times.is_unique:
        raise InputError(
            f"{name} is a long table, with several rows for each time; use "
            f"{layout.without_date_parts().call(name)}"
        )
    if table.columns.nlevels > 1:
        return _read_array(from_wide(table, times, True, name), name)
    if numbered and not date_parts:
        layout.check_untimed(name)
    table = layout.series_columns(date_parts)
    if numbered and times.is_unique and not times.is_monotonic_increasing:
        warn(
            f"the row numbers of {name} do not increase, and its rows are taken as they stand; "
            f"pass {name}.reset_index(drop=True) if they are in time order, or else sort them"
        )
    values = cells.numbers(table, lambda row: f"row {shown(times[row])}", True, name)
    times, order = (None, None) if numbered else _sorted(times, name)
    columns = table.columns
    titles = (str(layout.times.name or "time"), str(columns.name or "mode 1"))
    labels = Labels(titles, (times, columns if columns.is_unique else None), bare=True)
    return Reading(in_order(values, order), labels, order)


def aligned_frames(data: Any, name: str) -> Any:
    """A list of labelled frames, each in the order of the first; anything else as it is."""
    if not isinstance(data, list | tuple) or not data:
        return data
    kinds = ("pandas", "DataFrame"), ("pandas", "Series"), ("xarray", "DataArray")
    if not any(all(is_instance(frame, *kind) for frame in data) for kind in kinds):
        return data
    return [_like(frame, data[0], f"{name}[{t}]") for t, frame in enumerate(data)]


def _like(frame: Any, first: Any, name: str) -> Any:
    if hasattr(frame, "dims") and set(frame.dims) == set(first.dims):
        frame = frame.transpose(*first.dims)
    theirs, ours = (
        each.axes if hasattr(each, "axes") else [each.indexes.get(d) for d in each.dims]
        for each in (frame, first)
    )
    values = frame.to_numpy()
    for axis, (index, wanted) in enumerate(zip(theirs, ours)):
        # Labels that differ from frame to frame, such as each day's hours, say nothing of order.
        if (
            index is not None
            and wanted is not None
            and index.is_unique
            and not index.equals(wanted)
        ):
            positions = index.get_indexer(wanted)
            if len(index) == len(wanted) and (positions >= 0).all():
                values = values.take(positions, axis)
            elif (positions >= 0).any():
                raise InputError(
                    f"{name} has labels {list(index)}, but the first has {list(wanted)}"
                )
    return values
