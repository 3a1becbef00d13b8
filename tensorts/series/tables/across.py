"""Tables with a row for each series, and times across the columns."""

import re
from typing import Any

import numpy as np

from tensorts.series.tables.columns import is_numeric
from tensorts.series.tables.keys import key_columns
from tensorts.series.time import finding
from tensorts.series.time.names import TIME_NAMES, is_time_name, plain
from tensorts.series.time.spelling import simplified
from tensorts.support.errors import InputError, warn


def _time_headings(columns: Any) -> tuple[Any, bool]:
    """Which of the headings are times, and whether they are dates and not mere numbers."""
    import pandas as pd

    if plain(columns.name) in TIME_NAMES and columns.dtype.kind in "iuf":
        return np.ones(len(columns), dtype=bool), True
    if any(map(finding.is_time, columns[len(columns) // 2 :][:12])):
        return np.array([finding.is_time(item) for item in columns]), True
    text = columns if columns.dtype.kind in "iuf" else [simplified(str(x)) for x in columns]
    numbers = np.asarray(pd.to_numeric(np.asarray(text), errors="coerce"), dtype=np.float64)
    found = numbers % 1 == 0
    values = pd.Index(numbers[found].astype(np.int64))
    spaced = len(values) > 2 and np.median(np.diff(np.sort(values))) in (1, 2, 5, 10)
    years = spaced and values.min() >= 1700 and values.max() < 2200
    return found & (years or finding.is_calendar_count(values)), is_time_name(columns.name)


def _rows_are_times(labels: Any, index: Any) -> bool:
    for level in map(index.get_level_values, range(index.nlevels)):
        if finding.holds_dates(level) or finding.holds_years(level) or is_time_name(level.name):
            return True
    return any(labels[name].nunique() > 1 for name in finding.time_columns(labels))


def _from_eurostat(table: Any) -> Any:
    """Its TSV files pack the labels into one column, and put flags after the numbers."""
    import pandas as pd

    if not (packed := re.fullmatch(r"(?i)([\w,]+)\\time\w*", str(table.columns[0]).strip())):
        return table
    labels = table.iloc[:, 0].str.split(",", expand=True).set_axis(packed[1].split(","), axis=1)
    values = table.iloc[:, 1:].astype(object).replace(r"^\s*:.*", np.nan, regex=True)
    return pd.concat([labels, values.replace(r"\s+[a-z]*$", "", regex=True)], axis=1)


def _with_bare_years(table: Any, name: str) -> Any:
    """Headings such as gdp_1990 as their years, where the rows have names and no times."""
    form = re.compile(r"(\D*)((?:19|20)\d\d)(\D*)")
    if not form.fullmatch(str(table.columns[table.shape[1] // 2])):
        return table
    found = {key: parts for key in table if (parts := form.fullmatch(str(key)))}
    labels, stubs = table.drop(columns=list(found)), {(x[1], x[3]) for x in found.values()}
    named = not finding.is_row_numbers(table.index) or not all(
        is_numeric(x) for _, x in labels.items()
    )
    bare = [key for key in found if finding.is_time(key) or simplified(str(key)).isdigit()]
    if bare or not named or len({x[2] for x in found.values()}) < 3:
        return table
    if _rows_are_times(labels, table.index):
        return table
    if len(stubs) > 1:
        raise InputError(
            f"{name} has years in its headings, such as {next(iter(found))!r}, and none in its "
            "rows; make it a long table with pandas.wide_to_long, and pass that to as_series"
        )
    return table.rename(columns={key: int(parts[2]) for key, parts in found.items()})


def _series_labels(labels: Any, modes: Any, name: str) -> Any:
    """An index with a level for each mode; None if nothing tells the rows apart."""
    import pandas as pd

    if not (modes and all(mode in labels for mode in modes)):
        text = [key for key in labels if not is_numeric(labels[key])]
        whole = [key for key in labels if labels[key].dtype.kind in "iu"]
        modes = key_columns(np.zeros(len(labels), dtype=int), labels, text + whole)
        modes = modes or text[:1]
    if modes and (repeated := labels.duplicated(list(modes))).any():
        row = labels.loc[repeated, list(modes)].iloc[0].tolist()
        raise InputError(f"{name} has times across its columns, and two rows for {row}")
    index = pd.MultiIndex.from_frame(labels[list(modes)]) if modes else None
    return index if index is None or index.nlevels > 1 else index.get_level_values(0)


def _by_level(table: Any) -> Any:
    """For columns with several levels, of which one is time."""
    levels = [table.columns.get_level_values(k).unique() for k in range(table.columns.nlevels)]
    timed = [
        k for k, level in enumerate(levels) if len(level) > 2 and _time_headings(level)[0].all()
    ]
    if len(timed) != 1 or finding.is_row_numbers(table.index):
        return None
    if _rows_are_times(table.iloc[:, :0], table.index):
        return None
    return table.T.unstack([k for k in range(len(levels)) if k != timed[0]])


def upright(table: Any, name: str, modes: Any = None) -> Any:
    """The table with a row for each time, if its times run across the columns; otherwise None."""
    if table.columns.nlevels > 1:
        return _by_level(table)
    if table.shape[1] < 3:
        return None
    table = _from_eurostat(table)
    table = _with_bare_years(table, name)
    timed, dated = _time_headings(table.columns)
    labels = table.loc[:, ~timed].set_axis(table.columns[~timed].astype(object), axis=1)
    if timed.sum() < 3 or timed.sum() <= sum(dtype.kind == "f" for dtype in labels.dtypes):
        return None
    if not labels.columns.is_unique or _rows_are_times(labels, table.index):
        return None
    if odd := [key for key in labels if re.match(r"\W*(?:19|20)\d\d", str(key))]:
        raise InputError(
            f"{name} has times across its columns, but the heading {odd[0]!r} is unlike "
            f"{table.columns[timed][0]!r}, or repeats one; rename or drop that column"
        )
    if not finding.is_row_numbers(table.index):
        names = [f"mode{k + 1}" if n is None else n for k, n in enumerate(table.index.names)]
        labels = labels.rename_axis(names).reset_index([n for n in names if n not in labels])
    rows = table.notna().any(axis=1).to_numpy()
    wide, series = table.loc[rows, timed].T, _series_labels(labels[rows], modes, name)
    if series is None and not dated:
        warn(
            f"the headings of {name} look like years, so its columns are taken as time. If so, "
            f"pass {name}.T to say so; if its rows are time, give them times, or pass its values"
        )
    wide = wide.rename_axis("time", axis=0).rename_axis([None] * wide.columns.nlevels, axis=1)
    return wide if series is None else wide.set_axis(series, axis=1)
