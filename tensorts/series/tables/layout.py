"""What a table's columns are for: time, labels or numbers."""

import re
from dataclasses import dataclass, replace
from typing import Any

from tensorts.series.time import finding
from tensorts.support.errors import InputError


def is_numeric(column: Any) -> bool:
    """Whether a column holds numbers, even as text with a few stray words."""
    import pandas as pd

    if column.dtype.kind in "biufc":
        return True
    if column.dtype == "category":
        return False
    text = pd.Series(column.dropna()[:200].astype(str).to_numpy(object), dtype=object)
    return not len(text) or text.str.fullmatch(r"\s*[-+]?[\d.,' ]+(e[-+]?\d+)?\s*").mean() > 0.5


@dataclass(frozen=True)
class Layout:
    """A table without its times, and the names of the columns that it declares as keys."""

    table: Any
    times: Any
    keys: tuple[Any, ...] = ()

    @property
    def label_columns(self) -> list[Any]:
        text = (j for j, dtype in enumerate(self.table.dtypes) if dtype.kind not in "biufcmM")
        found = [self.table.columns[j] for j in text if not is_numeric(self.table.iloc[:, j])]
        return list(dict.fromkeys([*self.keys, *found]))

    @property
    def is_long(self) -> bool:
        if self.table.columns.nlevels > 1 or not self.table.columns.is_unique:
            return False
        labels, value = self.label_columns, finding.named(self.table.columns, "value")
        if self.times.is_unique:
            rest = [name for name in self.table if name != value] if value is not None else labels
            one_cell = all(self.table[name].nunique() == 1 for name in rest)
            return one_cell and 0 < len(rest) == self.table.shape[1] - 1
        return bool(labels) or 2 * self.times.nunique() <= len(self.times)

    def modes(self) -> list[Any]:
        """The fewest label columns, and then whole-number ones, that tell the rows apart."""
        table, modes = self.table, list(self.keys) or self.label_columns
        spare = [n for n in table if table[n].dtype.kind in "iu" and n not in modes]
        spare = [name for name in spare if name != finding.named(table.columns, "value")]
        while spare and self.repeats(modes):
            modes.append(spare.pop(0))
        for name in modes[::-1]:  # A state adds nothing to its regions.
            others = (other for other in modes if other != name)
            if table[name].nunique() > 1 and any(self._determines(o, name) for o in others):
                modes.remove(name)
        return modes

    def repeats(self, modes: Any) -> bool:
        """Whether some rows share their time and their labels in `modes`."""
        import pandas as pd

        return pd.MultiIndex.from_arrays([self.times, *map(self.table.get, modes)]).has_duplicates

    def _determines(self, fine: Any, coarse: Any) -> bool:
        pairs = self.table[[fine, coarse]].drop_duplicates()
        return not pairs[fine].duplicated().any()

    def measures(self, modes: Any) -> list[Any]:
        rest = [name for name in self.table if name not in (*modes, *self.keys)]
        if (value := finding.named(rest, "value")) is not None and not self.keys:
            return [value]
        return rest if len(rest) == 1 else [n for n in rest if is_numeric(self.table[n])]

    def call(self, name: str) -> str:
        """The call that reads this as a long table."""
        modes = self.modes()
        measures = self.measures(modes)
        time = "" if self.times.name is None else f"time={self.times.name!r}, "
        value = measures[0] if len(measures) == 1 else measures
        return f"as_series({name}, {time}modes={modes!r}, value={value!r})"


def _without_blanks(table: Any) -> Any:
    """Less the unnamed, empty columns that spreadsheets leave in a file."""
    blank = [n for n in table if re.fullmatch(r"Unnamed: \d+", str(n)) and table[n].isna().all()]
    return table.drop(columns=blank) if blank else table


def _check_separator(table: Any, name: str) -> None:
    title = str(table.columns[0])
    if (
        table.shape[1] == 1
        and (mark := re.search(r"[;\t|,]", title))
        and table.dtypes.iloc[0].kind == "O"
    ):
        raise InputError(
            f"{name} has the single column {title!r}; "
            f"if it comes from pandas.read_csv, give that sep={mark[0]!r}"
        )


def _index_as_columns(table: Any) -> tuple[Any, list[Any]]:
    names = [f"level_{k}" if n is None else n for k, n in enumerate(table.index.names)]
    levels = [level for level in names if level not in table.columns]
    return table.rename_axis(names).reset_index(levels).reset_index(drop=True), levels


def _take(table: Any, columns: list[Any], times: Any, keys: list[Any]) -> Layout:
    rest = table.loc[:, [column not in columns for column in table.columns]]
    layout = Layout(rest, times, tuple(key for key in keys if key not in columns))
    blank = times.isna()
    if blank.any() and (blank := blank & rest.isna().all(axis=1).to_numpy()).any():
        layout = replace(layout, table=rest[~blank], times=times[~blank])
    return replace(layout, keys=()) if layout.keys and layout.repeats(layout.keys) else layout


def _by_column(table: Any, time: Any, keys: list[Any]) -> Layout:
    import pandas as pd

    wanted = [c for c in table.columns if c == time or (isinstance(c, tuple) and c[0] == time)]
    if len(wanted) != 1:
        what = "several columns" if wanted else "neither a column nor the index"
        raise InputError(
            f"time names {time!r}, which is {what} of obj: {list(table.columns)!r:.300}"
        )
    return _take(table, wanted, pd.Index(table[wanted[0]], name=time), keys)


def find_layout(table: Any, time: Any = None, name: str = "obj", numbers: bool = True) -> Layout:
    """Take the times out of a table; `numbers` says whether a column of them may be time."""
    _check_separator(table, name)
    table, declared = _without_blanks(table), table.attrs.get("tsibble", {})
    keys = [key for key in declared.get("key", ()) if key in table.columns]
    if time is None and declared.get("index") in list(table.columns):
        time = declared["index"]
    index, levels = table.index, list[Any]()
    if index.nlevels == 1 and not finding.is_row_numbers(index):
        in_columns = time is not None and time != index.name
        is_time = finding.holds_dates(index) or finding.plain(index.name) in finding.TIME_NAMES
        if time is not None and not in_columns and time not in table.columns:
            return Layout(table, index, tuple(keys))
        if time is None and (is_time or not finding.time_columns(table, numbers)):
            return Layout(table, index, tuple(keys))
    if index.nlevels > 1 or (index.name is not None and not index.is_unique):
        table, levels = _index_as_columns(table)
    keys = keys or levels
    if time is not None:
        return _by_column(table, time, keys)
    found = finding.time_columns(table[levels]) if levels else []
    found = found or finding.time_columns(table, numbers)
    if not found and not levels:
        return Layout(table, index, tuple(keys))
    if len(found) > 1 and (times := finding.from_parts(table[found])) is not None:
        return _take(table, found, times, keys)
    if len(found) != 1 and (time := finding.named(found, "time")) is None:
        raise InputError(
            f"{name} may have its times in any of {found or levels}; "
            f"name the one, as in as_series({name}, time={(found or levels)[0]!r})"
        )
    return _by_column(table, found[0] if time is None else time, keys)
