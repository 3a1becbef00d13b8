"""Errors and warnings."""

import inspect
import warnings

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


def warn(message: str, category: type[Warning] = ModelWarning) -> None:
    """Warn at the user's line: the first on the call stack outside this package and `_INTERNAL`."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_INTERNAL):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
