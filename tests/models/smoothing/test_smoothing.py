import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tsa.holtwinters import ExponentialSmoothing

import tensorts as ts
from tensorts.models.smoothing.recursion import lag_weights, one_step


def test_the_recursion_is_holt_winters_once_its_start_is_forgotten():
    y = np.random.default_rng(0).standard_normal(400).cumsum() + np.tile([3, 0, -1, -2], 100)
    rates = np.array([0.4]), np.array([0.3])
    *ours, last = (each.item() for each in one_step(y[:, None], *rates, 4))
    model = ExponentialSmoothing(
        y, seasonal="add", seasonal_periods=4, initialization_method="heuristic"
    )
    theirs = model.fit(smoothing_level=0.4, smoothing_seasonal=0.3 * 0.6, optimized=False)
    assert_allclose(ours[-20:], theirs.fittedvalues[-20:], atol=1e-7)
    assert_allclose(lag_weights(*rates, 4, 400) @ y[::-1], last)


def test_the_rate_of_a_local_level_is_found_through_missing_values():
    rng = np.random.default_rng(1)
    shocks = rng.standard_normal((300, 3, 4))
    x = 1000 + 0.6 * shocks + 0.4 * shocks.cumsum(axis=0)
    incomplete = np.where(rng.random(x.shape) < 0.05, np.nan, x)
    for fit in ts.smooth_est(x), ts.smooth_est(incomplete, allow_missing=True):
        assert_allclose(fit.alpha, 0.4, atol=0.1)
        assert_allclose(fit.weights.sum(axis=0), 1)
        se = np.median(ts.forecast(fit, 5).se, axis=(1, 2))
        assert_allclose(se, np.sqrt(1 + 0.16 * np.arange(5)), 0.1)


def test_missing_values_in_the_first_frames_are_filled_as_well_as_later_ones():
    walk = ts.rnorm((120, 3, 4), seed=4).cumsum(axis=0)
    incomplete = walk.copy()
    incomplete[2:120:5] = np.nan
    errors = ts.impute(ts.smooth_est(incomplete, allow_missing=True)).mean - walk
    assert np.mean(errors[2:36:5] ** 2) < 0.75  # The best possible is 0.5.
