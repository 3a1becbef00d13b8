"""From the layout of any earlier format to today's."""

import json
import re
from collections.abc import Callable
from typing import Any

from tensorts.fits.register import STORED
from tensorts.support.errors import InputError

FORMAT_VERSION = 6


def _from_1(item: dict[str, Any]) -> dict[str, Any]:
    """Format 2 adds R's names of fields, fingerprints, bare labels, and whole zones and steps."""
    if isinstance(item.get("ticks"), list):
        return item | _zone_and_step(item["dtype"], item["freq"])
    # The user's own dicts pass through here too, so a layout is known by all its keys and its type.
    is_fit = item.keys() == {"type", "keys", "fields", "model", "series"}
    if not (is_fit or item.keys() == {"type", "fields"}) or not isinstance(item["fields"], dict):
        return item
    if item["type"] == "labels" and item["fields"].keys() == {"names", "indexes"}:
        return item | {"fields": item["fields"] | {"bare": False}}
    if item["type"] not in ("dict", "result", *STORED):
        return item
    return item | {"shown": list(item["fields"])} | ({"checked": False} if is_fit else {})


def _from_2(item: dict[str, Any]) -> dict[str, Any]:
    """Format 3 adds the steps of preparation: their options, and what they learnt."""
    if item.keys() >= {"type", "keys", "fields", "model", "series"} and "checked" in item:
        return item | {"series": item["series"] | {"steps": None}}
    return item


def _from_3(item: dict[str, Any]) -> dict[str, Any]:
    """Format 4 adds recurring events, more transforms, and the adjustments of an AUTO fit."""
    is_fit = item.keys() >= {"type", "keys", "fields", "model", "series", "checked"}
    if is_fit and (steps := item["series"]["steps"]):
        steps["fields"] |= {"events": None, "least": None}
    return item


def _from_4(item: dict[str, Any]) -> dict[str, Any]:
    """Format 5 lets an ECM hold seasons and regressors. Earlier ones have them subtracted."""
    if item.get("type") == "ECM" and item.keys() >= {"type", "fields"}:
        return item | {"fields": item["fields"] | {"regressors": False}}
    return item


#: The results that had no type of their own before format 6, by the fields that they always had.
_KINDS = {
    "forecast": {"mean", "se", "lower", "upper", "level", "history"},
    "forecast parts": {"autoregressive", "covariate", "total"},
    "responses": {"response", "lower", "upper", "shock", "kind", "level", "dims"},
    "decomposition": {"shares", "kind", "mode"},
    "accuracy test": {"statistic", "p_value", "difference", "se", "n", "step", "loss", "better"},
}


def _from_5(item: dict[str, Any]) -> dict[str, Any]:
    """Format 6 names the results that print as tables, and keeps the labels that they print."""
    if item.keys() != {"type", "fields", "shown"} or item["type"] != "result":
        return item
    fields = item["fields"]
    kinds = [name for name, keys in _KINDS.items() if keys <= fields.keys()]
    if list(fields) == ["mean", "se"] and all(isinstance(x, dict) for x in fields.values()):
        shapes = [each.get("values", each).get("shape", ()) for each in fields.values()]
        kinds = ["imputation"] * (shapes[0] == shapes[1] and len(shapes[0]) > 1)
    return item | {"type": kinds[0]} if kinds else item


def _zone_and_step(dtype: str, freq: str | None) -> dict[str, Any]:
    # A DateOffset with keywords had no text form; such a step is found again from the dates.
    layout: dict[str, Any] = {"zone": None, "freq": None if "<" in (freq or "<") else freq}
    if zoned := re.fullmatch(r"(datetime64\[\w+), (.*)\]", dtype):
        file = re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", zoned[2])
        zone = ["dateutil", file[1]] if file else ["name", zoned[2].replace("tzutc()", "UTC")]
        layout |= {"dtype": f"{zoned[1]}]", "zone": ["zone", *zone]}
    return layout


#: For each earlier version, what turns one of its JSON objects into that of the next version.
#: It is called on every object of the layout, the innermost first.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: _from_1,
    2: _from_2,
    3: _from_3,
    4: _from_4,
    5: _from_5,
}


def upgraded(layout: str, version: int) -> Any:
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, but this tensorts reads up to "
            f"{FORMAT_VERSION}; upgrade tensorts"
        )
    for step in range(version, FORMAT_VERSION):
        layout = json.dumps(json.loads(layout, object_hook=MIGRATIONS[step]))
    return json.loads(layout)
