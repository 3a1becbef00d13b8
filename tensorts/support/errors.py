"""Errors and warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: Modules whose frames lie between the user's call and our code.
_INTERNAL = ("tensorts.", "functools", "contextlib", "collections.abc", "joblib.", "tqdm.")


class InputError(ValueError):
    """An argument cannot be used. The message names it and gives the cause."""


class InputTypeError(InputError, TypeError):
    """An argument is of the wrong kind, such as text where numbers belong."""


class TooLargeError(MemoryError):
    """An array would pass the limit that `set_memory_limit` controls."""


class TensortsWarning(UserWarning):
    """Base class of the library's warnings."""


class ConvergenceWarning(TensortsWarning):
    """A solver ran out of iterations."""


class OptimumWarning(ConvergenceWarning):
    """A solver converged, but a better solution exists."""


class ModelWarning(TensortsWarning):
    """A result exists but an assumption behind it fails."""


class ExplosiveWarning(ModelWarning):
    """A fitted process is not stationary."""


#: What takes our warnings in place of Python's filters, which all threads share.
_handler: ContextVar[Callable[[Warning], None] | None] = ContextVar("handler", default=None)


def warn(message: str, category: type[Warning] = ModelWarning) -> None:
    """Warn at the user's line: the first on the call stack outside this package and `_INTERNAL`."""
    if (handler := _handler.get()) is not None:
        return handler(category(message))
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INTERNAL):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings(fatal: bool = False) -> Iterator[list[Warning]]:
    """List what `warn` gets in this thread, and show none of it; if `fatal`, raise the first."""
    caught: list[Warning] = []

    def take(warning: Warning) -> None:
        if fatal:
            raise warning
        caught.append(warning)

    token = _handler.set(take)
    try:
        yield caught
    finally:
        _handler.reset(token)
