"""The forms in which a backtest takes its models."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any

# The baselines have no export that would register them.
import tensorts.models.baselines.named
import tensorts.models.pooled.presets
import tensorts.models.smoothing.simple  # noqa: F401
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.fits.register import MODELS
from tensorts.prepare.recipe import Recipe
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.errors import InputError, TooLargeError, warn


def _split(entry: Any) -> tuple[Any, dict[str, Any]]:
    if isinstance(entry, Mapping):
        options = dict(entry)
        return options.pop("model", "TenAR"), options
    if isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], Mapping):
        return entry[0], dict(entry[1])
    return entry, {}


def _label(entry: Any) -> str:
    if isinstance(entry, Fit):
        return entry.model.describe()
    name, options = _split(entry)
    details = ", ".join(f"{key}={value}" for key, value in options.items())
    return f"{name}({details})" if details else str(name)


def _build(entry: Any, series: Series, defaults: dict[str, Any]) -> Model:
    if isinstance(entry, Fit):
        if entry.series.dims != series.dims:
            raise InputError(f"its frames are {entry.series.dims}, but xx has {series.dims}")
        return replace(entry.model, r_compat=False)
    name, options = _split(entry)
    named = MODELS[checks.choice(name, "its name", list(MODELS))]
    # An option that was not set leaves a model its own default.
    unset = asdict(Recipe())
    given = {k: v for k, v in defaults.items() if k in named.options and v != unset.get(k)}
    return named.build(series, given | options)


def _allowing_missing(model: Model, entry: Any, series: Series) -> Model:
    """Missing values belong to the data, so the option reaches fits and every baseline too."""
    own = {} if isinstance(entry, Fit) else _split(entry)[1]
    if series.missing is not None and not own.get("allow_missing", True):
        raise InputError(f"it has allow_missing=False, but {series.name} has missing values")
    return replace(model, recipe=replace(model.recipe, allow_missing=True))


@contextmanager
def named_errors(label: Any) -> Iterator[None]:
    """Say which of the models a refusal is about."""
    try:
        yield
    except (InputError, TooLargeError) as error:
        raise type(error)(f"models[{label!r}]: {error}") from None


def build_models(models: Any, series: Series, defaults: dict[str, Any]) -> dict[str, Model]:
    """Checked settings by label. Each model takes those of `defaults` that it knows."""
    if isinstance(models, str | Fit):
        models = [models]
    if not isinstance(models, Mapping | list | tuple) or not models:
        raise InputError(f"models must be a list or a dict of one or more models, got {models!r}")
    if not isinstance(models, Mapping):
        labels = list(map(_label, models))
        if len(set(labels)) < len(labels):
            raise InputError(f"models repeats a label in {labels}; pass a dict to name them")
        models = dict(zip(labels, models))
    built = {}
    for label, entry in models.items():
        if isinstance(entry, dict) and "model" not in entry and label in MODELS:
            entry = (label, entry)
        with named_errors(label):
            built[label] = _build(entry, series, defaults)
            if defaults.get("allow_missing"):
                built[label] = _allowing_missing(built[label], entry, series)
            if built[label].tags.covariate_lead is not None and series.covariates is None:
                raise InputError("z, the covariates, is needed")
    return built


def warn_of_unused(models: Sequence[Model], series: Series, recipe: Recipe) -> None:
    """Warn of covariates, and of options of preparation, that reach no model."""
    if series.covariates is not None and all(
        m.tags.covariate_lead is None and not m.recipe.z for m in models
    ):
        warn(
            "z was given, but none of the models uses covariates; leave it out, or add one that "
            'does: "MARAC", "Pixel-AR", "VARX" or "MAR+LM", with Q of 1 or more; or any estimator '
            'with the option {"z": True}'
        )
    plain = Recipe()
    for key, value in asdict(recipe).items():
        if key == "season":  # It always reaches the scaled errors.
            continue
        holders = (plain, *(model.recipe for model in models), *models)
        if all(getattr(holder, key, not value) != value for holder in holders):
            warn(
                f"{key}={value!r} reaches none of the models, since a fit and a model's own "
                "options keep their settings; leave it out, or set it on each model"
            )
