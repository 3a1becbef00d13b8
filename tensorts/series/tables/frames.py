"""Long and wide tables as labelled arrays."""

from typing import Any

import numpy as np

from tensorts.series.tables import cells
from tensorts.series.tables.codes import NO_CODES, Codes
from tensorts.series.tables.columns import value_column
from tensorts.series.tables.layout import Layout
from tensorts.series.time.parsing import parse_times
from tensorts.series.time.timeindex import shown
from tensorts.support.errors import InputError
from tensorts.support.typing import Labelled


def _roles(layout: Layout, modes: Any, value: Any) -> tuple[list[Any], Any]:
    """The label columns and the column, or list of columns, of numbers."""
    table = layout.table
    if value is None and (modes is not None or not layout.keys):
        value = value_column(table.columns)
    if modes is None:
        measures = value if isinstance(value, list | tuple) else [value] * (value is not None)
        modes = layout.modes(measures)
    if value is None:
        found = layout.measures(modes)
        if not found or (len(found) > 1 and not layout.keys):
            example = f", as in {layout.call('obj')}" if found else ""
            raise InputError(f"value must name the numbers among {list(table.columns)}{example}")
        value = found[0] if len(found) == 1 else found
    return list(modes), value


def _check_names(table: Any, argument: str, names: Any) -> None:
    if absent := [name for name in names if name not in table]:
        raise InputError(f"{argument} names {absent[0]!r}, not among {list(table.columns)}")


def from_long(
    layout: Layout,
    modes: Any,
    value: Any,
    time_format: str | None,
    allow_missing: bool,
    missing: Codes,
) -> Labelled:
    """One row per time and cell."""
    import pandas as pd

    table = layout.table
    if not table.columns.is_unique:
        raise InputError(f"obj repeats a column name among {list(table.columns)}")
    _check_names(table, "modes", modes or ())
    modes, value = _roles(layout, modes, value)
    several = isinstance(value, list | tuple)
    measures = list(value) if several else [value]
    _check_names(table, "value", measures)
    if not (modes or several):
        cause = (
            "" if layout.times.is_unique else ": obj repeats times, and none tells its rows apart"
        )
        raise InputError(f"modes must name at least one column of labels{cause}")
    keys = [layout.times.name or "time", *modes]
    labels = [parse_times(layout.times, time_format), *(pd.Index(table[name]) for name in modes)]
    codes, axes = zip(*(cells.factorise(column, name, True) for column, name in zip(labels, keys)))

    def describe(row: int) -> str:
        return cells.cell_text(keys, [column[row] for column in labels])

    numbers = cells.numbers(table[measures], describe, allow_missing, missing=missing)
    values = cells.assemble(keys, axes, codes, numbers, allow_missing)
    if several:
        return cells.labelled([*modes, "variable"], [*axes, pd.Index(measures)], values)
    return cells.labelled(modes, axes, values[..., 0])


def from_wide(
    table: Any, times: Any, allow_missing: bool, name: str = "obj", missing: Codes = NO_CODES
) -> Labelled:
    """One row per time, and one level of columns per mode."""
    columns = table.columns
    if not len(columns):
        raise InputError(f"{name} has times, but no column of numbers")
    names = [f"mode{k + 1}" if level is None else level for k, level in enumerate(columns.names)]
    levels = [cells.factorise(columns.get_level_values(k), n, False) for k, n in enumerate(names)]
    codes, axes = zip(*levels)
    numbers = cells.numbers(table, lambda row: shown(times[row]), allow_missing, name, missing)
    values = np.moveaxis(cells.assemble(names, axes, codes, numbers.T, allow_missing), -1, 0)
    return cells.labelled(names, [times, *axes], values)
