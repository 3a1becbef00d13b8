"""The result type: a read-only mapping under R's keys, with attribute access."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

from tensorts.support.checks import shape_text


def attribute_name(key: str) -> str:
    return key.replace(".", "_")


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size <= 8:
        return np.array2string(value, precision=4)
    if getattr(value, "shape", ()):
        return f"<{shape_text(value.shape)}>"
    if isinstance(value, Mapping | list):
        return f"<{type(value).__name__} of {len(value)}>"
    return textwrap.shorten(repr(value), 70)


class Result(Mapping[str, Any]):
    """Named fields. ``result["sd.A1"]`` and ``result.sd_A1`` are the same thing.

    A large field is computed when first read, and then kept.

    Examples
    --------
    >>> import tensorts as ts
    >>> result = ts.Result({"factor.num": 3})
    >>> result["factor.num"], result.factor_num
    (3, 3)
    """

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = dict(fields)
        self._keys = tuple(dict.fromkeys([*fields, *self.deferred]))

    @property
    def deferred(self) -> tuple[str, ...]:
        """Keys that the method ``_derive_<key>`` computes on first use."""
        return ()

    def computed(self) -> dict[str, Any]:
        """The fields that exist already; reading these computes nothing."""
        return dict(self._fields)

    def reordered(self, keys: list[str]) -> Self:
        """List those of `keys` that exist first, in that order."""
        self._keys = tuple(dict.fromkeys([*(key for key in keys if key in self), *self._keys]))
        return self

    def _find(self, name: object) -> str | None:
        keys = self.__dict__.get("_keys", ())
        return next((key for key in keys if name in (key, attribute_name(key))), None)

    def __getitem__(self, name: str) -> Any:
        if (key := self._find(name)) is None:
            raise KeyError(f"no field {name!r}; the fields are {', '.join(self._keys)}")
        if key not in self._fields:
            self._fields[key] = self._derive(key)
        return self._fields[key]

    def _derive(self, key: str) -> Any:
        return getattr(self, f"_derive_{attribute_name(key)}")()

    def __getattr__(self, name: str) -> Any:
        if self._find(name) is None:
            fields = ", ".join(self.__dict__.get("_keys", ()))
            raise AttributeError(f"{type(self).__name__} has no {name!r}; its fields are {fields}")
        return self[name]

    def __contains__(self, name: object) -> bool:
        return self._find(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def __dir__(self) -> list[str]:
        names = set(super().__dir__()) - {"computed", "deferred", "reordered"}
        return [*names, *map(attribute_name, self._keys)]

    # Mapping's equality would compute every field and then compare arrays.
    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def _describe(self) -> list[str]:
        return [type(self).__name__, *(f"  {k}: {_brief(v)}" for k, v in self._fields.items())]

    def _field_list(self) -> list[str]:
        text = f"fields: {', '.join(self._keys)}"
        return textwrap.wrap(text, 88, initial_indent="  ", subsequent_indent="    ")

    def __repr__(self) -> str:
        return "\n".join(self._describe())
