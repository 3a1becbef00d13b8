"""The weight of each candidate in each cell, and the fits of those that have any."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from tensorts.auto.candidates import Candidate, prepared_by
from tensorts.auto.fallback import with_fallbacks
from tensorts.auto.validation import Validation
from tensorts.auto.weights import Losses, choose_weights
from tensorts.fits.estimation import fit_sample
from tensorts.fits.fit import Fit
from tensorts.forecasting.rolling import FAILURES
from tensorts.numerics.algebra import flat
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.short_cells import short_cells
from tensorts.prepare.steps import Steps
from tensorts.prepare.transformed import Transformed
from tensorts.series.series import Series
from tensorts.support.errors import collected_warnings
from tensorts.support.parallel import Workers
from tensorts.support.typing import Array

#: No trend is drawn through fewer values.
TREND = 8

#: A candidate as it was fitted, and what makes its fit from a prepared series.
Estimate = tuple[Candidate, Callable[..., Fit]]
Member = tuple[Candidate, Fit]


class Weights(NamedTuple):
    """By candidate: the weights for all cells at once, and for each; and each cell's share that
    fell back to a baseline."""

    common: Array
    cells: Array
    fallback: Array


def _short(series: Series, period: int, candidates: list[Candidate]) -> tuple[Array, Array]:
    """The cells of which validation says little, and the candidates that suit them."""
    rows = flat(series.read(0, len(series)))
    short = short_cells(rows, period * 2 // 3 + 1)
    short |= (~np.isnan(rows)).sum(axis=0) < TREND
    suited = np.array([each.borrows for each in candidates])
    if (pooled := np.array([each.recipe.pool_season for each in candidates])).any():
        suited &= pooled
    return short, suited


def weigh(
    validation: Validation, candidates: list[Candidate], losses: Losses, priors: Array
) -> Weights:
    """A prior of 0 leaves a candidate out."""
    short, suited = _short(validation.series, validation.period, candidates)
    simple = np.array([each.simple for each in candidates])
    common, cells = choose_weights(losses, priors, list(simple))
    if short.any() and (priors * suited).any():
        cells[short] = choose_weights(losses, priors * suited, list(simple))[1][short]
    baselines = np.flatnonzero(simple & (priors > 0))
    return Weights(common, *with_fallbacks(cells, losses.errors, validation.scored, baselines))


def _estimate(candidate: Candidate, series: Series, sample: Prepared) -> Estimate:
    """An explosive one is made stationary, or else refused."""
    fit = fit_sample(candidate.model(series), sample)
    if not (fit.model.tags.unit_roots or candidate.simple or fit.predictor.process.growth() < 1):
        candidate = candidate.stationary()
        fit = fit_sample(candidate.model(series), sample, fit)
    return candidate, partial(type(fit), fit.computed(), model=fit.model)


def _task(series: Series, group: dict[int, Candidate]) -> tuple[Steps | None, dict[int, Estimate]]:
    """For those that share a recipe. No copy of the series is sent back, or stays in memory."""
    steps, found = None, {}
    with collected_warnings(), suppress(*FAILURES):
        sample = prepared_by(series, next(iter(group.values())).recipe)
        steps = sample.steps
        for k, candidate in group.items():
            with suppress(*FAILURES):
                found[k] = _estimate(candidate, series, sample)
    return steps, found


def fit_members(
    series: Series, candidates: dict[int, Candidate], workers: Workers
) -> dict[int, Member]:
    """Each as it was fitted to the whole series, but for those that failed."""
    recipes = list(dict.fromkeys(each.recipe for each in candidates.values()))
    groups = [{k: c for k, c in candidates.items() if c.recipe == each} for each in recipes]
    task, members = partial(_task, series), dict[int, Member]()
    results = workers.map(task, groups, "auto_est, fitting")
    for (steps, found), recipe in zip(results, recipes, strict=True):
        if steps is not None:
            sample = Transformed(series, recipe)
            sample.steps = steps
            members |= {k: (candidate, make(sample)) for k, (candidate, make) in found.items()}
    return members
