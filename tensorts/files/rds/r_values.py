"""A tree of R's objects as Python values."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tensorts.files.rds import r_frames, r_times
from tensorts.files.rds.r_bytes import NA_INTEGER, Budget
from tensorts.files.rds.r_nodes import NUMBERS, Node
from tensorts.support.errors import InputError

#: The deepest nesting of lists in data.
MAX_NESTING = 100
#: Stands for an object that is not data.
SKIPPED: Any = object()

#: The names and positions that lead to an object.
Place = tuple[str | int, ...]


@dataclass(frozen=True)
class Attributed:
    """A vector, or a list without names, with R attributes."""

    value: Any
    attributes: dict[str, Any]


class RList(dict[str, Any]):
    """A named list, which remembers the attributes that say what it is."""

    def __init__(self, items: Any, attributes: dict[str, Any]) -> None:
        super().__init__(items)
        self.attributes = attributes


class Converter:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        #: The place and kind of each object that was left out, and what else the user must know.
        self.skipped: list[tuple[Place, str]] = []
        self.remarks: list[str] = []

    def value(self, node: Node, place: Place = ()) -> Any:
        if len(place) > MAX_NESTING:
            raise InputError(f"its lists are nested more than {MAX_NESTING} levels deep")
        classes = node.text("class")
        if node.kind in ("NULL", "symbol"):
            return node.value
        if node.kind == "S4":
            if classes == ["Tensor"]:
                return self.value(node.attributes["data"], (*place, "data"))
            return SimpleNamespace(**self._named(node.attributes, place))
        if node.kind not in (*NUMBERS, "character", "list"):
            self.skipped.append((place, node.kind))
            return SKIPPED
        if classes:
            self.budget.charge(4096)
        if "factor" in classes:
            return r_frames.factor(node)
        if (index := r_times.times(node, self.remarks.append)) is not None:
            if "dim" in node.attributes:
                return self._shaped(node, index.to_numpy())
            return index[0] if len(index) == 1 else index
        if node.kind == "list":
            return self._frame(node, place) if "data.frame" in classes else self._list(node, place)
        if {"ts", "zoo"}.intersection(classes) and {"tsp", "index"}.intersection(node.attributes):
            return self._series(node, place)
        values, about = self._shaped(node, self._vector(node)), self._about(node, place)
        return Attributed(values, about) if "tensorts" in about else values

    def _about(self, node: Node, place: Place) -> dict[str, Any]:
        if note := node.attributes.get("tensorts"):
            for text in getattr(note.named().get("layout"), "value", ()):  # Its size once parsed.
                self.budget.charge(80 * sum(map(text.count, ",[{")))
        wanted = ("class", "limit", "tensorts") if node.kind == "list" else ("tensorts",)
        return self._named({k: node.attributes[k] for k in wanted if k in node.attributes}, place)

    def _named(self, nodes: dict[str, Node], place: Place) -> dict[str, Any]:
        values = {name: self.value(node, (*place, name)) for name, node in nodes.items()}
        return {name: value for name, value in values.items() if value is not SKIPPED}

    def _items(self, node: Node, place: Place) -> list[Any]:
        values = [self.value(item, (*place, k)) for k, item in enumerate(node.value)]
        return [None if value is SKIPPED else value for value in values]

    def _list(self, node: Node, place: Place) -> Any:
        names = node.text("names")
        if "names" in node.attributes and len(set(names)) == len(node.value) and all(names):
            return RList(self._named(node.named(), place), self._about(node, place))
        return self._items(node, place)

    def _vector(self, node: Node) -> Any:
        values = node.value
        if node.kind == "character":
            if None in values:
                return np.array(values, dtype=object)
            if len(values) == 1 and "dim" not in node.attributes:
                return np.array(values, dtype=object)
            return self._text(values)
        if node.kind == "double" and "integer64" in node.text("class"):
            missing = (values := values.view(np.int64)) == -(2**63)
            return np.where(missing, np.nan, values) if missing.any() else values
        if node.kind in ("integer", "logical") and (values == NA_INTEGER).any():
            return node.reals()
        if node.kind == "double" and (missing := np.isnan(values)).any():
            return np.where(missing, np.nan, values)  # Arithmetic on R's own NA raises a warning.
        return values != 0 if node.kind == "logical" else values

    def _text(self, strings: list[Any]) -> Any:
        # NumPy pads every string to the longest.
        self.budget.charge(4 * len(strings) * max((len(s or "") for s in strings), default=0))
        return np.array(strings, dtype=str)

    def _shaped(self, node: Node, values: Any) -> Any:
        if "dim" not in node.attributes:
            return values.item() if len(values) == 1 else values
        values = np.asarray(values.reshape(node.attributes["dim"].value, order="F"), order="C")
        dimnames = node.attributes.get("dimnames", Node("list", []))
        titles = [title or "" for title in dimnames.text("names")] or [""] * values.ndim
        # abind leaves a list of NULLs, which labels nothing.
        if not any(titles) and all(labels.kind == "NULL" for labels in dimnames.value):
            return values
        self.budget.charge(4096 * values.ndim)
        dims = [title or f"dim_{k}" for k, title in enumerate(titles)]
        dims = [f"{name}_{k}" if dims.count(name) > 1 else name for k, name in enumerate(dims)]
        pairs = zip(dims, dimnames.value, strict=True)
        coords = {dim: self._text(text.value) for dim, text in pairs if text.kind == "character"}
        return xr.DataArray(values, dims=dims, coords=coords)

    def _series(self, node: Node, place: Place) -> Any:
        """A ts, zoo or xts, with its index as the first dimension."""
        values = self._vector(node)
        series = xr.DataArray(self._shaped(node, values) if "dim" in node.attributes else values)
        self.budget.charge(8 * len(series))
        if "xts" in node.text("class"):
            time = r_times.xts_times(node, self.remarks.append)
        elif "index" not in node.attributes:
            time = r_times.ts_times(node, len(series))
        elif (index := node.attributes["index"]).kind == "double" and not index.text("class"):
            time = r_times.regular_times(index.value, node.number("frequency", 0))
        elif index.kind == "integer" and not index.text("class"):
            time = pd.Index(self._vector(index))
        else:
            time = pd.Index(self._column(index, (*place, "index")))
        first, *rest = series.dims
        series = series.drop_vars([first], errors="ignore")
        series = series.rename({"time": "time_"} if "time" in rest else {}).rename({first: "time"})
        return series.assign_coords(time=time)

    def _column(self, node: Node, place: Place) -> Any:
        if (index := r_times.times(node, self.remarks.append)) is not None:
            return index.array
        classes = node.text("class")
        if node.kind in (*NUMBERS, "character") and "factor" not in classes:
            return r_frames.nullable(node)
        if node.kind == "list" and "data.frame" not in classes:
            return np.fromiter(self._items(node, place), object, len(node.value))
        return self.value(node, place)

    def _frame(self, node: Node, place: Place) -> Any:
        self.budget.charge(1024 * len(node.value))
        names = node.text("names") or range(len(node.value))
        columns: list[Any] = []
        for name, item in zip(names, node.value, strict=True):
            column = self._column(item, (*place, name))
            if column is not SKIPPED and column is not None:
                columns += r_frames.spread(str(name), item, column, self.budget.charge)
        return r_frames.frame(node, columns)
