"""Attributes that fits had in earlier releases. They stay, for programs that used them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from tensorts.fits.coefficients import tested_tables
from tensorts.fits.fitted import filled_levels

FORMER_NAMES: dict[str, Callable[[Any], Any]] = {
    "bare": attrgetter("on_model_scale"),
    "filled_levels": lambda fit: partial(filled_levels, fit),
    "filler": attrgetter("imputer"),
    "has_holes": attrgetter("has_missing"),
    "held_model": lambda fit: replace(fit.model, **{key: fit[key] for key in fit.model.tags.tuned}),
    "n_superconsistent": attrgetter("predictor.process.n_superconsistent"),
    "tested_tables": lambda fit: partial(tested_tables, fit),
    "validated_errors": lambda fit: fit.get("validated.se"),
}
