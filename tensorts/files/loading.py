"""From the bytes of an R file to its value, or to an `InputError`."""

from typing import Any

import numpy as np

from tensorts.files.rds import r_fits
from tensorts.files.rds.r_bytes import Budget, FileTooLargeError
from tensorts.files.rds.r_objects import report
from tensorts.files.rds.r_reader import Reader
from tensorts.files.rds.r_values import SKIPPED, Attributed, Converter, RList
from tensorts.files.stored import migrations
from tensorts.files.stored.fits import revive
from tensorts.files.stored.unpacker import Unpacker
from tensorts.support.errors import InputError, TensortsWarning

_DAMAGED = "is not a readable R data file: it is truncated, damaged or of another kind"
_ALTERED = "cannot be restored: it is incomplete or was altered"


def restore(value: Any) -> Any:
    """A converted R value, with our stored objects and tensorTS results rebuilt."""
    if isinstance(value, Attributed | RList) and "tensorts" in value.attributes:
        return decode(value)[0]
    if isinstance(value, list):
        return list(map(restore, value))
    if not isinstance(value, RList):
        return r_fits.with_times(value)
    items = {key: restore(item) for key, item in value.items()}
    result = r_fits.recognise(RList(items, value.attributes))
    return items if result is None else result


def decode(value: Attributed | RList) -> tuple[Any, list[str]]:
    """The value that `write_rds` stored, as R now shows it, and the kinds of edit that it had."""
    rest = dict(value.attributes)
    note = rest.pop("tensorts")
    layout = migrations.upgraded(note["layout"], note["format"])
    unpacker = Unpacker(note["arrays"], restore, revive)
    shown = value.value if isinstance(value, Attributed) else RList(value, rest)
    return unpacker.shown(layout, shown), unpacker.edits


def load(file: Any, name: str, workspace: bool) -> Any:
    budget, trouble = Budget(), _DAMAGED
    converter = Converter(budget)
    try:
        with np.errstate(all="ignore"):
            reader = Reader(file, budget)
            if reader.workspace == workspace:
                tree, trouble = reader.read(), _ALTERED
                value = _objects(tree, converter) if workspace else converter.value(tree)
                value = value if workspace else restore(value)
    except TensortsWarning:  # Where the user has made warnings errors.
        raise
    except MemoryError as error:
        raise FileTooLargeError(f"path {name!r} cannot be read: {error}") from error
    except InputError as error:
        raise InputError(f"path {name!r} cannot be restored: {error}") from error
    except Exception as error:  # Bad bytes fail in many ways, in NumPy and pandas too.
        raise InputError(f"path {name!r} {trouble} ({_cause(error)})") from error
    if reader.workspace != workspace:
        kind, function = ("an .rds", "read_rds") if workspace else ("an .RData", "read_rdata")
        raise InputError(f"path {name!r} is {kind} file; read it with {function}")
    if value is SKIPPED:
        raise InputError(f"path {name!r} holds no data, only an R {tree.kind}")
    report(reader, converter)
    return value


def _objects(tree: Any, converter: Converter) -> dict[str, Any]:
    """Those of a workspace. One that cannot be converted does not keep the others back."""
    if tree.kind not in ("list", "NULL"):
        raise ValueError("it holds no list of objects")
    objects = {}
    for name, node in tree.named().items():
        try:
            if (value := converter.value(node, (name,))) is not SKIPPED:
                objects[name] = restore(value)
        except (MemoryError, TensortsWarning):
            raise
        except Exception as error:
            converter.skipped.append(((name,), _cause(error)))
    return objects


def _cause(error: Exception) -> str:
    text = str(error)[:200]
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def prove(file: Any) -> Budget:
    """Refuse what `write_rds` is about to store unless it reads back unedited."""
    budget = Budget(limited=False)
    try:
        edits = decode(Converter(budget).value(Reader(file, budget).read()))[1]
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(
            f"obj cannot be stored: it would not read back ({_cause(error)})"
        ) from error
    if edits:
        raise InputError(f"obj cannot be stored: its {edits[0]} would not read back unchanged")
    return budget
