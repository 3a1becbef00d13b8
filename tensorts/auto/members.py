"""The weight of each candidate in each cell, and the fits of those that have any."""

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
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.short_cells import short_cells
from tensorts.series.series import Series
from tensorts.support.errors import collected_warnings
from tensorts.support.typing import Array

#: No trend is drawn through fewer values.
TREND = 8


def _short(series: Series, validation: Validation) -> tuple[Array, Array]:
    """The cells of which validation says little, and the candidates that suit them."""
    rows = flat(series.read(0, len(series)))
    short = short_cells(rows, validation.period * 2 // 3 + 1)
    short |= (~np.isnan(rows)).sum(axis=0) < TREND
    suited = np.array([each.borrows for each in validation.candidates])
    if (pooled := np.array([each.recipe.pool_season for each in validation.candidates])).any():
        suited &= pooled
    return short, suited


def _fit(candidate: Candidate, series: Series, sample: Prepared) -> tuple[Candidate, Fit]:
    """An explosive one is made stationary, or else refused."""
    with collected_warnings():
        fit = fit_sample(candidate.model(series), sample)
    if fit.model.tags.unit_roots or candidate.simple or fit.predictor.process.growth() < 1:
        return candidate, fit
    candidate = candidate.stationary()
    return candidate, fit_sample(candidate.model(series), sample, fit)


def weighted_fits(
    series: Series, validation: Validation, losses: Losses
) -> tuple[Array, Array, Array, dict[int, Fit]]:
    """The common weights, those of each cell, the share of those that fell back, and the fits.

    A candidate that fails on the whole series gets no weight.
    """
    fits, samples, candidates = dict[int, Fit](), dict[Recipe, Prepared](), validation.candidates
    priors, (short, suited) = np.array([c.prior for c in candidates]), _short(series, validation)
    simple = np.array([each.simple for each in candidates])
    while True:
        common, cells = choose_weights(losses, priors, list(simple))
        if short.any() and (priors * suited).any():
            cells[short] = choose_weights(losses, priors * suited, list(simple))[1][short]
        baselines = np.flatnonzero(simple & (priors > 0))
        cells, fallback = with_fallbacks(cells, losses.errors, validation.scored, baselines)
        for k in (k for k in np.flatnonzero(cells.any(axis=0)).tolist() if k not in fits):
            try:
                if (recipe := candidates[k].recipe) not in samples:
                    samples[recipe] = prepared_by(series, recipe)
                candidates[k], fits[k] = _fit(candidates[k], series, samples[recipe])
            except FAILURES:
                priors[k] = 0
                if not priors.any():
                    raise
                break
        else:
            return common, cells, fallback, {k: fits[k] for k in fits if cells[:, k].any()}
