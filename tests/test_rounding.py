"""Rounding error in the input decides no result, even where most values are equal."""

import warnings
from functools import partial

import numpy as np
import pytest

import tensorts as ts
from tests.designs.tied import rounded_otherwise, tied_series
from tests.helpers import ESTIMATORS, FORECASTERS, future

DATA = tied_series()
FITS = {
    **ESTIMATORS,
    **FORECASTERS,
    "huber": partial(ts.tenFM_est, r=(2, 2), loss="huber"),
    "huber_cells": partial(ts.tenFM_est, r=(2, 2), loss="huber_cells"),
    "huber_cells, h0=0": partial(ts.tenFM_est, r=(1, 1), h0=0, loss="huber_cells"),
    "search": partial(ts.tenAR_est, search=True),
    "tuned": partial(ts.tenAR_est, shrink="auto"),
}
OPTIONS = {
    "plain": {},
    "demeaned": {"demean": True},
    "differenced": {"difference": 1, "standardise": True},
    "cleaned": {"clean_outliers": True, "season": 4, "trend": 1},
    "cleaned differences": {"clean_outliers": True, "difference": 1, "demean": True},
    "incomplete": {"allow_missing": True, "demean": True},
}


def cases():
    """A Latin square: each estimator meets all data and all options. The rest is slow."""
    for i, name in enumerate(FITS):
        for j, data in enumerate(DATA):
            for k, options in enumerate(OPTIONS):
                if name == "AUTO":
                    if options in ("plain", "incomplete"):
                        yield pytest.param(name, data, options, marks=[pytest.mark.slow] * bool(k))
                elif (i + j) % len(OPTIONS) == k:
                    yield name, data, options
                elif "huber" in name or name in ("LSE", "TenFM", "TSSN"):
                    yield pytest.param(name, data, options, marks=pytest.mark.slow)


def outcome(name, x, options):
    """What is said, and the numbers; none of them if the fit is refused or warns of its solver."""
    ts.set_seed(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = FITS[name](x, **options)
        except ts.InputError as error:
            return [str(error)], []
        result = ts.forecast(fit, 2, **future(name, 2))
    said = sorted(w.category.__name__ for w in caught)
    outliers = len(fit.outliers) if options.get("clean_outliers") else 0
    return said, [result.mean, result.se, outliers] if fit.converged else []


@pytest.mark.parametrize(("name", "data", "options"), list(cases()))
def test_the_last_digit_of_the_input_changes_nothing(name, data, options):
    x = DATA[data].copy()
    if options == "incomplete":
        x[np.random.default_rng(1).random(x.shape) < 0.05] = np.nan
    said, numbers = outcome(name, x, OPTIONS[options])
    for k in 3, None:
        other_said, other_numbers = outcome(name, rounded_otherwise(x, k), OPTIONS[options])
        assert other_said == said
        for found, expected in zip(other_numbers, numbers, strict=True):
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.nanstd(x))
