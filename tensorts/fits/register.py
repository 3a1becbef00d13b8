"""The register of models: where backtests and storage find them."""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ParamSpec

from tensorts.fits.entry import own_options, prepared, public_signature, take_recipe
from tensorts.fits.estimation import estimate, paired
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.numerics.sample import Sample
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.windows import resolved
from tensorts.series.seasons import natural_seasons
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.errors import InputTypeError
from tensorts.support.keywords import respelt

P = ParamSpec("P")

#: The argument that every estimator gains, and its entry in their docstrings.
PROGRESS = inspect.Parameter(
    "progress", inspect.Parameter.KEYWORD_ONLY, default=True, annotation=bool
)
ABOUT_PROGRESS = (
    r"\1progress : bool\n\1    Show the progress of a long fit in a terminal or a notebook.\n\1"
)


class Stored:
    """The names under which files hold a class and, if it is a dataclass, its fields.

    They are spelt out so that code can be renamed and files cannot: after renaming an attribute,
    write ``stored_name="attribute"`` in place of its name.
    """

    def __init__(self, name: str, kind: type, /, *same: str, **renamed: str) -> None:
        self.name, self.kind = name, kind
        self.attributes = {key: key for key in same} | renamed
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        shared = dataclasses.fields(Model) if issubclass(kind, Model) else ()
        # What does not count in a comparison, such as a number of workers, is not stored.
        own = {f.name for f in fields if f.init and f.compare} - {field.name for field in shared}
        if differing := own ^ set(self.attributes.values()):
            raise TypeError(f"{kind.__name__} and its stored form differ in {sorted(differing)}")


@dataclass(frozen=True)
class Named:
    """A model as `backtest` knows it: `settings` takes a sample, then the model's arguments."""

    settings: Callable[..., Model]
    presets: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    #: Further arguments, which go to `Model.with_dynamics`.
    dynamics: Sequence[str] = ()

    @functools.cached_property
    def parameters(self) -> list[inspect.Parameter]:
        """Those of `settings` but the data, which is the same for every model."""
        _, *parameters = *public_signature(self.settings).parameters.values(), PROGRESS
        return [
            each for each in parameters if each.name != "z" or "z" not in own_options(self.settings)
        ]

    @functools.cached_property
    def options(self) -> list[str]:
        return [*(parameter.name for parameter in self.parameters), *self.dynamics]

    def build(self, sample: Sample, options: Mapping[str, Any]) -> Model:
        arguments = {**self.presets, **respelt(options, self.options)}
        dynamics = {key: arguments.pop(key) for key in self.dynamics if key in arguments}
        try:
            inspect.Signature(self.parameters).bind(**arguments)
        except TypeError as error:
            known = ", ".join(self.options) or "none"
            raise InputTypeError(f"{error}; its options are {known}") from None
        checks.flag(arguments.pop("progress", True), "progress")  # The caller's own bar serves.
        if "z" in (own := own_options(self.settings)):
            arguments["z"] = sample.covariates
        series = Prepared.of(sample).series
        if own.get("season") == "auto":
            arguments["season"] = _own_season(arguments.get("season"), series)
        recipe = resolved(take_recipe(arguments, own), series)
        model = self.settings(sample, **arguments).prepared_by(recipe)
        return model.with_dynamics(**dynamics) if dynamics else model


def _own_season(given: Any, series: Series) -> Any:
    """For a model that cannot do without one: by default, the shortest that the dates suggest."""
    if given is None or (isinstance(given, str) and given == "auto"):
        return (natural_seasons(series, 1) or ())[:1]
    return resolved(Recipe(season=given), series).season if isinstance(given, str) else given


MODELS: dict[str, Named] = {}
STORED: dict[str, Stored] = {}


def register_stored(*forms: Stored) -> None:
    STORED.update({form.name: form for form in forms})


def register(
    name: str,
    *stored: Stored,
    methods: Sequence[str] = (),
    presets: Mapping[str, Any] | None = None,
    dynamics: Sequence[str] = (),
    zeros_ok: bool = False,
) -> Callable[[Callable[P, Model]], Callable[P, Fit]]:
    """Turn a function from arguments to checked settings into a public estimator.

    The function's signature is the only place that holds the model's arguments and defaults;
    `prepared` says what its body receives. `backtest` knows the model as `name`, by the function's
    name, and by each of `methods`, with `presets` for arguments that have no default. `stored`
    lists the classes that a file of its fit can hold. With `zeros_ok` it takes a series of zeros.
    """

    def decorate(settings: Callable[P, Model]) -> Callable[P, Fit]:
        named = Named(settings, presets or {}, dynamics)
        MODELS.update(dict.fromkeys((name, settings.__name__), named))
        MODELS.update({m: replace(named, presets={**named.presets, "method": m}) for m in methods})
        register_stored(*stored)
        signature = inspect.signature(settings)

        @functools.wraps(settings)
        def fit(*args: P.args, **kwargs: P.kwargs) -> Fit:
            sample: Any = kwargs[next(iter(signature.parameters))]
            progress = checks.flag(kwargs.pop("progress", True), "progress")
            return estimate(*paired(settings(*args, **kwargs), sample), progress)

        parameters = sorted([*signature.parameters.values(), PROGRESS], key=lambda each: each.kind)
        fit.__signature__ = inspect.Signature(parameters, return_annotation=Fit)  # type: ignore[attr-defined]
        fit.__doc__ = fit.__doc__ and re.sub(
            r"(?m)^( *)(?=\*\*options$)", ABOUT_PROGRESS, fit.__doc__
        )
        fit.__annotations__ = settings.__annotations__ | {"return": Fit}
        return prepared(fit, zeros_ok)

    return decorate


def settings_of(estimator: Callable[..., Fit]) -> Callable[..., Any]:
    """The function behind a public estimator: it takes a sample, and returns checked settings."""
    return MODELS[estimator.__name__].settings
