"""What a single column holds: numbers, labels, the values, or only a description of the rows."""

import re
from typing import Any

import numpy as np

from tensorts.series.tables.numerals import QUANTITY
from tensorts.series.time import finding, timeindex
from tensorts.series.time.names import named, plain
from tensorts.series.time.parsing import parse_times
from tensorts.support.errors import InputError, collected_warnings

#: What programs call the row numbers that they save; and names that a series might have too.
ROW_NUMBERS = r"|unnamed0\d*|level0|indexlevel0|rowname|rowid|rownr|rownumber|c0|column0"
PERHAPS_ROW_NUMBERS = r"index|x|1|v1|row|id|no|nr|ob"
#: Constant columns with such names say what the numbers are, and make no mode.
NOTES = r"unit.*|freq.*|currency|source|note|comment|.*flag.*|.*statu|dataflow|sadj|version"


def is_numeric(column: Any) -> bool:
    """Whether a column holds numbers, even as text with stray words or codes for missing values."""
    if column.dtype.kind in "biufc":
        return True
    if column.dtype == "category":
        return False
    known = column.dropna()
    text = [str(item).strip() for item in known.iloc[:: len(known) // 200 + 1]]
    text = [item for item in text if re.search(r"\w", item)]
    return not text or 2 * sum(bool(re.fullmatch(QUANTITY, item)) for item in text) > len(text)


def is_identifier(name: Any) -> bool:
    """unique_id, StoreID and the like, whose numbers are labels. ID alone may be Idaho."""
    return re.search(r"(?i:[_ .](?:id|code))$|[a-z](?:Id|ID)$", str(name)) is not None


def value_column(names: Any) -> Any:
    """The one that holds the numbers of a long table, by its name; or None."""
    wanted = ["value", "obsvalue", *["y"] * (named(names, "uniqueid") is not None)]
    return next((name for key in wanted if (name := named(names, key)) is not None), None)


def is_note(name: Any) -> bool:
    return re.fullmatch(NOTES, plain(name)) is not None


def _is_saved_index(name: Any, values: Any, others: int) -> bool:
    sure = re.fullmatch(ROW_NUMBERS, plain(name)) and isinstance(name, str)
    if not (sure or (isinstance(name, str) and re.fullmatch(PERHAPS_ROW_NUMBERS, plain(name)))):
        return False
    if values.dtype.kind not in "iuf" or (np.nan_to_num(numbers := values.dropna()) % 1).any():
        return False
    if not others or len(numbers) < 2 or (finding.is_calendar_count(numbers) and numbers.min() > 1):
        return False
    if sure:
        return not finding.holds_years(numbers)
    steps = np.unique(np.diff(np.sort(numbers)), return_counts=True)[1]
    counts = numbers.is_unique and numbers.min() >= 0 and 2 * steps.max() >= len(numbers)
    return counts and (plain(name) == "index" or (len(steps) == 1 and numbers.min() <= 1))


def saved_indexes(table: Any) -> list[Any]:
    """The first columns, as far as they are row numbers that were saved with the table."""
    import pandas as pd

    found: list[Any] = []
    for name, column in table.iloc[:, :4].items() if table.columns.is_unique else ():
        if not _is_saved_index(name, pd.Index(column), table.shape[1] - len(found) - 1):
            break
        found.append(name)
    return found


def date_parts(table: Any, times: Any) -> list[Any]:
    """The columns that repeat a part of the dates, such as the year, perhaps counted from 0."""
    codes = {"year": "%Y", "month": "%m", "week": "%V", "day": "%d", "hour": "%H"}
    codes |= {"quarter": "%m", "weekday": "%u", "dayofweek": "%u", "dayofyear": "%j"}
    codes |= {"monthname": "%m", "dayname": "%u"}
    names = [n for n, dtype in table.dtypes.items() if plain(n) in codes and dtype.kind in "iuO"]
    if not (names and table.columns.is_unique and finding.holds_dates(times)):
        return []
    try:
        with collected_warnings():
            dates = parse_times(times)
    except InputError:
        return []

    def repeats(name: Any) -> bool:
        if table[name].dtype.kind == "O":
            text = table[name].astype(str).str[:3].str.title().to_numpy(object)
            return any((dates.strftime(form) == text).all() for form in ("%a", "%b"))
        part = np.asarray(dates.strftime(codes[plain(name)])).astype(int)
        part = (part + 2) // 3 if plain(name) == "quarter" else part
        return not np.ptp(table[name].to_numpy(np.float64, na_value=np.nan) - part)

    return list(filter(repeats, names)) if timeindex.is_calendar(dates) else []
