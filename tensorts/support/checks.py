"""Argument checks. Each returns the value in the form that the internals use."""

import difflib
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Array, Dims

#: A message lists at most this many choices.
LISTED = 60


def shape_text(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "a scalar"


def _refuse_result(value: Any, name: str) -> None:
    if isinstance(value, Mapping):
        fields = [key for key in (name, "factor_num", "ranks") if key in value]
        remedy = f"result[{fields[0]!r}]" if fields else f"one of {list(value)!r:.200}"
        raise InputTypeError(
            f"{name} must hold numbers, not a whole result; pass its field {remedy}"
        )


def chosen_ranks(value: Any) -> Any:
    """The ranks in a result of `tenFM_rank` or `tenCP_rank`; anything else as it is."""
    return value["factor.num"] if isinstance(value, Mapping) and "factor.num" in value else value


def number(value: Any, name: str, minimum: float = -math.inf, maximum: float = math.inf) -> float:
    """A finite real number within closed bounds."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    _refuse_result(value, name)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputTypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise InputError(f"{name} must be finite, got {value}")
    if not minimum <= float(value) <= maximum:
        bounds = f"at least {minimum}" if maximum == math.inf else f"from {minimum} to {maximum}"
        raise InputError(f"{name} must be {bounds}, got {value}")
    return float(value)


def positive(value: Any, name: str) -> float:
    if (result := number(value, name)) <= 0:
        raise InputError(f"{name} must be positive, got {value}")
    return result


def fraction(value: Any, name: str) -> float:
    if not 0 < (result := number(value, name)) < 1:
        hint = f"; for {result:g}%, write {result / 100:g}" * (1 < result < 100)
        raise InputError(f"{name} must lie strictly between 0 and 1, got {value}{hint}")
    return result


def count(value: Any, name: str, minimum: float = 1, maximum: float = math.inf) -> int:
    """A whole number within closed bounds; 2.0 counts as 2."""
    if not (result := number(value, name, minimum, maximum)).is_integer():
        raise InputError(f"{name} must be a whole number, got {value}")
    return int(result)


def counts(value: Any, name: str, minimum: int = 1) -> Dims:
    """One whole number or a sequence of them."""
    _refuse_result(value, name)
    if isinstance(value, str) or not np.iterable(value):
        return (count(value, name, minimum),)
    result = tuple(count(item, f"{name}[{i}]", minimum) for i, item in enumerate(value))
    if not result:
        raise InputError(f"{name} is empty")
    return result


def ranks(value: Any, name: str, sizes: Dims) -> Dims:
    """One rank for each of `sizes`, from 1 to that size."""
    result = counts(chosen_ranks(value), name)
    if len(result) != len(sizes):
        raise InputError(
            f"{name} must hold {len(sizes)} ranks, for modes of size {shape_text(sizes)}; "
            f"got {result}"
        )
    return tuple(count(r, f"{name}[{k}]", 1, sizes[k]) for k, r in enumerate(result))


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | int | np.bool_ | np.integer) or value not in (0, 1):
        raise InputTypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def choice(value: Any, name: str, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        close = difflib.get_close_matches(str(value), list(map(str, choices)), 1)
        close = [each for each in choices if str(each).lower() == str(value).lower()] or close
        listed = ", ".join(map(repr, choices[:LISTED])) + ", ..." * (len(choices) > LISTED)
        hint = f". Did you mean {close[0]!r}?" if close else ""
        raise InputError(f"{name} must be one of {listed}; got {value!r}{hint}")
    return value


def items(value: Any, name: str, length: int, each: str) -> list[Any]:
    """A sequence with one entry for `each` thing."""
    if isinstance(value, str) or not np.iterable(value):
        raise InputTypeError(f"{name} must be a list with one entry per {each}, got {value!r}")
    if len(result := list(value)) != length:
        raise InputError(f"{name} must have one entry per {each} ({length}), got {len(result)}")
    return result


def real_dtype(dtype: np.dtype[Any], name: str) -> None:
    if dtype.kind not in "biuf":
        kind = {"c": "complex numbers", "U": "text", "S": "text", "T": "text"}.get(dtype.kind)
        raise InputTypeError(f"{name} must hold real numbers, got {kind or dtype}")


def unmasked(value: Any) -> Any:
    """`value` with NaN for what is masked, in a list or a dask array too, which NumPy forgets."""
    if is_instance(value, "dask.array", "Array"):
        value = value.compute()
    if isinstance(value, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(value)
        return np.where(mask, np.nan, value.data) if value.dtype.kind in "biufO" else value.data
    if isinstance(value, list | tuple) and not all(type(item) is float for item in value):
        return [unmasked(item) for item in value]
    return None if is_instance(value, "pandas.api.typing", "NAType") else value


def floats(value: Any, name: str) -> Array:
    """A float64 copy in C order. Masked entries and None become NaN."""
    try:
        array = np.asarray(unmasked(value))
    except ValueError as error:
        raise InputError(f"{name} is ragged: its rows differ in length") from error
    if array.dtype == object:
        for item in array.flat:
            if item is not None and not isinstance(item, numbers.Real):
                kind = "text" if isinstance(item, str) else type(item).__name__
                raise InputTypeError(f"{name} must hold real numbers, got {kind}: {item!r:.60}")
    else:
        real_dtype(array.dtype, name)
    return np.array(array, dtype=np.float64, order="C")


def not_finite(name: str, n_bad: int, first: Sequence[Any], note: str = "") -> InputError:
    where = tuple(int(i) for i in first)
    values = "value" if n_bad == 1 else "values"
    return InputError(
        f"{name} has {n_bad} NaN or infinite {values}; the first is at index {where}{note}"
    )


def array(value: Any, name: str, shape: Dims | None = None) -> Array:
    """A finite float64 copy, of the given shape if there is one."""
    result = floats(value, name)
    if shape is not None and result.shape != shape:
        raise InputError(
            f"{name} must have shape {shape_text(shape)}, got {shape_text(result.shape)}"
        )
    if (bad := ~np.isfinite(result)).any():
        raise not_finite(name, int(bad.sum()), list(np.argwhere(bad)[0]))
    return result


def matrix(value: Any, name: str) -> Array:
    result = array(value, name)
    if result.ndim != 2 or not result.size:
        raise InputError(f"{name} must be a matrix, got shape {shape_text(result.shape)}")
    return result


def square(value: Any, name: str, size: int | None = None) -> Array:
    size = len(matrix(value, name)) if size is None else size
    return array(value, name, (size, size))


def covariance(value: Any, name: str, size: int | None, *, singular_ok: bool = False) -> Array:
    """A symmetric matrix that is positive definite, or at least semi-definite."""
    result = square(value, name, size)
    if np.abs(result - result.T).max() > 1e-8 * np.abs(result).max():
        raise InputError(f"{name} must be symmetric")
    # Scaled to a unit diagonal, so that rows in different units do not look singular.
    scale = np.sqrt(np.abs(result.diagonal()))
    scale[scale == 0] = 1
    values = np.linalg.eigvalsh(result / np.outer(scale, scale))
    if values[0] < (-1e-8 if singular_ok else 1e-13) * values[-1] or values[-1] <= 0:
        kind = "semi-definite and not zero" if singular_ok else "definite"
        raise InputError(
            f"{name} must be positive {kind}; "
            f"its smallest eigenvalue is {np.linalg.eigvalsh(result)[0]:.3g}"
        )
    return result
