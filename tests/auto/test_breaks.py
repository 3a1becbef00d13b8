"""Series that start late, stop or change."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tensorts as ts
from tensorts.auto.breaks import _faded, find_breaks
from tensorts.series.series import Series
from tests.auto.helpers import error, forecast, noise, time, wave


@pytest.mark.parametrize("length", [12, pytest.param(5, marks=pytest.mark.slow), 1])
def test_a_short_cell_borrows_its_season_and_is_the_more_uncertain(length):
    x = noise(72) + wave(72, 12, 20)
    x[:-length, 0, 0] = np.nan
    result = forecast(x, 12, 12)
    assert 1 < result.se[0, 0, 0] / np.median(result.se[0]) < 3
    assert error(result.mean[:, 0, 0], 100 + wave(12, 12, 20).ravel()) < 5


@pytest.mark.parametrize("ago", [3, 6, 25])
@pytest.mark.parametrize(("factor", "offset"), [(0.3, 0), (1, -150)])
def test_a_level_shift_lasts(ago, factor, offset):
    x = noise(72)
    x[-ago:] = factor * x[-ago:] + offset
    fit = ts.auto_est(x)
    result = ts.forecast(fit, 6)
    assert error(result.mean, 100 * factor + offset) < 3 * factor + 0.5
    assert 0.8 < result.se.mean() / (5 * factor) < 1.5
    assert fit.breaks["time"].tolist() == [72 - ago] * 12 and fit.outliers.empty
    assert_allclose(fit.fitted + fit.residuals, x[-len(fit.fitted) :])
    assert np.abs(fit.residuals).max() < 25


def test_a_shift_by_a_factor_scales_the_season_and_the_trend():
    x = noise(84) + wave(84, 12, 20) + time(84)
    x[66:, 0] *= 0.3
    x[10:14, 0, 1] = np.nan
    fit = ts.auto_est(x[:72], 12)
    assert error(ts.predict(fit, 12)[:, 0], x[72:, 0]) < 2.5
    assert (
        error(ts.impute(fit).mean[10:14, 0, 1], (100 + wave(14, 12, 20) + time(14))[10:, 0, 0]) < 5
    )


def test_a_gradual_fall_is_followed_through_a_baseline():
    x = noise(72)
    x[-8:, 0] *= np.array([0.8, 0.6, 0.45, 0.3, 0.3, 0.3, 0.3, 0.3])[:, None]
    fit = ts.auto_est(x)
    assert error(ts.predict(fit, 6)[:, 0], 30) < 4
    assert error(ts.predict(fit, 6)[:, 1:], 100) < 3


def test_a_recovery_from_a_slow_fall_is_no_shift():
    x = noise(90)
    x[60:75] -= 6 * time(15)
    assert ts.auto_est(x).breaks.empty


@pytest.mark.parametrize(("rate", "faded"), [(0.93, True), (1, False)])
def test_an_old_step_is_dropped_if_it_has_faded(rate, faded):
    x = noise(300)[:, 0, 0]
    x[100:] -= 60 * rate ** np.arange(200)
    adjusted = x - 60 * (np.arange(300) < 100)
    assert _faded(x, adjusted, [("shift", 100, 0, 1.0, -60.0)]) == faded


def test_two_low_frames_at_the_end_are_undecided():
    x = noise(72)
    x[-2:] *= 0.3
    result = forecast(x)
    assert (result.lower < 45).all() and (result.upper > 100).all()


@pytest.mark.parametrize(("length", "cells"), [(10, 0), (15, slice(None)), (4, slice(None))])
def test_a_launch_is_forecast_from_its_own_values(length, cells):
    x = noise(60)
    x[:-length, cells] = 0
    fit = ts.auto_est(x)
    result = ts.forecast(fit, 6)
    assert error(result.mean, 100) < 3 and 4 < result.se[:, cells].mean() < 9
    assert set(fit.breaks["kind"]) == {"launch"} and not fit.fitted[: -length - 1, cells].any()


def test_a_cell_that_stopped_stays_so_and_is_named(tmp_path):
    values = noise(72) + wave(72, 12, 20)
    values[-5:, 0, 0] = 0
    values[30, 1, 1], values[50:, 2, 3] = 1e5, values[50:, 2, 3] + 90
    months = pd.period_range("2015-01", periods=72, freq="M")
    fit = ts.auto_est(xr.DataArray(values, {"month": months, "a": list("pqr"), "b": list("wxyz")}))
    assert not ts.predict(fit, 12)[:, 0, 0].any()
    assert fit.breaks.iloc[:, :4].values.tolist() == [
        [months[50], "r", "z", "shift"],
        [months[67], "p", "w", "stop"],
    ]
    assert fit.outliers.iloc[:, :4].values.tolist() == [[months[30], "q", "x", 1e5]]
    text = repr(ts.summary(fit))
    assert "A stop in 1 cell(s)" in text and "1 outlier(s) were cleaned" in text
    ts.write_rds(fit, tmp_path / "fit.rds")
    again = ts.read_rds(tmp_path / "fit.rds")
    assert repr(again) == repr(fit) and again.breaks.equals(fit.breaks)
    xr.testing.assert_allclose(ts.forecast(again, 8).upper, ts.forecast(fit, 8).upper, rtol=1e-12)


@pytest.mark.parametrize("signal", [0 * time(42), 1 + 0 * time(42), time(42), wave(42, 12, 4)])
def test_a_series_without_noise_is_continued(signal):
    x = signal + np.zeros((3, 4))
    result = forecast(x[:36], 12)
    assert_allclose([result.mean, result.lower, result.upper], [x[36:]] * 3, atol=1e-6)


@pytest.mark.parametrize("seasons", [(), (12,)])
def test_ordinary_noise_seldom_has_a_break(seasons):
    rng, shape = np.random.default_rng(0), (60, 300)
    walk, counts = rng.standard_normal(shape).cumsum(axis=0), rng.poisson(1, shape) * 1.0
    growth = np.exp(0.15 * np.arange(60)[:, None] + 0.03 * walk)
    for x in rng.standard_normal(shape), walk, counts, growth:
        assert len(find_breaks(Series(x), seasons, True).kind) <= 6


def test_later_data_may_leave_what_the_fit_saw():
    x = noise(80) * np.exp(0.03 * time(80))
    x[:72, 2, 3] = 0
    fit = ts.auto_est(x[:70])
    assert "log" in fit.calls[0]
    usual = ts.forecast(fit, 2, xx=x)
    assert abs(usual.mean[0, 2, 3] / x[-1, 2, 3] - 1) < 0.2 and usual.se[0, 2, 3] > 30
    for value in 0, -5, np.nan, 1e7:
        odd = x.copy()
        odd[78, 0, 0] = value
        assert_allclose(ts.forecast(fit, 2, xx=odd).mean, usual.mean, rtol=0.1)
    x[75:] *= 0.3
    assert_allclose(ts.predict(fit, 2, xx=x)[:, :2], 0.3 * usual.mean[:, :2], rtol=0.1)
    x[73:, 0, 0] = np.linspace(600, -600, 7)
    assert ts.predict(fit, 1, xx=x)[0, 0, 0] < 300
