"""R's data frames as pandas DataFrames."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from tensorts.files.rds.r_bytes import NA_INTEGER
from tensorts.files.rds.r_nodes import Node


def factor(node: Node) -> Any:
    # Levels may repeat or be NA in R, but not in pandas.
    positions, levels = pd.factorize(np.array(node.text("levels"), dtype=object))
    codes = np.where(node.value == NA_INTEGER, 0, node.value)
    if codes.min(initial=0) < 0:
        raise ValueError("a factor has negative codes")
    codes = np.append(-1, positions)[codes]
    return pd.Categorical.from_codes(codes, list(levels), "ordered" in node.text("class"))


def nullable(node: Node) -> Any:
    """A plain vector as a column whose type can hold NA."""
    if node.kind == "character":
        return pd.array(np.array(node.value, dtype=object), dtype="string")
    if node.kind == "double" and "integer64" in node.text("class"):
        whole = node.value.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == -(2**63))
    if node.kind == "integer":
        return pd.arrays.IntegerArray(node.value, node.value == NA_INTEGER)
    if node.kind == "logical":
        return pd.arrays.BooleanArray(node.value != 0, node.value == NA_INTEGER)
    return node.value


def _rows(node: Node) -> Any:
    names = node.attributes.get("row.names")
    if names is None:
        return None
    if names.kind != "character" and len(names.value) == 2 and np.isnan(names.reals()[0]):
        return pd.RangeIndex(1, abs(int(names.value[1])) + 1)
    return pd.Index(names.value)


def spread(name: str, node: Node, column: Any, charge: Callable[[int], None]) -> Iterator[Any]:
    """The named columns that R prints for one column, which may be a matrix or a table."""
    if isinstance(column, pd.DataFrame):
        charge((1024 + len(name)) * column.shape[1])
        yield from ((f"{name}.{inner}", values.array) for inner, values in column.items())
        return
    shape = node.attributes["dim"].value.tolist() if "dim" in node.attributes else []
    if len(shape) < 2 or (width := int(np.prod(shape[1:], dtype=object))) == 1:
        yield name, column
        return
    charge((1024 + len(name)) * width)
    dimnames = node.attributes.get("dimnames")
    titles = dimnames.value[1].value if dimnames and len(shape) == 2 else None
    for k in range(width):
        yield f"{name}.{titles[k] if titles else k + 1}", column[k * shape[0] : (k + 1) * shape[0]]


def frame(node: Node, columns: list[tuple[str, Any]]) -> Any:
    rows = _rows(node)
    if rows is not None and any(len(values) != len(rows) for _, values in columns):
        raise ValueError("a data frame has columns of another length than its rows")
    table = pd.DataFrame(dict(enumerate(values for _, values in columns)), index=rows, copy=False)
    table.columns = pd.Index([name for name, _ in columns])
    if "tbl_ts" in node.text("class") and (index := node.text("index")):
        key = node.attributes.get("key", Node("NULL"))
        names = [name for name in key.text("names") if name != ".rows"]
        table.attrs["tsibble"] = {"index": index[0], "key": names}
    return table
