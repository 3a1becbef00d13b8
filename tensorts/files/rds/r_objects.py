"""Python values as R's serialised objects, which the rdata package writes, and back."""

import io
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import rdata
import rdata.missing
import xarray as xr
from rdata.parser import RObject

from tensorts.files.labels.indexes import label_text
from tensorts.files.rds.r_bytes import Budget
from tensorts.files.rds.r_reader import Reader
from tensorts.files.rds.r_values import Attributed, Converter, Place
from tensorts.support.errors import InputError, TensortsWarning, warn


def parse(data: bytes) -> tuple[Any, bool]:
    """The value in bytes from a live R, and whether it is a workspace. No limit applies."""
    budget = Budget(limited=False)
    reader, converter = Reader(io.BufferedReader(io.BytesIO(data)), budget), Converter(budget)
    value = converter.value(reader.read())
    report(reader, converter)
    return value, reader.workspace


def report(reader: Reader, converter: Converter) -> None:
    """Warn of what was left out or guessed."""
    remarks = list(dict.fromkeys(converter.remarks))
    if reader.guessed:
        remarks.append("some text is in no known encoding, and was read as Latin-1; use R's iconv")
    groups: dict[Place, list[str]] = {}
    for place, kind in converter.skipped:
        groups.setdefault(place[:1], []).append(f"{_in_r(place)} ({kind})")
    if groups:
        listed = "; ".join(
            ", ".join(names[:3]) + f" and {len(names) - 3} more in {_in_r(top)}" * (len(names) > 3)
            for top, names in groups.items()
        )
        remarks.append(
            f"skipped what could not be read as data: {listed}. If you need something in them, "
            "save it from R as an array, a data frame or a list"
        )
    for remark in remarks:
        warn(remark, TensortsWarning)


def _in_r(place: Place) -> str:
    steps = (f"[[{step + 1}]]" if isinstance(step, int) else f"${step}" for step in place)
    return "".join(steps).removeprefix("$")


def r_text(strings: list[str]) -> Any:
    if bad := [text for text in strings if "\0" in text]:
        raise InputError(f"R's text cannot hold the NUL character in {bad[0]!r}; remove it")
    return np.array(strings, dtype=str)


def r_array(values: Any, attributes: dict[str, Any] | None = None) -> Attributed:
    """A numeric or text array, or a DataArray with its labels as dimnames."""
    array, extra = np.asarray(values), {}
    if array.dtype.kind == "U":
        r_text(array.ravel().tolist())
    elif array.dtype.kind in "iu" and np.abs(array.astype(np.float64)).max(initial=0) < 2**31:
        array = array.astype(np.int32)
    elif array.dtype.kind in "iuf":
        array = array.astype(np.float64, copy=False)
        if (missing := np.isnan(array)).any():
            array = np.where(missing, rdata.missing.R_FLOAT_NA, array)
    if array.ndim > 1 or (isinstance(values, xr.DataArray) and array.ndim):
        extra["dim"] = r_array(array.shape)
    if isinstance(values, xr.DataArray) and array.ndim:
        indexes = [values.indexes.get(dim) for dim in values.dims]
        text = [None if i is None else r_text(label_text(i)) for i in indexes]
        names = ["" if str(dim) == f"dim_{k}" else str(dim) for k, dim in enumerate(values.dims)]
        extra["dimnames"] = Attributed(text, {"names": r_text(names)} if any(names) else {})
    return Attributed(array.ravel(order="F"), extra | (attributes or {}))


def r_list(items: Mapping[str, Any], attributes: dict[str, Any] | None = None) -> Attributed:
    names = {"names": r_text(list(items))}
    return Attributed(list(items.values()), names | (attributes or {}))


def _construct(item: Attributed, converter: Any) -> RObject:
    plain = converter.convert_to_r_object(item.value)
    if not item.attributes:
        return plain
    attributes = converter.convert_to_r_attributes(item.attributes)
    info = replace(plain.info, attributes=True, object="class" in item.attributes)
    return replace(plain, info=info, attributes=attributes)


def serialise(value: Any) -> bytes:
    """What R's ``unserialize`` reads, and ``readRDS`` once it is in a file."""
    constructors: Any = {**rdata.conversion.to_r.DEFAULT_CLASS_MAP, Attributed: _construct}
    converted = rdata.conversion.convert_python_to_r_data(value, constructor_dict=constructors)
    return rdata.unparser.unparse_data(converted)
