"""Scaled errors, intervals, sliding windows and the seasonal baselines of a backtest."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import tensorts as ts
from tensorts.evaluation.scores import Scales
from tensorts.models.baselines import model as regressions
from tensorts.series.series import Series
from tests.helpers import close

XX = ts.tenAR_sim(90, (2, 3), 1, 1, 0.7, "iid", seed=1) * np.array([1, 10, 100]) + 3
INCOMPLETE = np.where(np.random.default_rng(0).random(XX.shape) < 0.15, np.nan, XX)
Z = np.random.default_rng(1).standard_normal((90, 2))


@pytest.mark.parametrize("xx", [XX, INCOMPLETE], ids=["complete", "incomplete"])
def test_scaled_errors_by_step_and_by_label(xx):
    xx = xx.copy()
    xx[:70, 0, 0] = 5.0
    labelled = xr.DataArray(xx, dims=("t", "country", "item"), coords={"country": ["fr", "de"]})
    table = ts.backtest(labelled, ["MEAN", "RW"], 70, 3, allow_missing=True)
    changes = np.diff(xx[:70], axis=0)
    changes[:, 0, 0] = 1
    errors = np.array([xx[t : t + 3] - np.nanmean(xx[:t], axis=0) for t in range(70, 88)])
    close(table.by_step("MAE")["MEAN"], np.nanmean(abs(errors), axis=(0, 2, 3)))
    errors[..., 0, 0] = np.nan
    scaled = abs(errors) / np.nanmean(abs(changes), axis=0)
    squares = errors**2 / np.nanmean(changes**2, axis=0)
    close(table.MASE["MEAN"], np.nanmean(scaled[:, 2]))
    close(table.RMSSE["MEAN"], np.nanmean(squares[:, 2]) ** 0.5)
    close(table.by_step()["MEAN"], np.nanmean(scaled, axis=(0, 2, 3)))
    close(table.by("country").loc["de", "MEAN"], np.nanmean(scaled[:, 2, 1]))
    close(table.by(1, "RMSSE", 1)["MEAN"], np.nanmean(squares[:, 0], axis=(0, 1)) ** 0.5)
    kept = pickle.loads(pickle.dumps(table.loc[["RW"]]))
    pd.testing.assert_frame_equal(kept.by_step(), table.by_step()[["RW"]])


def test_the_scale_is_that_of_the_longest_season_that_fits():
    scales = Scales.learn(Series(XX), (4, 12, 90))
    close(scales.absolute, abs(XX[12:] - XX[:-12]).mean(axis=0))


@pytest.mark.parametrize("xx", [XX, INCOMPLETE], ids=["complete", "incomplete"])
def test_intervals_are_those_of_forecast(xx):
    options = {"demean": True, "allow_missing": True}
    table = ts.backtest(xx, ["VAR"], 85, 2, level=0.6, **options)
    results = [
        ts.forecast(ts.tenAR_est(xx[:t], method="VAR", **options), 2, 0.6) for t in range(85, 89)
    ]
    low, high = (np.array([each[key] for each in results]) for key in ("lower", "upper"))
    y = np.array([xx[t : t + 2] for t in range(85, 89)])
    winkler = high - low + 5 * ((low - y) * (y < low) + (y - high) * (y > high))
    inside = np.where(np.isnan(y), np.nan, (low <= y) & (y <= high))
    close(table.by_step("coverage")["VAR"], np.nanmean(inside, axis=(0, 2, 3)))
    # EM stops at its tolerance, and a window starts from the one before it.
    tolerance = 1e-9 if xx is XX else 1e-2
    close(table.by_step("Winkler")["VAR"], np.nanmean(winkler, axis=(0, 2, 3)), tolerance)
    scale = np.nanmean(abs(np.diff(xx[:85], axis=0)), axis=0)
    close(table.MSIS, [np.nanmean(winkler[:, 1] / scale)], tolerance)


@pytest.mark.parametrize("xx", [XX, INCOMPLETE], ids=["complete", "incomplete"])
def test_intervals_leave_the_baselines_forecasts_alone(xx):
    models = [
        "MEAN",
        "RW",
        "ES",
        "ZERO",
        ("SNAIVE", {"season": 4}),
        ("iAR", {"lags": (1, 4)}),
        "Pixel-AR",
    ]
    models += ["VARX", "MAR+LM"] * (xx is XX)
    options = {"z": Z, "allow_missing": True, "refit_every": 2}
    plain, bounded = (ts.backtest(xx, models, 85, 2, level=c, **options) for c in (None, 0.9))
    close(bounded[plain.columns], plain)
    assert bounded.coverage.between(0.5, 1).all()


@pytest.mark.slow
@pytest.mark.parametrize("share", [0, 0.3])
@pytest.mark.parametrize("name", ["RW", "SNAIVE", "ES"])
def test_a_baseline_covers_where_it_is_the_truth(name, share):
    generator = np.random.default_rng(2)
    noise = generator.standard_normal((120, 20, 20))
    xx, options = {
        "RW": (noise.cumsum(axis=0), {}),
        "SNAIVE": (noise.reshape(40, 3, 20, 20).cumsum(axis=0).reshape(noise.shape), {"season": 3}),
        "ES": (0.5 * noise + 0.5 * noise.cumsum(axis=0), {"alpha": 0.5}),
    }[name]
    xx[generator.random(xx.shape) < share] = np.nan
    table = ts.backtest(xx, [(name, options)], 108, 4, level=0.8, allow_missing=True)
    assert abs(table.by_step("coverage").to_numpy() - 0.8).max() < 0.04


def test_the_random_walks_interval_is_the_textbooks():
    table = ts.backtest(XX, ["RW"], 87, 3, level=0.9999)
    sd = np.sqrt((np.diff(XX[:87], axis=0) ** 2).mean(axis=0) * 86 / 84)
    close(table.by_step("Winkler")["RW"], 2 * norm.ppf(0.99995) * sd.mean() * np.sqrt([1, 2, 3]))


@pytest.mark.parametrize("every", [1, 4])
@pytest.mark.parametrize("xx", [XX, INCOMPLETE], ids=["complete", "incomplete"])
def test_a_sliding_window_forgets_what_came_before_it(xx, every):
    models = ["MEAN", "ES", "RW", "iAR", "Pixel-AR", ("SNAIVE", {"season": 5})]
    models += ["VAR", "PROJ", "VARX"] * (xx is XX)
    options = {"demean": True, "allow_missing": True, "refit_every": every}
    table = ts.backtest(xx, models, 80, z=Z, window=82, **options)
    for t in 80, 84, 88:
        start = max(t - 82, 0)
        span = slice(start, t + min(every, 2))
        alone = ts.backtest(xx[span], models, t - start, z=Z[span], **options)
        for label, values in alone.forecasts.items():
            close(table.forecasts[label][t - 80 :][: len(values)], values, 1e-7)
    close(table.forecasts["MEAN"][8], np.nanmean(xx[6:88], axis=0))


def test_the_seasonal_naive_repeats_the_last_value_seen_at_that_position():
    models = {"S": ("SNAIVE", {"season": (2, 4)})}
    close(ts.backtest(XX, models, 70, 5).forecasts["S"], XX[66:82])
    xx = XX.copy()
    xx[[81, 85], 0, 0] = xx[1::4, 1, 1] = np.nan
    last = ts.backtest(xx, models, 89, allow_missing=True).forecasts["S"][0]
    assert (last[0, 0], last[1, 1], last[0, 1]) == (XX[77, 0, 0], XX[88, 1, 1], XX[85, 0, 1])


@pytest.mark.parametrize("xx", [XX, INCOMPLETE], ids=["complete", "incomplete"])
def test_iar_on_chosen_lags_is_least_squares_in_each_cell(xx, monkeypatch):
    monkeypatch.setattr(regressions, "BLOCK", 1000)
    xx = np.concatenate([xx[:75], XX[75:]])
    table = ts.backtest(xx, {"iAR": {"lags": (12, 1)}}, 89, allow_missing=True)
    for x, value in zip(xx.reshape(90, -1).T, table.forecasts["iAR"].ravel(), strict=True):
        rows = np.c_[x[12:89], x[11:88], x[:77]]
        rows = rows[~np.isnan(rows).any(axis=1)]
        close(value, np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0] @ x[[88, 77]])


def test_iar_never_holds_every_lag_of_every_cell(monkeypatch):
    monkeypatch.setattr(regressions, "BLOCK", 2**16)
    xx = np.random.default_rng(0).standard_normal((500, 10, 10))
    tracemalloc.start()
    ts.backtest(xx, {"iAR": {"P": 40}}, 499)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * xx.nbytes


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.backtest(XX, "SNAIVE"), "needs the length of a season"),
        (lambda: ts.backtest(XX, {"SNAIVE": {"season": 60}}), "n0=45.*season of 60"),
        (lambda: ts.backtest(XX, {"SNAIVE": {"demean": True}}), "its options are season"),
        (lambda: ts.backtest(XX, {"iAR": {"P": 2, "lags": 3}}), "disagrees with lags"),
        (lambda: ts.backtest(XX, {"iAR": {"lags": (3, 3)}}), "distinct lags"),
        (lambda: ts.backtest(XX, "VAR", window=5), "window=5, cannot be fitted"),
        (lambda: ts.backtest(XX, "RW", window=1, level=0.9), r"xx\[44:45\].*no residual"),
        (lambda: ts.backtest(XX, "RW", level=95), "level must lie"),
        (lambda: ts.backtest(XX, "RW").by_step("coverage"), "level=0.95"),
        (lambda: ts.backtest(XX, "RW").by("country"), "mode must be one of"),
        (lambda: ts.backtest(XX, "RW").by(0, step=2), "step must be from 1 to 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ts.InputError, match=message):
        call()


def test_the_seasonal_naive_forecast_takes_the_season_of_the_backtest():
    xx = ts.rnorm((40, 2, 2), seed=3)
    table = ts.backtest(xx, ["SNAIVE"], n0=30, season=4)
    np.testing.assert_allclose(table.forecasts["SNAIVE"], xx[26:36])
