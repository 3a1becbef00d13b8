"""The path from a public call to a prepared sample, written once for every function."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import DOCUMENTATION, Recipe
from tensorts.prepare.windows import prepare, resolved
from tensorts.series.covariates import with_covariates
from tensorts.series.orientation import warn_if_transposed
from tensorts.series.validation import check_series
from tensorts.support.keywords import respelt, suggestion

P = ParamSpec("P")
T = TypeVar("T")

#: The options of preparation, as the keyword-only parameters that ``**options`` stands for.
SHARED = inspect.signature(Recipe).parameters


def public_signature(function: Callable[..., Any]) -> inspect.Signature:
    """The signature with ``**options`` spelt out, before any other ``**`` parameter."""
    signature = inspect.signature(function)
    own = list(signature.parameters.values())
    if not own or own[-1].kind is not inspect.Parameter.VAR_KEYWORD:
        return signature
    rest = [] if own[-1].name == "options" else own[-1:]
    shared = [each for key, each in SHARED.items() if key not in signature.parameters]
    return signature.replace(parameters=[*own[:-1], *shared, *rest])


@functools.cache
def own_options(function: Callable[..., Any]) -> dict[str, Any]:
    """The shared names that it gives a meaning of its own, with their defaults."""
    own = inspect.signature(function).parameters
    return {key: own[key].default for key in SHARED if key in own}


def take_recipe(arguments: dict[str, Any], own: dict[str, Any]) -> Recipe:
    """Remove the options of preparation from `arguments`, but for a function's `own`."""
    taken = {key: arguments.pop(key) for key in SHARED if key in arguments and key not in own}
    if "allow_missing" in own:  # Input validation needs it too.
        taken["allow_missing"] = arguments.get("allow_missing", own["allow_missing"])
    return Recipe(**taken)


def check_sample(data: Any, name: str) -> Sample:
    """Input validation alone, for a series that is an input but is not fitted."""
    return check_series(data, name, zeros_ok=True)


def _documented(docstring: str | None, own: dict[str, Any]) -> str | None:
    entries = re.split(r"(?m)^(?=\w)", DOCUMENTATION)
    text = "".join(entry for entry in entries if entry.partition(" ")[0] not in own)
    return docstring and re.sub(
        r"^( *)\*\*options\n",
        lambda line: textwrap.indent(text, line[1]),
        docstring,
        flags=re.MULTILINE,
    )


def prepared(function: Callable[P, T], zeros_ok: bool = False) -> Callable[P, T]:
    """Make `function` take the user's data, where its body takes a prepared `Sample`.

    Its first parameter is the series, and one named ``z`` the covariates, which the sample then
    carries. Its ``**options`` are those of preparation, and never reach the body. A line
    ``**options`` in its docstring is replaced by their description.
    """
    signature, own = public_signature(function), own_options(function)
    name, *_, last = signature.parameters

    @functools.wraps(function)
    def public(*args: P.args, **kwargs: P.kwargs) -> T:
        given = respelt(kwargs, signature.parameters)
        try:
            arguments = signature.bind(*args, **given).arguments
        except TypeError as error:
            hint = suggestion(given, signature.parameters)
            raise TypeError(f"{function.__name__}() {error}{hint}") from None
        if signature.parameters[last].kind is inspect.Parameter.VAR_KEYWORD:
            arguments |= arguments.pop(last, {})
        z = arguments.get("z")
        if "z" not in own and "z" in arguments:
            arguments["z"] = z is not None
        recipe = take_recipe(arguments, own)
        series = check_series(
            arguments[name], name, zeros_ok=zeros_ok, allow_missing=recipe.allow_missing
        )
        warn_if_transposed(series)
        arguments[name] = prepare(with_covariates(series, z), resolved(recipe, series))
        body: Callable[..., T] = function
        return body(**arguments)

    public.__signature__ = signature  # type: ignore[attr-defined]
    public.__doc__ = _documented(function.__doc__, own)
    return public
