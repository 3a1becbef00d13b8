"""Tables that show how their file was misread: recovered, or refused with the cause."""

import csv
import re
from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from tensorts.series.tables.columns import is_numeric
from tensorts.series.tables.numerals import NUMERAL
from tensorts.series.time import finding
from tensorts.series.time.text import is_dated
from tensorts.support.errors import InputError

#: The header is looked for in so many rows.
SEARCHED = 40
_FOOTNOTE = r"(?i)\s*(?:[#*©(]|(?:sources?|notes?|copyright)\b|\D+:|(?:\S+\s+){4})"


def _is_unnamed(title: Any) -> bool:
    return re.fullmatch(r"Unnamed: \d+|_duplicated_\d+|", str(title)) is not None


def _is_number(item: Any) -> bool:
    return re.fullmatch(NUMERAL, str(item).strip()) is not None


def _retyped(table: Any) -> Any:
    """Columns of text as numbers, where all of it is numbers."""
    import pandas as pd

    def retyped(column: Any) -> Any:
        numbers = pd.to_numeric(column, errors="coerce") if column.dtype.kind == "O" else column
        return numbers if numbers.count() == column.count() else column.infer_objects()

    parts = [retyped(column) for _, column in table.items()]
    return pd.concat(parts, axis=1).set_axis(table.columns, axis=1)


def _separator(lines: list[str]) -> str | None:
    """The mark that cuts most of `lines` into as many fields. The first is the column's name."""
    for mark in ";", "\t", "|", *[","] * ("," in lines[0]):
        counts = Counter(len(row) for row in csv.reader(lines, delimiter=mark))
        size, count = counts.most_common(1)[0]
        if size > 1 and 2 * count > len(lines):
            return mark
    words = [line.split() for line in lines]
    spaced = len(set(map(len, words))) == 1 and len(words[0]) > 1 and _is_number(words[-1][-1])
    return " " if spaced and not _is_number(lines[-1]) else None


def _check_split_at_commas(table: Any, name: str) -> None:
    """pandas puts the fields that the header has no names for in the index."""
    extra = not finding.is_row_numbers(table.index) and not any(table.index.names)
    first = [
        *(table.index.to_frame().iloc[-1] if extra else ()),
        *table.iloc[-1],
        *table.columns[:50],
    ]
    marks = [m for m in ";\t|" if sum(m in x for x in first if isinstance(x, str)) > 1]
    if marks and (extra or table.shape[1] > 1):
        raise InputError(
            f"{name} was cut at its commas, but {marks[0]!r} separates its fields, as in "
            f"{next(x for x in first if marks[0] in str(x))!r:.80}; give pandas.read_csv "
            f"sep={marks[0]!r}, and decimal=',' or thousands=',' if its numbers have commas"
        )


def _split(table: Any) -> Any:
    """A single column that holds whole lines, as numbered columns with the header in a row."""
    import pandas as pd

    lines = [str(table.columns[0]), *table.iloc[:, 0].dropna().astype(str)]
    if len(lines) < 2 or (mark := _separator(lines[: 5 * SEARCHED])) is None:
        return table
    lines = list(map(str.strip, lines)) if mark == " " else lines
    rows = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    fields = pd.DataFrame(list(zip_longest(*rows, fillvalue="")), dtype=object).T
    return fields.mask(fields.isin(["", "NA", "NaN", "nan", "N/A", "n/a", "null", "NULL"]))


def _is_header(row: Any) -> bool:
    """Whether it has names, or times, in place of numbers."""
    import pandas as pd

    numbers = [item for item in row.dropna() if _is_number(item) and not is_dated(item)]
    if not numbers:
        return not is_dated(row.iloc[0]) or all(map(is_dated, row.dropna()))
    years = pd.Index(pd.to_numeric(pd.Series(numbers), errors="coerce"))
    return years.is_unique and finding.is_calendar_count(years)


def _under_title(table: Any, name: str) -> Any:
    """The table that starts at the first full row, if that is a header; otherwise None."""
    used = table.loc[:, table.notna().any().to_numpy()]
    filled = used.iloc[:SEARCHED].notna().sum(axis=1).to_numpy()
    start = int(np.argmax(filled >= max(used.shape[1] - 1, 2)))
    header, body = used.iloc[start], used.iloc[start + 1 :].dropna(how="all")
    if filled[start] < 2 or body.empty or not _is_header(header):
        return None
    if not any(is_numeric(column) for _, column in body.items()):
        return None
    titles = [
        f"Unnamed: {j}" if empty else int(x) if isinstance(x, float) else x
        for j, (x, empty) in enumerate(zip(header, header.isna()))
    ]
    if len(set(titles)) < len(titles):
        raise _second_header(name, header)
    return _retyped(body.set_axis(titles, axis=1).reset_index(drop=True))


