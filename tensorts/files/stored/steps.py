"""The steps of preparation, under the names that a file holds them by."""

from typing import Any

import numpy as np

from tensorts.prepare.design import Design
from tensorts.prepare.outliers import Filter
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import InEquation, Recipe
from tensorts.prepare.steps import Steps
from tensorts.prepare.transformed import Transformed
from tensorts.prepare.transforms import Transform
from tensorts.series.series import Series


def recipe_fields(recipe: Recipe) -> dict[str, Any]:
    """They stand among the settings of a model; `steps` only if there are any."""
    fields: dict[str, Any] = {"demean": recipe.demean, "allow_missing": recipe.allow_missing}
    fields |= {"in_equation": True} if recipe.in_equation else {}
    return fields | ({"steps": recipe.steps} if recipe.steps else {})


def take_recipe(fields: dict[str, Any]) -> Recipe:
    """The inverse of `recipe_fields`, which it removes from `fields`."""
    allowed, steps = fields.pop("allow_missing", False), fields.pop("steps", {})
    kind = InEquation if fields.pop("in_equation", False) else Recipe
    return kind(demean=fields.pop("demean"), allow_missing=allowed, **steps)


def learnt(sample: Prepared) -> dict[str, Any] | None:
    if not isinstance(sample, Transformed):
        return None
    steps, found = sample.steps, sample.steps.filter
    return {
        "least": steps.transform.least,
        "span": steps.design.span,
        "events": np.array(steps.design.events) if steps.design.events else None,
        "coefficients": steps.coefficients,
        "rank": steps.rank,
        "scale": steps.scale,
        "mean": steps.mean,
        "filter": found and [found.centre, found.slope, found.spread],
        "covariate_mean": steps.covariate_mean,
    }


def with_learnt(series: Series, recipe: Recipe, parts: dict[str, Any]) -> Transformed:
    sample, events = Transformed(series, recipe), parts["events"]
    sample.steps = Steps(
        transform=Transform(recipe.transform, parts["least"]),
        design=Design(recipe, parts["span"], () if events is None else tuple(map(tuple, events))),
        coefficients=parts["coefficients"],
        rank=parts["rank"],
        scale=parts["scale"],
        mean=parts["mean"],
        filter=parts["filter"] and Filter(*parts["filter"]),
        covariate_mean=parts["covariate_mean"],
    )
    return sample
