"""Values from a stored layout. What R shows is the truth; the layout only adds to it."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from tensorts.files.labels.indexes import unpack_index
from tensorts.files.rds.r_values import Attributed, RList
from tensorts.files.stored import fingerprint
from tensorts.files.stored.axes import Noted, shown_axes, with_axes
from tensorts.files.stored.packer import CONTAINERS
from tensorts.files.stored.steps import take_recipe
from tensorts.fits.model import Model
from tensorts.fits.register import STORED, Stored
from tensorts.fits.result import Result
from tensorts.fits.tabular import Tabular
from tensorts.series.labels import Labels


class Unpacker:
    """`restore` converts a value that the layout does not describe; `revive` rebuilds a fit."""

    def __init__(
        self, arrays: list[Any], restore: Callable[[Any], Any], revive: Callable[..., Any]
    ) -> None:
        self.arrays, self.restore, self.revive = dict(enumerate(arrays)), restore, revive
        #: How each edit changed its value: "type", "labels", "values" or "form".
        self.edits: list[str] = []

    def hidden(self, layout: Any) -> Any:
        """A value that R does not show."""
        if not isinstance(layout, dict):
            return layout
        name = layout["type"]
        if name == "index":
            return unpack_index(layout)
        if name == "array":  # Each is used once, so a layout cannot multiply it.
            values = self.arrays.pop(layout["extra"])
            return np.asarray(values, _dtype(layout)).reshape(layout["shape"])
        if name == "labelled":
            values = self.hidden(layout["values"])
            return self._with_coords(xr.DataArray(values, dims=layout["dims"]), layout)
        if name == "labels":
            return Labels(**{key: self.hidden(item) for key, item in layout["fields"].items()})
        if "items" in layout:
            return CONTAINERS[name](map(self.hidden, layout["items"]))
        return _rebuilt(name, {key: self.hidden(item) for key, item in layout["fields"].items()})

    def shown(self, layout: Any, value: Any) -> Any:
        """`value` from R, with what `layout` says of it as far as that still holds."""
        name = layout["type"] if isinstance(layout, dict) else "scalar"
        if isinstance(value, Attributed) or "tensorts" in getattr(value, "attributes", ()):
            return self._replaced(value)
        if name in ("array", "labelled"):
            return self._array(layout, value)
        if name in ("scalar", "index") or _is_vector(layout):
            return self._literal(self.hidden(layout), value)
        if "items" in layout:
            if not isinstance(value, list) or len(value) != len(layout["items"]):
                return self._replaced(value)
            return CONTAINERS[name](map(self.shown, layout["items"], value))
        if not isinstance(value, RList):
            return self._replaced(value)
        if "series" in layout:
            return self.revive(self, layout, value)
        fields, edits = self.fields(layout, value)
        self.edits += [kind for kinds in edits.values() for kind in kinds]
        if name not in STORED or not issubclass(kind := STORED[name].kind, Tabular):
            return _rebuilt(name, fields)
        if any("form" in edits.get(key, ()) for key in layout["fields"]):  # It is no table now.
            return Result(fields)
        return kind(fields, {key: self.hidden(x) for key, x in layout.get("context", {}).items()})

    def fields(self, layout: Any, value: Any) -> tuple[dict[str, Any], dict[str, set[str]]]:
        """The elements of a named list, and the edits of each that is not as noted."""
        noted = dict(zip(layout["shown"], layout["fields"].items(), strict=True))
        fields, start = {}, len(self.edits)
        edits = {key: {"form"} for name, (key, _) in noted.items() if name not in value}
        for name, item in value.items():
            key = noted[name][0] if name in noted else name
            fields[key] = (
                self.shown(noted[name][1], item) if name in noted else self._replaced(item)
            )
            if kinds := set(self.edits[start:]):
                edits[key] = kinds
            del self.edits[start:]
        return fields, edits

    def _replaced(self, value: Any) -> Any:
        self.edits.append("form")
        return self.restore(value)

    def _literal(self, noted: Any, value: Any) -> Any:
        if noted is None or not isinstance(value, np.ndarray | str | int | float):
            return None if noted is None and value is None else self._replaced(value)
        old, new = np.ravel(noted), np.ravel(value)
        if old.shape != new.shape or np.ndim(value) > 1 or _is_text(old) != _is_text(new):
            return self._replaced(value)
        if _is_text(old):
            same = (old == new).all()
        else:
            same = np.allclose(new, old, rtol=1e-15, atol=0, equal_nan=True)
        if not same:
            self.edits.append("values")
        return noted if same else value

    def numbers(self, layout: dict[str, Any], value: Any) -> Any:
        """The numbers of `value`, in the noted type if R's is unchanged and nothing is lost."""
        values, shape, dtype = np.asarray(value), tuple(layout["shape"]), _dtype(layout)
        if not values.ndim and shape == (1,):
            values = values.reshape(1)
        if values.shape != shape:
            self.edits.append("form")
        elif "check" in layout and not fingerprint.matches(values, layout["check"]):
            self.edits.append("values")
        with np.errstate(all="ignore"):
            cast = values.astype(dtype, copy=False)
            wide = dtype.kind in "iu" and np.abs(cast, dtype=float).max(initial=0) >= 2**31
        written = "f" if wide else dtype.kind.replace("u", "i")
        rtol = 1e-15 * (dtype.kind == "f")
        if values.dtype.kind == written and (
            cast is values or np.allclose(cast, values, rtol, atol=0, equal_nan=True)
        ):
            return cast
        self.edits.append("type")
        return values

    def _array(self, layout: dict[str, Any], value: Any) -> Any:
        if not is_numeric(value):
            return self._replaced(value)
        plain = layout["type"] == "array"
        values = self.numbers(layout if plain else layout["values"], value)
        labelled = isinstance(value, xr.DataArray)
        if plain:
            self.edits += ["labels"] * labelled
            return value.copy(data=values) if labelled else values
        dims, coords = layout["dims"], layout["coords"]
        noted = {
            str(dim): Noted(size, coords[dim]["values"] if dim in coords else None)
            for dim, size in zip(dims, layout["values"]["shape"], strict=True)
        }
        axes = shown_axes(value if labelled else values, noted)
        if [(axis.name, axis.origin) for axis in axes] != [(dim, dim) for dim in noted]:
            self.edits.append("labels")
            if not labelled:
                return values
        elif dims != list(noted):
            return self._with_coords(xr.DataArray(values, dims=dims), layout)
        names = {axis.origin: axis.name for axis in axes}
        return self._with_coords(with_axes(values, axes), layout, names)

    def _with_coords(self, array: Any, layout: dict[str, Any], names: Any = None) -> Any:
        """Add the coordinates along the axes that are as they were; `names` has their new names."""
        names = names or {dim: dim for dim in array.dims}
        for name, coord in layout["coords"].items():
            if not all(dim in names for dim in coord["dims"]):
                continue
            dims = tuple(names[dim] for dim in coord["dims"])
            if coord["dims"] == [name]:
                name = dims[0]
            elif name in array.dims:
                continue
            if name not in array.coords:
                labels = unpack_index(coord["values"])
                if len(dims) != 1:
                    labels = np.asarray(labels).reshape([array.sizes[dim] for dim in dims])
                array.coords[name] = (dims, labels)
            array.coords[name].attrs.update(self.hidden(coord["attrs"]))
        array.name = tuple(layout["name"]) if isinstance(layout["name"], list) else layout["name"]
        array.attrs = self.hidden(layout["attrs"])
        return array


