"""From a recipe to a prepared series: the whole of it, or each of a run of windows."""

from collections.abc import Iterator
from dataclasses import replace

from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.transformed import Transformed
from tensorts.series.seasons import named_season, natural_seasons
from tensorts.series.series import Series
from tensorts.support.errors import InputError

#: A pattern that the cells share needs one season and so many frames; any other, two seasons.
BEYOND = 5


def resolved(recipe: Recipe, series: Series) -> Recipe:
    """With the lengths that a word given as `season` stands for."""
    if not isinstance(recipe.season, str):
        return recipe
    if recipe.season != "auto":
        return replace(recipe, season=named_season(series, recipe.season))
    if (lengths := natural_seasons(series)) is None:
        raise InputError(
            f'season="auto" needs dates, which {series.name} lacks; give the length, such as 12'
        )
    return replace(recipe, season=lengths)


def prepare(series: Series, recipe: Recipe) -> Prepared:
    """Nothing is learnt until the result is read."""
    if not recipe.steps:
        return Prepared(series, recipe)
    if recipe.z and series.covariates is None:
        raise InputError("z, the regressors, is needed")
    sample = Transformed(series, recipe)
    regressors = series.covariates.shape[1] if recipe.z and series.covariates is not None else 0
    period = int(max(recipe.season, default=0))
    seasons = min(period + BEYOND, 2 * period) if recipe.pool_season else 2 * period
    needed = max(seasons - sample.lost, sample.powers + regressors + 2)
    steps = ", ".join(f"{key}={value!r}" for key, value in recipe.steps.items())
    series.require_length(needed + sample.lost, steps)
    return sample


def known_at(series: Series, stop: int, recipe: Recipe) -> Series:
    """The first `stop` frames. Regressors such as holidays are known beyond them."""
    head = series.head(stop)
    return replace(head, covariates=series.covariates) if recipe.z else head


def expanding_windows(series: Series, recipe: Recipe, origins: range) -> Iterator[Prepared]:
    """The first t frames for each t in `origins`, each prepared from those frames alone."""
    last = None
    for stop in origins:
        window = prepare(known_at(series, stop, recipe), recipe)
        if window.missing is None and not recipe.steps:
            if last is not None and last.centre:
                window.centre = last.centre.updated(window.series, len(last))
            window.expanding = True
        yield window
        last = window
