"""Peaks, counts, few seasons and long horizons."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tensorts.auto.fallback import with_fallbacks
from tests.auto.helpers import error, forecast, noise, time, wave
from tests.designs.awkward import awkward_panel, faults


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 30))]
)
def test_no_forecast_of_an_awkward_panel_is_absurd(seed):
    panel = awkward_panel(seed)
    assert not faults(
        panel.history, forecast(panel.history, panel.season, len(panel.future)), panel.noise
    )


def test_the_check_for_absurd_forecasts_can_fail():
    x = noise(30)
    mean = np.stack([x[0] * 10, x[0] * np.nan])
    result = {"mean": mean, "se": 0 * mean, "lower": mean + 1, "upper": mean + 2}
    assert len(faults(x, result)) == 5


@pytest.mark.parametrize("dated", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_day_that_peaks_every_year_is_season(dated):
    years = 3 if dated else 5  # Without dates, four years show where the leap day falls.
    days = pd.date_range(end="2020-12-20", periods=365 * years)
    x = noise(len(days))[:, :2, :2]
    x[(days.month == 12) & (days.day == 24)] += 200
    xx = xr.DataArray(x, {"day": days}, ("day", "a", "b")) if dated else x
    mean = np.asarray(forecast(xx, (7, 365.25), 6).mean).mean(axis=(1, 2))
    assert np.abs(mean - [100, 100, 100, 300, 100, 100]).max() < 8


@pytest.mark.parametrize("seed", range(2))
def test_bursts_of_counts_are_kept_and_no_bound_is_negative(seed):
    x = np.random.default_rng(seed).negative_binomial(0.1, 0.1, (200, 3, 4))
    fit = ts.auto_est(x)
    result = ts.forecast(fit, 6)
    assert abs(result.mean.mean() - x.mean()) < 0.1 and fit.outliers.empty
    assert result.lower.min() == 0


def test_the_floor_follows_the_data_unless_it_is_turned_off():
    x = np.random.default_rng(0).poisson(0.5 + np.arange(60)[::-1, None] / 10, (60, 4)) * 1.0
    x[-3:, 0] = np.nan
    fit = ts.tenAR_est(x, trend=1, allow_missing=True)
    free, floored = ts.forecast(fit, 30, nonnegative=False), ts.forecast(fit, 30)
    assert free.mean.min() < 0 and (free.mean == ts.predict(fit, 30)).all()
    assert (floored.mean == free.mean.clip(0)).all() and (floored.lower == free.lower.clip(0)).all()
    assert ts.predict(fit, 30, nonnegative=True).min() == ts.impute(fit).mean.min() == 0
    assert ts.predict(ts.auto_est(x[:50]), 30).min() >= 0
    far = ts.tenAR_est(x + 20, trend=1, allow_missing=True)
    assert ts.forecast(far, 300).mean.min() < 0
    with pytest.raises(ts.InputError, match="nonnegative"):
        ts.forecast(fit, nonnegative="yes")


@pytest.mark.parametrize("n", [16, 26, 40])
def test_a_huge_spike_in_few_seasons_is_cleaned(n):
    x = noise(n + 7) + wave(n + 7, 7, 20)
    x[n - 5, 0] += 1e5
    assert error(forecast(x[:n], 7, 7).mean, x[n:]) < 8


@pytest.mark.parametrize(("n", "bound"), [(18, 6.5), (24, 5), (30, 5)])
def test_few_seasons_are_enough(n, bound):
    x = noise(36) + wave(36, 12, 40)
    assert error(forecast(x[:n], 12, 36 - n).mean, x[n:]) < bound


@pytest.mark.parametrize("n", [730, pytest.param(1096, marks=pytest.mark.slow)])
def test_few_years_of_days_are_enough(n):
    x = noise(n + 90) + wave(n + 90, 365.25, 20)
    assert error(forecast(x[:n], 365.25, 90).mean, x[n:]) < 4.7


def test_explosive_growth_is_damped_and_no_member_is_explosive():
    x = noise(48) * np.exp(0.002 * time(48) ** 2)
    fit = ts.auto_est(x)
    path = ts.predict(fit, 120)
    assert (path[0] > x[-1]).all() and (path < 2.5 * x.max(axis=0)).all()
    assert max(member.spectral_radius for member in fit.members) <= 1


def test_a_regressor_is_estimated_beside_trend_season_and_shifts():
    z = np.isin(np.arange(83), [60, 64, 70, 75, 81]) * 1.0
    x = noise(83) + 2 * time(83) + wave(83, 12, 30) + 25 * z[:, None, None]
    fit = ts.auto_est(x[:80], 12, z=z[:80])
    assert abs(fit.effects.mean() - 25) < 2.5
    assert error(ts.predict(fit, 3, z=z[80:]), x[80:]) < 6


def test_a_cell_falls_back_only_where_it_clearly_loses():
    errors = np.random.default_rng(0).standard_normal((2, 60, 3, 40))
    errors[0, ..., :10] *= 3
    weights, scored = np.tile([1.0, 0.0], (40, 1)), np.ones((60, 3, 40), bool)
    result, shares = with_fallbacks(weights, errors, scored, np.array([1]))
    assert (result[:10, 1] > 0.8).all() and not shares[10:].any()


def test_the_summary_names_a_cell_that_fell_back():
    x = noise(72)
    x[-4:, 1, 2] *= np.array([0.8, 0.6, 0.45, 0.3])
    fit = ts.auto_est(x)
    assert fit.fallbacks.iloc[:, :2].values.tolist() == [[1, 2]]
    assert "1 cell(s) fell back" in repr(ts.summary(fit))
