"""The arguments of a recorded call, as Python takes them and as R would print them."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

import tensorts
from tensorts.fits.fit import Fit
from tensorts.support.loaded import is_instance
from tensorts_compat.script.recording import Record

#: A vector up to this length is written out.
SHORT = 12


def parameters(function: str) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(getattr(tensorts, function)).parameters


def python_name(name: str) -> str:
    return "lambda_" if name == "lambda" else name.replace(".", "_")


def _whole(value: Any) -> Any:
    """R's counts are doubles."""
    is_count = isinstance(value, float) and value.is_integer() and abs(value) < 2**31
    return int(value) if is_count else value


def plain(value: Any) -> Any:
    """Without the labels and the names of lists, which tensorTS does not read."""
    if isinstance(value, Fit) or value is None:
        return value
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return [[] if item is None else plain(item) for item in items]
    array = np.asarray(value)
    if array.ndim > 1 or array.size > SHORT:
        return array
    if array.ndim == 0 or is_instance(value, "pandas", "Categorical"):
        return _whole(array.ravel().tolist()[0])
    return [_whole(item) for item in array.tolist()]


def python_value(function: str, name: str, value: Any) -> Any:
    """For the argument that R calls `name`."""
    value, parameter = plain(value), parameters(function).get(python_name(name))
    is_flag = parameter is not None and isinstance(parameter.default, bool)
    return bool(value) if is_flag and isinstance(value, int) else value


def is_literal(value: Any) -> bool:
    """Whether `repr` gives code for this `plain` value."""
    if isinstance(value, list):
        return all(is_literal(item) and not isinstance(item, list) for item in value)
    if isinstance(value, float):
        return bool(np.isfinite(value))
    return value is None or type(value) in (bool, int, str)


def _in_r(value: Any) -> str:
    if isinstance(value, list):
        return f"c({', '.join(map(_in_r, value))})"
    if isinstance(value, str):
        return f'"{value}"'
    return (
        "NULL" if value is None else str(value).upper() if isinstance(value, bool) else f"{value:g}"
    )


def one_line(text: str) -> str:
    """Text from R that can neither end a comment nor steer a terminal."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def call_text(record: Record, values: Mapping[str, Any], as_written: bool = False) -> str:
    """Short values stand for their expressions, unless `as_written`; so a loop's calls differ."""
    parts, order = [], list(parameters(record.name))
    names = dict.fromkeys([*record.arguments, *record.expressions])
    for name in sorted(names, key=lambda n: [*order, python_name(n)].index(python_name(n))):
        if name in values and is_literal(values[name]):
            text = (as_written and record.expressions.get(name)) or _in_r(values[name])
        else:
            shape = " x ".join(map(str, getattr(values.get(name), "shape", ())))
            text = record.expressions.get(name, f"<{shape or 'list'}>")
        parts.append(text if python_name(name) == order[0] else f"{name} = {text}")
    return one_line(f"{record.name.replace('_', '.')}({', '.join(parts)})")
