"""Other spellings of keyword arguments: taken where they have one meaning, and else explained."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec, TypeVar

from tensorts.support.errors import InputTypeError

P = ParamSpec("P")
T = TypeVar("T")

_STEPS = ("n_ahead", "horizon")
#: What other libraries call an argument, and its names here, of which a function has at most one.
SYNONYMS = {
    **dict.fromkeys(("h", "steps", "horizon", "n_ahead"), _STEPS),
    "standardize": ("standardise",),
    **dict.fromkeys(("season_length", "seasonal_periods"), ("season",)),
    "random_state": ("seed",),
}
#: Names that may well mean one of these, but need not.
LIKELY = {
    **dict.fromkeys(("order", "lag", "lags"), ("P", "h0")),
    **dict.fromkeys(("rank", "ranks", "n_factors", "n_components"), ("r", "ranks", "R")),
    **dict.fromkeys(("period", "frequency", "freq", "seasonal", "m"), ("season",)),
    **dict.fromkeys(("exog", "xreg", "newxreg", "X", "covariates"), ("z",)),
    **dict.fromkeys(("data", "newdata", "new_data", "x", "xx", "y"), ("xx", "x")),
    **dict.fromkeys(("max_iter", "maxiter", "niter"), ("niter", "maxiter")),
    **dict.fromkeys(("alpha", "ci", "conf_level"), ("level",)),
    **dict.fromkeys(("diff", "d"), ("difference",)),
    **dict.fromkeys(("scale", "normalize", "normalise"), ("standardise",)),
    **dict.fromkeys(("center", "centre", "intercept"), ("demean",)),
    "h": ("h0",),
}


def respelt(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """`given` under the `known` names, as far as it has synonyms of them, or R's dotted ones."""
    result: dict[str, Any] = {}
    for key, value in given.items():
        plain = key.replace(".", "_")
        name = next((n for n in (key, plain, *SYNONYMS.get(plain, ())) if n in known), key)
        if name != key and (name in given or name in result):
            raise InputTypeError(f"{key} is another name for {name}; give one of them")
        result[name] = value
    return result


def suggestion(given: Collection[str], known: Collection[str]) -> str:
    """The end of a message about the first of `given` that resembles a `known` name."""
    folded = {name.lower(): name for name in known}
    for key in (key for key in given if key not in known):
        close = difflib.get_close_matches(key.lower(), folded, 1, 0.75)
        found = [*(name for name in LIKELY.get(key, ()) if name in known), *map(folded.get, close)]
        if found:
            return f"; for {key}=, did you mean {found[0]}=?"
    return ""


def with_synonyms(function: Callable[P, T]) -> Callable[P, T]:
    known = [*inspect.signature(function).parameters]
    known += ["P", "R"] * ("dynamics" in known)

    @functools.wraps(function)
    def public(*args: P.args, **kwargs: P.kwargs) -> T:
        arguments = respelt(kwargs, known)
        if hint := suggestion(arguments, known):
            unknown = ", ".join(key for key in arguments if key not in known)
            raise InputTypeError(
                f"{function.__name__}() got an unexpected argument {unknown}{hint}"
            )
        return function(*args, **arguments)

    return public
