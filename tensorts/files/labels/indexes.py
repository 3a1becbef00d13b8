"""The labels of an axis as JSON, with their types, and as the text that R shows."""

import contextlib
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tensorts.files.labels.items import pack_item, unpack_item
from tensorts.support.errors import InputTypeError


def label_text(index: Any) -> list[str]:
    timed = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    numeric = isinstance(index.dtype, np.dtype) and index.dtype.kind == "f"
    labels = index.astype(str) if timed or numeric or index.dtype == "category" else index
    return [str(label) for label in labels]


def text_checksum(text: list[str]) -> int:
    return zlib.crc32(json.dumps(text).encode())


def pack_index(index: Any) -> dict[str, Any]:
    """The layout of `index`, which is refused unless that layout gives it back."""
    try:
        layout = _layout(index)
        if not _same(unpack_index(json.loads(json.dumps(layout))), index):
            raise ValueError("they would not come back as they are")
    except (ValueError, TypeError, LookupError, NotImplementedError) as error:
        where = "" if index.name is None else f" along {index.name!r}"
        raise InputTypeError(
            f"the labels of obj{where} (of type {index.dtype}) cannot be stored: {error}. "
            "Convert them to text, numbers or plain dates"
        ) from error
    return layout | {"text": text_checksum(label_text(index))}


def _same(found: Any, index: Any) -> bool:
    if isinstance(index, pd.DatetimeIndex):
        clocks = found.tz_localize(None), index.tz_localize(None)
        return clocks[0].equals(clocks[1]) and found.freq == index.freq
    if isinstance(index, pd.TimedeltaIndex) and found.freq != index.freq:
        return False
    return found.dtype == index.dtype and found.equals(index)


def _layout(index: Any) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels, codes = list(map(_layout, index.levels)), [part.tolist() for part in index.codes]
        return {"levels": levels, "codes": codes, "names": list(index.names)}
    if isinstance(index, pd.CategoricalIndex):
        categories, codes = _layout(index.categories), index.codes.tolist()
        return {"categories": categories, "values": codes, "ordered": bool(index.ordered)}
    if isinstance(index, pd.IntervalIndex):
        return {"left": _layout(index.left), "right": _layout(index.right), "closed": index.closed}
    if isinstance(index, pd.PeriodIndex):
        return {"dtype": str(index.dtype), "ticks": index.asi8.tolist()}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        about = {"zone": pack_item(getattr(index, "tz", None)), "freq": pack_item(index.freq)}
        return {"dtype": str(index.dtype.base), "ticks": index.asi8.tolist(), **about}
    name = "cftime" if isinstance(index, xr.CFTimeIndex) else _dtype_name(index.dtype)
    return {"dtype": name, "values": [pack_item(item) for item in index.tolist()]}


def _dtype_name(dtype: Any) -> str:
    if isinstance(dtype, pd.StringDtype) and str(dtype) == "string":
        return f"string[{dtype.storage}]"
    # pandas reads "string[pyarrow]" as its own string type, and "utf8[pyarrow]" as Arrow's.
    return "utf8[pyarrow]" if str(dtype) == "string[pyarrow]" else str(dtype)


def unpack_index(layout: dict[str, Any]) -> Any:
    if "levels" in layout:
        levels = list(map(unpack_index, layout["levels"]))
        return pd.MultiIndex(levels, layout["codes"], names=layout["names"])
    if "categories" in layout:
        categories = unpack_index(layout["categories"])
        return pd.Index(pd.Categorical.from_codes(layout["values"], categories, layout["ordered"]))
    if "closed" in layout:
        ends = unpack_index(layout["left"]), unpack_index(layout["right"])
        return pd.IntervalIndex.from_arrays(*ends, layout["closed"])
    if "ticks" in layout:
        return _timed(layout)
    name, items = layout["dtype"], list(map(unpack_item, layout["values"]))
    if name == "cftime":
        return xr.CFTimeIndex(items)
    dtype = None if name == "text" else pd.api.types.pandas_dtype(name)
    if isinstance(dtype, np.dtype) and dtype.itemsize > 16:
        raise ValueError(f"labels cannot be of type {name}")
    return pd.Index(items, dtype, tupleize_cols=False)


def _timed(layout: dict[str, Any]) -> Any:
    dtype, ticks = pd.api.types.pandas_dtype(layout["dtype"]), np.array(layout["ticks"], np.int64)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex.from_ordinals(ticks, freq=dtype.freq)
    index = pd.Index(ticks.view(dtype))
    if zone := unpack_item(layout["zone"]):
        index = index.tz_localize("UTC").tz_convert(zone)
    # Format 1 kept only the name of a step, which the dates of a custom calendar do not follow.
    with contextlib.suppress(ValueError):
        index = type(index)(index, freq=unpack_item(layout["freq"]))
    return index
