"""Estimates of the values that a series lacks."""

from itertools import tee
from typing import Any

import numpy as np

from tensorts.fits import preparation_error
from tensorts.fits.dynamics.levels import level_predictor
from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.fitted import filled_levels
from tensorts.forecasting.floor import floor_of
from tensorts.forecasting.origin import history, prepare_history
from tensorts.forecasting.results import Imputation
from tensorts.forecasting.uncertainty import noise_factor
from tensorts.forecasting.variances import residual_freedom
from tensorts.prepare.prepared import Prepared
from tensorts.support.keywords import with_synonyms
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array


def _preparation_variances(fit: Fit, known: Prepared) -> Array:
    """Of the error of the trend and seasons, less what the observed values make up for."""
    imputer = level_predictor(fit.predictor_for(known), known).imputer
    assert imputer is not None
    errors, changes = tee(fit.preparation_error.deterministic(known, 0, len(known.series)))
    pairs = zip(errors, imputer.responses(known.levels, changes))
    total = sum((error - response) ** 2 for error, response in pairs)
    return np.asarray(total) / len(fit.preparation_error.estimates.samples)


@with_synonyms
def impute(
    fit: Fit, *, xx: Any = None, z: Any = None, nonnegative: bool | None = None
) -> Imputation:
    """Impute missing values by their means under a fit, given all that was observed.

    Parameters
    ----------
    fit : Fit
        Any fit made with ``allow_missing=True``.
    xx, z
        Another series to fill, and its covariates, as in `predict`.
    nonnegative : bool, optional
        As in `forecast`.

    Returns
    -------
    Result
        ``mean`` and ``se``, shaped and labelled like the data. An observed cell keeps its value,
        and has an ``se`` of 0. A cell that the fit never saw is NaN in both. It prints the imputed
        values; ``to_frame()`` gives every value as a table, with a column ``imputed``.

    Examples
    --------
    >>> import numpy as np, tensorts as ts
    >>> xx = ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1)
    >>> xx[100, 0, 1] = np.nan
    >>> filled = ts.impute(ts.tenAR_est(xx, allow_missing=True))
    >>> int(np.isnan(filled.mean).sum()), np.argwhere(filled.se > 0).tolist()
    (0, [[100, 0, 1]])
    """
    check_fit(fit).require_data()
    series = history(fit, xx)
    floor = floor_of(series, nonnegative)
    mean, se = series.read(0, len(series)).copy(), np.zeros(series.raw.shape)
    if (missing := series.missing) is not None:
        known = prepare_history(fit, series, z, int(not fit.model.recipe.z))
        known.require_length(fit.first + 1, f"filling by {fit.model.describe()}")
        with single_threaded(series.small):
            values, errors = filled_levels(fit, known)
        # The estimates' error adds to the variance, and the residuals understate it, as much.
        # A free noise covariance regresses each missing value on the other cells of its frame.
        n, free = fit.n_observations, residual_freedom(fit)
        others = series.cells * ("noise" in fit and n >= 2 * series.cells)
        errors = errors * (n / max(free - others, free / 2))
        if preparation_error.matters(fit):
            preparation_error.show_progress(fit)
            with single_threaded(series.small):
                errors = np.sqrt(
                    (errors**2 + _preparation_variances(fit, known)) * noise_factor(fit)
                )
        mean[missing] = np.maximum(known.restore(values, 0), floor)[missing]
        se[missing] = known.restore_spread(errors, values, 0)[missing]
    own = slice(series.own_start, None)
    fields = {"mean": series.label(mean[own], own), "se": series.label(se[own], own)}
    exact = None if missing is None else np.flatnonzero((missing & (se == 0))[own])
    return Imputation(fields, {"mean": series.labels and series.labels.during(own), "exact": exact})
