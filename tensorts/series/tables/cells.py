"""From a table's columns to a grid of numbers, with every fault named."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tensorts.series.labels import Labels
from tensorts.series.tables import numerals
from tensorts.series.tables.codes import NO_CODES, REMEDY, Codes
from tensorts.series.time.timeindex import shown
from tensorts.support import limits
from tensorts.support.errors import InputError, InputTypeError, warn
from tensorts.support.typing import Array, Labelled

#: A grid with more than so many cells for each one given is taken for a mistake.
MOST_SPARSE = 100


def numbers(
    table: Any,
    describe: Callable[[int], str],
    allow_missing: bool,
    name: str = "obj",
    missing: Codes = NO_CODES,
) -> Array:
    """A table as floats; `describe` names a row. An empty or coded cell is NaN, if allowed."""
    import pandas as pd

    for column, dtype in table.dtypes.items():
        if dtype.kind in "cmM" or isinstance(dtype, pd.PeriodDtype):
            raise InputTypeError(
                f"{name} must hold real numbers, but {column!r} is {dtype}; drop that column"
            )
    numeric = all(dtype.kind in "biuf" for dtype in table.dtypes)
    parsed = table if numeric else _parsed(table, name)
    values = parsed.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    empty = table.isna().to_numpy(bool) | np.isin(values, missing.values) | missing.in_text(table)
    values[empty] = np.nan
    bad = np.isnan(values) & ~empty if allow_missing else ~np.isfinite(values)
    if bad.any():
        j = int(bad.any(axis=0).argmax())
        row = int(bad[:, j].argmax())
        item = table.iloc[row : row + 1, j].tolist()[0]
        text = isinstance(item, str) and not empty[row, j]
        hint = f". {REMEDY}" if empty[row, j] else numerals.hint(item) if text else ""
        if text and np.isnan(values[:, j]).all() and len(values) > 1 and "missing=" in hint:
            hint = ". Drop that column; or if it holds times, give as_series time= and time_format="
        raise (InputTypeError if text else InputError)(
            f"{name} has {bad[:, j].sum()} {'' if allow_missing else 'missing or '}non-numeric "
            "value(s) in "
            f"column {table.columns[j]!r}; the first is {item!r}, at {describe(row)}{hint}"
        )
    numerals.warn_of_lost_thousands(values, table.columns, name)
    return values


def _parsed(table: Any, name: str) -> Any:
    """NaN for what is no number."""
    import pandas as pd

    known = numerals.read_numerals(table, name)
    items = table.to_numpy(object).ravel().tolist()
    items = [known.get(item, item) if isinstance(item, str) else item for item in items]
    values = pd.to_numeric(pd.Series(items, dtype=object), errors="coerce")
    return pd.DataFrame(values.to_numpy(np.float64, na_value=np.nan).reshape(table.shape))


def cell_text(names: Sequence[Any], labels: Sequence[Any]) -> str:
    return ", ".join(f"{name}={shown(label)}" for name, label in zip(names, labels))


def _lookalikes(names: Sequence[Any], axes: Sequence[Any]) -> str:
    for name, axis in zip(names, axes):
        seen: dict[str, str] = {}
        for label in (item for item in axis if isinstance(item, str)):
            key = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
            if (twin := seen.setdefault(key, label)) != label:
                return f". Are {twin!a} and {label!a} along {name!r} one label?"
    return ""


def assemble(
    names: Sequence[Any],
    axes: Sequence[Any],
    codes: Sequence[Any],
    values: Array,
    allow_missing: bool,
) -> Array:
    """Place the rows of `values` on the grid of `axes`, each cell once, or if allowed never."""

    def cell(position: int) -> str:
        return cell_text(names, [a[i] for a, i in zip(axes, np.unravel_index(position, shape))])

    shape = tuple(map(len, axes))
    size = np.prod(shape, dtype=np.float64)
    if size >= 2**62 or (allow_missing and size > max(MOST_SPARSE * len(values), 1e4)):
        raise InputError(
            f"modes {list(names)} span {size:.1e} cells, but obj has {len(values)}; "
            "leave out any mode that another one determines"
        )
    flat = np.ravel_multi_index(tuple(codes), shape)
    present, counts = np.unique(flat, return_counts=True)
    if len(repeated := present[counts > 1]):
        raise InputError(
            f"obj has {len(repeated)} duplicate cell(s); the first is {cell(repeated[0])}"
        )
    if len(present) < size and allow_missing:
        limits.require(f"the grid of {list(names)}", size * values[0].size)
        if twins := _lookalikes(names, axes):
            warn(f"absent cells are read as missing{twins} If so, spell them alike")
        grid = np.full((int(size), *values.shape[1:]), np.nan)
        grid[flat] = values
        return grid.reshape(*shape, *values.shape[1:])
    if len(present) < size:
        first = int(np.append(present != np.arange(len(present)), True).argmax())
        raise InputError(
            f"obj has {size - len(present):.0f} absent cell(s); the first is {cell(first)}"
            + f"{_lookalikes(names, axes) or '.'} {REMEDY}"
        )
    return values[np.argsort(flat)].reshape(*shape, *values.shape[1:])


def factorise(labels: Any, name: Any, sort: bool) -> tuple[Any, Any]:
    """Each row's position along a mode, and the mode's labels."""
    import pandas as pd

    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    codes, distinct = index.factorize(sort=sort)
    if (codes < 0).any():
        raise InputError(
            f"the label along {name!r} is missing in row {int(codes.argmin())}. pandas.read_csv "
            "takes the label 'NA' for a missing one, unless it has keep_default_na=False"
        )
    return codes, pd.Index(list(distinct)) if distinct.dtype == "category" else distinct


def labelled(names: Sequence[Any], axes: Sequence[Any], values: Any) -> Labelled:
    dims = ("time", *map(str, names))
    if len(set(dims)) < len(dims):
        raise InputError(f"modes must have distinct names other than 'time', got {list(names)}")
    return Labels(dims, tuple(axes)).attach(values)
