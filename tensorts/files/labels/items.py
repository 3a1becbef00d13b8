"""Single labels and date offsets as JSON: a plain value, or a list that starts with a type."""

import datetime as dt
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
from dateutil.relativedelta import weekday

from tensorts.files.labels.zones import pack_zone, unpack_zone
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.loaded import is_instance

_CLOCK = ("year", "month", "day", "hour", "minute", "second", "microsecond")


def pack_item(item: Any) -> Any:
    if isinstance(item, np.number | np.bool_ | np.str_) and not isinstance(item, np.timedelta64):
        item = item.item()
    if item is None or isinstance(item, str | int | float):
        return item
    name, *parts = _parts(item)
    return [name, *map(pack_item, parts)]


def _parts(item: Any) -> tuple[Any, ...]:
    if item is pd.NA or item is pd.NaT:
        return ("NA" if item is pd.NA else "NaT",)
    if is_instance(item, "cftime", "datetime"):
        return "cftime", item.calendar, item.has_year_zero, *(getattr(item, k) for k in _CLOCK)
    match item:
        case tuple():
            return "tuple", *item
        case np.datetime64() | np.timedelta64():
            return "numpy time", str(item.dtype), int(item.view(np.int64))
        case pd.Timestamp():
            return "Timestamp", item.asm8, item.tz
        case pd.Timedelta():
            return "Timedelta", item.asm8
        case pd.Period():
            return "Period", item.ordinal, item.freqstr
        case pd.Interval():
            return "Interval", item.left, item.right, item.closed
        case dt.datetime():
            return "datetime", item.fold, *(getattr(item, k) for k in _CLOCK), item.tzinfo
        case dt.date():
            return "date", item.year, item.month, item.day
        case dt.time():
            return "time", *(getattr(item, k) for k in _CLOCK[3:]), item.tzinfo
        case dt.timedelta():
            return "timedelta", item.days, item.seconds, item.microseconds
        case dt.tzinfo():
            return "zone", *pack_zone(item)
        case Decimal():
            return "Decimal", str(item)
        case bytes():
            return "bytes", item.hex()
        case weekday():
            return "weekday", item.weekday, item.n
        case np.busdaycalendar():
            return "calendar", tuple(item.weekmask), *map(str, item.holidays)
    if type(item) is getattr(pd.offsets, type(item).__name__, None):
        return "offset", type(item).__name__, item.n, item.normalize, *item.kwds.items()
    raise InputTypeError(f"a {type(item).__name__} such as {item!r} has no stored form")


def _cftime(calendar: str, has_year_zero: bool, *clock: int) -> Any:
    try:
        import cftime
    except ImportError:
        raise InputError(f"its {calendar} calendar needs cftime: pip install cftime") from None
    # The subclass of each calendar, which xarray requires.
    kind: Any = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    return kind(*clock, has_year_zero=has_year_zero)


def _numpy_time(dtype: str, ticks: int) -> Any:
    if np.dtype(dtype).kind not in "mM":
        raise ValueError(f"{dtype} is no type of time")
    return np.int64(ticks).view(dtype)


def _timestamp(time: Any, zone: Any) -> Any:
    stamp = pd.Timestamp(time)
    return stamp if zone is None else stamp.tz_localize("UTC").tz_convert(zone)


def _offset(name: str, n: int, normalize: bool, *keywords: Any) -> Any:
    if not issubclass(kind := getattr(pd.offsets, name), pd.offsets.BaseOffset):
        raise ValueError(f"{name} is no date offset")
    options = dict(keywords)
    if name == "Easter" and options.get("method") == 3:  # Before pandas 3, the only one.
        del options["method"]
    return kind(n, normalize, **options)


_BUILDERS: dict[str, Any] = {
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "cftime": _cftime,
    "tuple": lambda *items: items,
    "numpy time": _numpy_time,
    "Timestamp": _timestamp,
    "Timedelta": pd.Timedelta,
    "Period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "Interval": pd.Interval,
    "datetime": lambda fold, *parts: dt.datetime(*parts, fold=fold),
    "date": dt.date,
    "time": dt.time,
    "timedelta": dt.timedelta,
    "zone": lambda *layout: unpack_zone(list(layout)),
    "Decimal": Decimal,
    "bytes": bytes.fromhex,
    "weekday": weekday,
    "calendar": lambda weekmask, *days: np.busdaycalendar(weekmask, np.array(days, "M8[D]")),
    "offset": _offset,
}


def unpack_item(layout: Any) -> Any:
    if not isinstance(layout, list):
        return layout
    return _BUILDERS[layout[0]](*map(unpack_item, layout[1:]))
