"""The format of `write_rds`; docs/files.md describes it.

The file is what an R user expects: an array, or a list of fields. An attribute "tensorts"
adds what R's types cannot say: a JSON layout of the Python value, whose arrays point into
the visible object or into a list of further arrays.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tensorts.files.labels.indexes import pack_index
from tensorts.files.rds.r_fits import fields_for_r, to_r_value
from tensorts.files.rds.r_objects import r_array, r_list
from tensorts.files.rds.r_values import Attributed
from tensorts.files.stored import migrations
from tensorts.files.stored.fingerprint import fingerprint
from tensorts.files.stored.steps import learnt, recipe_fields
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.fits.register import STORED, Stored
from tensorts.fits.result import Result
from tensorts.fits.selection import Selection
from tensorts.fits.tabular import Tabular
from tensorts.series.labels import Labels
from tensorts.support import checks
from tensorts.support.errors import InputError, InputTypeError

#: The containers, by their names in a file. Every key of a layout is spelt out in this module, or
#: in a model's registration; none is taken from the name of an attribute.
CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "dict": dict, "result": Result}

#: Keys and positions that lead to a value in the visible object; None for a hidden value.
Path = list[str | int] | None


class Packer:
    def __init__(self) -> None:
        self.arrays: list[Attributed] = []
        self.in_fit = False

    def pack(self, value: Any, path: Path = None) -> Any:
        if value is None or isinstance(value, bool | int | float | str | np.generic):
            return value.item() if isinstance(value, np.generic) else value
        if isinstance(value, pd.Index):
            return {"type": "index", **pack_index(value)}
        if isinstance(value, xr.DataArray):
            return self._labelled(value, path)
        if hasattr(value, "dtype"):
            return self._array(_unmasked(value), path)
        if isinstance(value, Labels):
            parts = {"names": value.names, "indexes": value.indexes, "bare": value.bare}
            return {"type": "labels", "fields": self._each(parts)}
        name = _name_of(value)
        if isinstance(value, Fit):
            return {"type": name, **self._fit(value, path)}
        if isinstance(value, list | tuple):
            items = [self.pack(item, _step(path, i)) for i, item in enumerate(value)]
            return {"type": name, "items": items}
        fields = value if isinstance(value, Mapping) else _settings(value, STORED[name])
        layout = {"type": name, "fields": self._each(fields, path), "shown": list(fields)}
        if isinstance(value, Tabular) and value.context:
            layout["context"] = self._each(value.context)
        return layout

    def _each(self, fields: Mapping[str, Any], path: Path = None) -> dict[str, Any]:
        if not all(key and isinstance(key, str) for key in fields):
            raise InputTypeError(f"obj has keys that are not text: {list(fields)}")
        return {key: self.pack(item, _step(path, key)) for key, item in fields.items()}

    def _array(self, array: Any, path: Path) -> dict[str, Any]:
        layout = {"type": "array", "shape": array.shape, "dtype": str(array.dtype)}
        if array.dtype.kind not in "biuf":
            raise InputTypeError(f"obj must hold real numbers, got {array.dtype}")
        if array.dtype.kind in "iu" and np.abs(array.astype(np.float64)).max(initial=0) >= 2**53:
            raise InputError("obj has integers beyond 2^53, which R cannot hold exactly")
        if path is not None:
            return layout | {"path": path} | ({"check": fingerprint(array)} if self.in_fit else {})
        self.arrays.append(r_array(array))
        return layout | {"extra": len(self.arrays) - 1}

    def _labelled(self, array: Any, path: Path) -> dict[str, Any]:
        if not all(isinstance(name, str) for name in array.coords):
            raise InputTypeError(f"obj has coordinates not named by text: {list(array.coords)}")
        coords = {
            str(name): {
                "dims": coord.dims,
                "values": pack_index(_labels_of(array, name)),
                "attrs": self.pack(dict(coord.attrs)),
            }
            for name, coord in array.coords.items()
        }
        about = {"dims": array.dims, "name": array.name, "attrs": self.pack(dict(array.attrs))}
        return {
            "type": "labelled",
            "values": self._array(array.values, path),
            "coords": coords,
            **about,
        }

    def _fit(self, fit: Fit, path: Path) -> dict[str, Any]:
        series, centre, fields = fit.series, fit.sample.centre, fields_for_r(fit)
        visible = fields.pop("data", None) is not None and centre is None
        outer, self.in_fit = self.in_fit, True
        layout = {
            "keys": list(fit),
            "shown": list(fields),
            "checked": True,
            "fields": self._each(fields, path),
            "model": self.pack(fit.model),
            "series": {
                "raw": self.pack(series.raw, _step(path, "data") if visible else None),
                "labels": self.pack(series.labels),
                "name": series.name,
                "mean": self.pack(centre and centre.mean),
                "covariates": self.pack(series.covariates),
                "covariate_names": self.pack(series.covariate_names),
                "steps": self.pack(learnt(fit.sample)),
            },
        }
        self.in_fit = outer
        return layout


def _labels_of(array: Any, name: str) -> Any:
    coord = array.coords[name]
    if name in array.dims and name in array.indexes:
        return array.indexes[name]
    values = coord.variable.to_index() if coord.ndim == 1 else coord.values.ravel()
    return pd.Index(values, name=name, tupleize_cols=False)


def _unmasked(value: Any) -> Any:
    return checks.floats(value, "obj") if np.ma.is_masked(value) else np.asarray(value)


def _name_of(value: Any) -> str:
    kinds = CONTAINERS | {name: form.kind for name, form in STORED.items()}
    for name, kind in kinds.items():
        if type(value) is kind:
            return name
    hint = "; store its field 'fit'" if isinstance(value, Selection) else ""
    raise InputTypeError(f"obj holds a {type(value).__name__}, which cannot be stored{hint}")


def _settings(value: Any, form: Stored) -> dict[str, Any]:
    own = {key: getattr(value, attribute) for key, attribute in form.attributes.items()}
    if not isinstance(value, Model):
        return own
    return {**recipe_fields(value.recipe), "r_compat": value.r_compat, **own}


def _step(path: Path, key: str | int) -> Path:
    return None if path is None else [*path, key]


def _refuse(value: Any) -> None:
    raise InputTypeError(f"obj holds a {type(value).__name__}, which cannot be stored")


def encode(value: Any) -> Attributed:
    """`value` as R sees it, with the attribute that restores it."""
    if isinstance(value, pd.DataFrame | pd.Series):
        raise InputTypeError("obj is a table, whose labels would be lost; store as_series(obj)")
    if not isinstance(value, Mapping | xr.DataArray):
        try:
            value = _unmasked(value)
        except ValueError as error:
            raise InputError(
                "obj is a list of arrays that differ in shape; store it in a dict"
            ) from error
    packer = Packer()
    layout = json.dumps(packer.pack(value, []), default=_refuse)
    note = r_list(
        {"format": r_array(migrations.FORMAT_VERSION), "layout": layout, "arrays": packer.arrays}
    )
    visible = to_r_value(value)
    shape = {} if isinstance(value, Mapping) else {"dim": r_array(value.shape)}
    return Attributed(visible.value, shape | visible.attributes | {"tensorts": note})