def _second_header(name: str, row: Any) -> InputError:
    return InputError(
        f"{name} has a second row of headings, {row.dropna().tolist()!r:.120}. Give "
        "pandas.read_csv header=[0, 1] and index_col=0 if each row of them names a mode, or "
        "skiprows= for the row that does not"
    )


def _has_lost_header(table: Any) -> bool:
    import pandas as pd

    unnamed = sum(map(_is_unnamed, table.columns))
    titled = unnamed >= max(table.shape[1] - 2, table.shape[1] / 2) and not (
        unnamed == 1 and _is_unnamed(table.columns[0])
    )
    numbered = isinstance(table.columns, pd.RangeIndex) or table.columns.equals(
        pd.RangeIndex(table.shape[1])
    )
    return titled or (numbered and all(isinstance(x, str) for x in table.iloc[0].dropna()))


def _check_first_row(table: Any, name: str) -> None:
    """Refuse a header that is data, and a first row that is not."""
    indexed = not finding.is_row_numbers(table.index)
    title, times = (
        (table.index.name, table.index) if indexed else (table.columns[0], table.iloc[:, 0])
    )
    first, last = times.take([0, -1])
    if is_dated(title) and is_dated(first) and _is_number(table.columns[-1]):
        raise InputError(
            f"the header of {name} is a row of data, for {title!r}; give pandas.read_csv "
            "header=None"
        )
    row, timed = table.iloc[0], is_dated(last) or _is_number(last)
    if timed and (first != first or (isinstance(first, str) and not re.search(r"\d\d|^\d", first))):
        words = [j for j, x in enumerate(row[:20]) if isinstance(x, str) and not _is_number(x)]
        if len(table) > 3 and is_numeric(table.iloc[1:, -1]) and min(len(row), 20) - 1 in words:
            raise _second_header(name, row)


def _without_margins(table: Any) -> Any:
    """Less the empty columns that spreadsheets leave, notes below, and repeats of the header."""
    blank = [_is_unnamed(n) and table.iloc[:, j].isna().all() for j, n in enumerate(table.columns)]
    table = table.loc[:, np.logical_not(blank)] if any(blank) else table
    if table.shape[1] < 2 or table.dtypes.iloc[0].kind != "O":
        return table
    first, dropped = table.iloc[:, 0], np.zeros(len(table), dtype=bool)
    for row in np.flatnonzero((first == table.columns[0]).fillna(False)).tolist():
        dropped[row] = list(map(str, table.iloc[row])) == list(map(str, table.columns))
    for row in range(len(table) - 1, max(len(table) - SEARCHED, 0), -1):
        if table.iloc[row, 1:].count() > (table.shape[1] > 3) or is_dated(first.iloc[row]):
            break
        dropped[row:] |= bool(re.match(_FOOTNOTE, str(first.iloc[row])))
    return _retyped(table[~dropped]) if dropped.any() else table


def repaired(table: Any, name: str) -> Any:
    """The table that its file holds."""
    if table.columns.nlevels > 1:
        return table
    if table.index.name is not None and all(map(_is_unnamed, table.columns)):
        table = table.reset_index()  # index_col took a title, or whole lines.
    if table.empty:
        return table
    _check_split_at_commas(table, name)
    numbered = finding.is_row_numbers(table.index)
    whole = table
    if table.shape[1] == 1 and numbered and table.dtypes.iloc[0].kind == "O":
        whole = _split(table)
    if not numbered and not any(table.index.names) and table.index.dtype.kind == "O":
        # A title with fewer fields than the rows sends their first ones to the index.
        row = [*table.index.to_frame().iloc[0], *table.iloc[0]]
        if table.shape[1] <= 3 and not any(map(_is_number, row[:1])) and not is_dated(row[0]):
            whole = table.set_axis(range(-table.shape[1], 0), axis=1).reset_index()
    if whole is not table or (numbered and _has_lost_header(table)):
        found = _under_title(whole, name)
        table = table if found is None else found
    table = _without_margins(table)
    _check_first_row(table, name)
    return table
