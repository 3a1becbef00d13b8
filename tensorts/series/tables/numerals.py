"""Numbers that a table holds as text, with a decimal comma or marks between the thousands."""

import re
from typing import Any

import numpy as np

from tensorts.support.errors import InputError, warn
from tensorts.support.typing import Array

#: Besides a point or a comma, these may stand between the thousands.
_SPACES = r"\s'\N{RIGHT SINGLE QUOTATION MARK}"
_SIGN, _EXPONENT = "[-+\N{MINUS SIGN}]?", r"(?:[eE][-+]?\d+)?"
#: Digits with any marks; and those with a unit too.
NUMERAL = rf"{_SIGN}[.,]?\d[\d.,{_SPACES}]*{_EXPONENT}"
QUANTITY = rf"\(?{_SIGN}[$€£¥]?\s*{NUMERAL}\s*[%$€£¥]?\)?"
#: By decimal mark, the one between the thousands.
OTHER = {".": ",", ",": "."}
CONTINENTAL = "decimal=',', thousands='.'"


def _form(decimal: str) -> re.Pattern[str]:
    mark = f"[{OTHER[decimal]}{_SPACES}]"
    whole = rf"\d*|[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}"
    return re.compile(rf"{_SIGN}(?:{whole})(?:[{decimal}]\d*)?{_EXPONENT}")


def _value(text: str, decimal: str) -> float:
    digits = re.sub(f"[{OTHER[decimal]}{_SPACES}]", "", text)
    return float(digits.replace(decimal, ".").replace("\N{MINUS SIGN}", "-"))


def _may_be_thousands(values: Array) -> bool:
    """Whether numbers with fractions could be whole ones, such as 1.234, that were misread."""

    def whole(x: Array) -> bool:
        return bool(np.abs(x - np.rint(x)).max() < 1e-6)

    sizes = np.abs(values)
    return sizes.min() > 1 and sizes.max() < 1000 and whole(1000 * sizes) and not whole(100 * sizes)


def read_numerals(table: Any, name: str) -> dict[str, float]:
    """The value of each text in `table` that is a number, if they all follow one convention."""
    kinds = np.array([dtype.kind for dtype in table.dtypes])
    cells = table.loc[:, ~np.isin(kinds, list("biuf"))].to_numpy(object).ravel().tolist()
    items = {item for item in cells if isinstance(item, str | float)}
    text = sorted(x for x in items if isinstance(x, str) and re.fullmatch(NUMERAL, x.strip()))
    readings = {
        decimal: {item: _value(item.strip(), decimal) for item in text}
        for decimal in OTHER
        if all(map(_form(decimal).fullmatch, map(str.strip, text)))
    }
    marked = [item for item in text if "," in item or item.count(".") > 1]
    if "." in readings and (not marked or "," not in readings):
        return readings["."]
    # pandas has read the other columns with a decimal point.
    numbers = table.loc[:, kinds == "f"].to_numpy(np.float64, na_value=np.nan).ravel()
    numbers = np.append(numbers, [x for x in items if isinstance(x, float)])
    fractions = numbers[np.isfinite(numbers) & (numbers != np.rint(numbers))]
    if "." in readings and len(fractions) > 2 and not _may_be_thousands(fractions):
        return readings["."]
    if "." in readings:
        raise InputError(
            f"{name} has numbers such as {marked[0]!r}, whose comma may mark decimals or "
            "thousands; give pandas.read_csv decimal=',' or thousands=','"
        )
    if readings and len(fractions) and _may_be_thousands(fractions):
        raise InputError(
            f"{name} has numbers such as {marked[0]!r}, but others such as {fractions[0]:g} were "
            f"read with a decimal point; give pandas.read_csv {CONTINENTAL}"
        )
    return {} if len(fractions) else readings.get(",", {})


def warn_of_lost_thousands(values: Array, columns: Any, name: str) -> None:
    """Where 987 stands beside 1.012, and nothing between: a point marked the thousands."""
    sizes = np.abs(values[:2000, :200])
    whole = sizes == np.rint(sizes)
    large, small = (whole & (sizes >= 100) & (sizes < 1000)), ~whole & (sizes < 10)
    split = (large | small | np.isnan(sizes) | (whole & (sizes < 1000))).all(axis=0)
    for j in np.flatnonzero(split & (large.sum(axis=0) > 2) & (small.sum(axis=0) > 2)):
        if _may_be_thousands(sizes[small[:, j], j]):
            return warn(
                f"column {columns[j]!r} of {name} has values such as {sizes[large[:, j], j][0]:g} "
                f"beside {sizes[small[:, j], j][0]:g}, as if a point marked the thousands; if so, "
                f"give pandas.read_csv {CONTINENTAL}"
            )


def hint(item: str) -> str:
    """The end of the message about text that was not read as a number."""
    if re.fullmatch(NUMERAL, item.strip()):
        return ". If it comes from pandas.read_csv, give that decimal= or thousands="
    if re.search(r"\d", item) and re.fullmatch(rf"{QUANTITY}\s*[a-zA-Z*]{{0,3}}", item.strip()):
        return (
            ". Remove the unit or the flag from such numbers, with the column's str.replace or "
            "the converters= of pandas.read_csv"
        )
    return f". If it marks a missing value, give as_series missing=[{item!r}], allow_missing=True"
