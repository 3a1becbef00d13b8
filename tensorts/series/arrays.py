"""Any array as a DataArray of numbers, with its codes for missing values read."""

from typing import Any

import numpy as np

from tensorts.series.reading import aligned_frames
from tensorts.series.tables import cells
from tensorts.series.tables.codes import NO_CODES, REMEDY, Codes
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Labelled


def _parsed(array: Any, allow_missing: bool, codes: Codes) -> Any:
    """An array of objects or text as numbers."""
    import pandas as pd

    def describe(row: int) -> str:
        return f"index {tuple(map(int, np.unravel_index(row, array.shape)))}"

    table = pd.DataFrame({"value": np.ravel(checks.unmasked(array))}, dtype=object)
    return cells.numbers(table, describe, allow_missing, missing=codes).reshape(array.shape)


def decoded(series: Labelled, allow_missing: bool, codes: Codes) -> Labelled:
    if not codes.values:
        return series
    found = series.isin(codes.values)
    if allow_missing:
        return series.where(~found)
    if len(where := np.argwhere(found.to_numpy())):
        labels = [series.get_index(d)[i] for d, i in zip(series.dims, where[0])]
        code = float(series[tuple(where[0])])
        raise InputError(
            f"obj has {len(where)} missing value(s); the first is "
            f"{code:g}, at {cells.cell_text(series.dims, labels)}. {REMEDY}"
        )
    return series


def as_data_array(obj: Any, allow_missing: bool, codes: Codes) -> Labelled:
    import xarray as xr

    if isinstance(obj, xr.Dataset):
        obj = obj.to_dataarray().transpose(..., "variable")
    parse = allow_missing or codes != NO_CODES
    if isinstance(obj, xr.DataArray):
        parse = parse and obj.dtype.kind in "OUT"
        return obj.copy(data=_parsed(obj.to_numpy(), allow_missing, codes)) if parse else obj
    if codes.words and isinstance(obj, list | tuple):
        obj = np.array(checks.unmasked(aligned_frames(obj, "obj")), dtype=object)
    if parse and isinstance(obj, np.ndarray) and obj.dtype.kind in "OUT":
        obj = _parsed(obj, allow_missing, codes)
    if is_instance(obj, "dask.array", "Array") and np.ma.isMA(obj._meta):
        obj = obj.map_blocks(checks.floats, "obj", meta=np.empty((0,) * obj.ndim))
    if not hasattr(obj, "dtype") or np.ma.isMA(obj):
        obj = checks.floats(aligned_frames(obj, "obj"), "obj")
    return xr.DataArray(obj)
