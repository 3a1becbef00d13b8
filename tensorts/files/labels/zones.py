"""Time zones as JSON, and by name."""

import datetime as dt
import re
import zoneinfo
from typing import Any

import pandas as pd
from dateutil import tz

from tensorts.support.errors import InputTypeError


def _checked(name: str) -> str:
    """A name from a file must not be taken for a path."""
    if not re.fullmatch(r"(?!dateutil/)[\w+:-]+(/[\w+-]+)*", name):
        raise ValueError(f"{name!r} is not the name of a time zone")
    return name


def named_zone(name: str) -> Any:
    return pd.DatetimeTZDtype(tz=_checked(name)).tz


def pack_zone(zone: Any) -> list[Any]:
    if isinstance(zone, zoneinfo.ZoneInfo) and zone.key:
        return ["zoneinfo", zone.key]
    if isinstance(zone, tz.tzutc):
        return ["dateutil UTC"]
    if isinstance(zone, tz.tzoffset):
        return ["dateutil offset", zone.tzname(None), zone.utcoffset(None).total_seconds()]
    if isinstance(zone, tz.tzfile):
        return ["dateutil", zone._filename.rpartition("zoneinfo/")[2]]
    if name := getattr(zone, "zone", None):  # From pytz.
        return ["name", name]
    if not isinstance(zone, tz.tzlocal) and (offset := zone.utcoffset(None)) is not None:
        return ["offset", offset.total_seconds()]
    raise InputTypeError(f"the time zone {zone!r} has no name; use tz_convert with one that has")


def unpack_zone(layout: list[Any]) -> Any:
    match layout:
        case ["zoneinfo", name]:
            return zoneinfo.ZoneInfo(_checked(name))
        case ["dateutil UTC"]:
            return tz.tzutc()
        case ["dateutil offset", name, seconds]:
            return tz.tzoffset(name, seconds)
        case ["dateutil", name] if zone := tz.gettz(_checked(name).lstrip(":")):
            return zone
        case ["name", name]:
            return named_zone(name)
        case ["offset", seconds]:
            return dt.timezone(dt.timedelta(seconds=seconds))
    raise ValueError(f"the time zone {layout} is unknown")