def is_numeric(value: Any) -> bool:
    arraylike = isinstance(value, np.ndarray | xr.DataArray | int | float)
    return arraylike and np.asarray(value).dtype.kind in "biuf"


def _is_text(values: Any) -> bool:
    return values.dtype.kind not in "biuf"


def _is_vector(layout: dict[str, Any]) -> bool:
    """Whether this is a list of scalars, which R shows as a vector."""
    items = layout.get("items")
    return bool(items) and all(isinstance(item, str | int | float) for item in items or ())


def _dtype(layout: dict[str, Any]) -> Any:
    if (dtype := np.dtype(layout["dtype"])).kind not in "biuf":
        raise ValueError(f"an array cannot be of type {dtype}")
    return dtype


def _rebuilt(name: str, fields: dict[str, Any]) -> Any:
    if name in CONTAINERS:
        return CONTAINERS[name](fields)
    form: Stored = STORED[name]
    if not dataclasses.is_dataclass(form.kind):
        return form.kind(fields)
    for key in fields.keys() - {"niter", "maxiter", "seed", "lambda_", "gamma", "parameter", "tol"}:
        sizes = fields[key] if isinstance(fields[key], tuple | list) else [fields[key]]
        if any(isinstance(size, int) and abs(size) > 10**6 for size in sizes):
            raise ValueError(f"the setting {key} is out of range")
    shared = {}
    if issubclass(form.kind, Model):
        shared = {"recipe": take_recipe(fields), "r_compat": fields.pop("r_compat")}
    return form.kind(**shared, **{form.attributes[key]: item for key, item in fields.items()})
