"""Each step against the same work done by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.sarimax import SARIMAX

import tensorts as ts

T = 160
NOISE = ts.tenAR_sim(T + 6, (2, 3), 1, 1, 0.6, "iid", seed=1)
TIME = np.arange(T + 6)
Z = np.random.default_rng(0).standard_normal((T + 6, 2))
UNITS = 10.0 ** np.arange(6).reshape(2, 3)
WHOLE = UNITS * (NOISE + 50 + (0.1 * TIME + 3 * np.sin(TIME * np.pi / 2) + Z[:, 0])[:, None, None])
XX = WHOLE[:T]
ALL = {"transform": "log", "difference": (1, 4), "standardise": True, "clean_outliers": True}


def dated(values, freq="QS", start="1980-01-01"):
    time = pd.date_range(start, periods=len(values), freq=freq)
    return xr.DataArray(values, {"time": time, "a": ["p", "q"], "b": list("xyz")})


def test_trend_season_regressors_and_scale_equal_a_regression_by_hand():
    design = np.column_stack([np.eye(4)[TIME % 4], TIME, TIME**2, Z])
    slopes = np.linalg.lstsq(design[:T], XX.reshape(T, -1), rcond=None)[0]
    known = (design @ slopes).reshape(WHOLE.shape)
    scale = (XX - known[:T]).std(axis=0)
    hand = ts.tenAR_est((XX - known[:T]) / scale)
    fit = ts.tenAR_est(XX, trend=2, season=4, z=Z[:T], standardise=True)
    assert_allclose(ts.predict(fit, 6, z=Z[T:]), known[T:] + scale * ts.predict(hand, 6), 1e-8)
    assert_allclose(fit.fitted, known[1:T] + scale * hand.fitted, 1e-8)
    assert_allclose(fit.residuals, XX[1:] - fit.fitted)
    assert_allclose(fit.res, hand.res, atol=1e-7)
    assert_allclose(fit.scale, scale)
    assert_allclose(fit.effects.reshape(2, -1), slopes[-2:], 1e-7)
    noise_se = ts.forecast(fit, 3, z=Z[T : T + 3]).noise_se
    assert_allclose(noise_se, scale * ts.forecast(hand, 3).noise_se, 1e-7)


@pytest.mark.parametrize("demean", [False, True])
def test_differences_of_logs_equal_sums_by_hand(demean):
    logs = np.log(XX)
    changes = np.diff(logs[4:] - logs[:-4], axis=0)
    hand = ts.tenAR_est(changes, demean=demean)
    fit = ts.tenAR_est(XX, transform="log", difference=(1, 4), demean=demean)
    path = list(logs)
    for change in ts.predict(hand, 6):
        path.append(change + path[-1] + path[-4] - path[-5])
    assert_allclose(ts.predict(fit, 6), np.exp(path[T:]), 1e-8)
    assert_allclose(fit.fitted, np.exp(logs[6:] - hand.res), 1e-8)
    result = ts.forecast(fit, 6)
    assert_allclose(result.lower * result.upper, result.mean**2)


@pytest.mark.parametrize("gaps", [[], [30, 31, 90, T - 5, T - 1]])
def test_one_series_equals_statsmodels_arima(gaps):
    y = XX[:, :1, 0].copy()
    y[gaps] = np.nan
    fit = ts.tenAR_est(y, difference=(1, 4), method="VAR", allow_missing=True)
    arima = SARIMAX(y, order=(1, 1, 0), seasonal_order=(0, 1, 0, 4))
    theirs = arima.smooth([fit.coef[0].item(), fit.noise_covariance().item()])
    ours, future = ts.forecast(fit, 9), theirs.get_forecast(9)
    assert_allclose(ours.mean[:, 0], future.predicted_mean, 1e-6)
    assert_allclose(ours.noise_se[:, 0], future.se_mean, 1e-5)
    assert_allclose(fit.fitted[10:, 0], theirs.fittedvalues[16:], 1e-6)
    assert_allclose(ts.irf(fit, 9, 0, n_boot=0).response[:, 0], theirs.impulse_responses(9), 1e-7)
    smoothed = theirs.smoother_results.smoothed_forecasts[0]
    assert_allclose(ts.impute(fit).mean[gaps, 0], smoothed[gaps], 1e-6)


def test_responses_are_in_the_units_of_the_data():
    fits = [
        ts.tenAR_est(NOISE * UNITS, method="VAR", **{key: True})
        for key in ("demean", "standardise")
    ]
    for kind in "plain", "generalised":
        plain, scaled = (ts.irf(fit, 3, kind=kind, n_boot=0).response for fit in fits)
        assert_allclose(scaled, plain, 1e-6, atol=1e-12)


@pytest.mark.parametrize(
    "estimator",
    [
        lambda x, **o: ts.tenAR_est(x, method="MLE", **o),
        lambda x, **o: ts.matAR_RR_est(x, "RRLSE", k1=1, k2=2, search=True, **o),
        lambda x, **o: ts.tenFM_est(x, (1, 2), **o),
        lambda x, **o: ts.LRTAR_est(x, ranks=(1, 2, 1, 2), method="LTR", **o),
        lambda x, **o: ts.MARAC_est(x, Z[:T], lambda_=0.1, **o),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_every_model_takes_every_step_and_is_stored_with_it(estimator, gaps, tmp_path):
    values = XX.copy()
    values[[20, 70, T - 2], 0, 1] = np.nan if gaps else values[[20, 70, T - 2], 0, 1] * 3
    fit = estimator(dated(values), **ALL, allow_missing=gaps)
    result = ts.forecast(fit, 1)
    assert np.abs((result.mean - WHOLE[T]) / result.se).max() < 4
    assert fit.fitted.time[-1] == fit.series.labels.time[-1]
    naive = np.diff(values[4:] - values[:-4], axis=0)
    sizes = [np.nanmedian(np.abs(errors / UNITS)) for errors in (fit.residuals, naive)]
    assert 0.7 < sizes[0] / sizes[1] < 1.05
    ts.write_rds(fit, tmp_path / "fit.rds")
    again = ts.read_rds(tmp_path / "fit.rds")
    assert again.model.recipe == fit.model.recipe
    xr.testing.assert_allclose(ts.forecast(again, 1).upper, result.upper, rtol=1e-12)
    pd.testing.assert_frame_equal(again.outliers, fit.outliers)


def test_the_analyses_run_on_the_prepared_series():
    fit = ts.tenAR_est(XX, difference=1, season=4, standardise=True)
    hand = ts.tenAR_est(fit.sample.read(0, T - 1))
    own, known = ts.tidy(fit).query("lag == 1"), ts.tidy(hand)
    assert_allclose(own.estimate, known.estimate)
    assert (own.se > known.se).all() and (own.se < 1.2 * known.se).all()
    normal, boot = (ts.forecast(fit, 5, method=m, n_boot=40) for m in ("normal", "bootstrap"))
    assert_allclose(boot.upper - boot.lower, normal.upper - normal.lower, 0.25)
    bands = ts.irf(fit, 8, (0, 1), n_boot=30)
    assert bands.lower[8, 0, 1] < bands.response[8, 0, 1] < bands.upper[8, 0, 1] < 1
    with pytest.raises(ts.InputError, match="prepared differently"):
        ts.criteria([fit, ts.tenAR_est(XX, trend=1, season=4, clean_outliers=True)])


def test_a_backtest_learns_the_steps_in_each_window():
    options = {"trend": 1, "season": 4, "standardise": True, "clean_outliers": True}
    table = ts.backtest(XX, {"m": ("VAR", {"z": True})}, T - 4, 2, z=Z[:T], **options)
    for row, t in enumerate(range(T - 4, T - 1)):
        fit = ts.tenAR_est(XX[:t], method="VAR", z=Z[:t], **options)
        assert_allclose(table.forecasts["m"][row], ts.predict(fit, 2, z=Z[t : t + 2])[1], 1e-9)


def test_new_data_is_placed_in_the_time_of_the_fit():
    options = {"trend": 1, "season": 4, "standardise": True}
    plain, labelled = (ts.tenAR_est(x, **options) for x in (XX, dated(XX)))
    expected = ts.predict(plain, 2, xx=WHOLE)
    assert_allclose(ts.predict(plain, 2, xx=WHOLE[T - 3 :]), expected)
    assert_allclose(ts.predict(labelled, 2, xx=dated(WHOLE)[T + 3 :]), expected)
    with pytest.raises(ts.InputError, match="cannot be placed"):
        ts.predict(plain, xx=WHOLE[T + 3 :])


@pytest.mark.parametrize(
    "freq, n, lengths",
    [
        ("QS", 40, (4,)),
        ("ME", 40, (12,)),
        ("YS", 40, ()),
        ("B", 40, (5,)),
        ("D", 40, (7,)),
        ("D", 800, (7, 365.25)),
        ("W", 120, (52.18,)),
        ("h", 400, (24, 168)),
    ],
)
def test_seasons_are_read_from_the_dates(freq, n, lengths):
    fit = ts.tenAR_est(dated(np.resize(NOISE, (n, 2, 3)), freq), season="auto")
    assert fit.model.recipe.season == lengths


@pytest.mark.parametrize("options", [{"trend": 1, "season": 4}, {"difference": 1, "demean": True}])
def test_intervals_cover_a_known_truth(options):
    hits = []
    for seed in range(60):
        x = ts.tenAR_sim(66, (2, 3), 1, 1, 0.5, "iid", seed=seed) + 0.3
        x = x.cumsum(axis=0) if "difference" in options else x + 0.2 * TIME[:66, None, None]
        result = ts.forecast(ts.tenAR_est(x[:60], method="VAR", **options), 6)
        hits.append((result.lower < x[60:]) & (x[60:] < result.upper))
    assert_allclose(np.mean(hits, axis=(0, 2, 3)), 0.95, atol=0.035)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"trend": 7}, "trend must"),
        ({"season": "auto"}, "needs dates"),
        ({"season": 1.5}, "at least 2"),
        ({"season": 100}, "too short for season=100"),
        ({"difference": -1}, "difference must"),
        ({"difference": 159}, "too short"),
        ({"transform": "sqrt"}, "transform must"),
        ({"transform": "log"}, "needs values above 0"),
        ({"z": Z[:5]}, "one row per time point"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.tenAR_est(NOISE[:T], **options)


def test_a_forecast_asks_for_its_regressors_and_an_exact_trend_is_refused():
    with pytest.raises(ts.InputError, match="next 2 row"):
        ts.predict(ts.tenAR_est(NOISE, z=Z), 2)
    with pytest.raises(ts.InputError, match="nothing of xx is left"):
        ts.tenAR_est(TIME[:, None, None] * UNITS, trend=1)


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_pooled_seasons_are_nearer_to_a_shape_that_the_cells_share(gaps):
    rng = np.random.default_rng(5)
    shared = rng.standard_normal((24, 1, 1)) * rng.uniform(0.5, 2, (6, 5))
    own = 30 * rng.standard_normal((24, 6, 5))
    units = 10.0 ** rng.integers(-2, 3, (6, 5))

    def error(pattern, pool):
        xx = np.tile(pattern, (5, 1, 1)) + np.random.default_rng(6).standard_normal((120, 6, 5))
        xx[np.random.default_rng(7).random(xx.shape) < gaps] = np.nan
        fit = ts.poolAR_est(xx * units, P=0, season=24, pool_season=pool, allow_missing=True)
        return np.mean((ts.predict(fit, 24) / units - pattern) ** 2)

    assert error(shared, True) < 0.35 * error(shared, False)
    assert error(own, True) < 1.05 * error(own, False)
    with pytest.raises(ts.InputError, match="pool_season=True needs season"):
        ts.poolAR_est(own, pool_season=True)


@pytest.mark.parametrize(
    "options", [{}, {"difference": 4}, {"clean_outliers": True}, {"season": 4}]
)
@pytest.mark.parametrize("kind", ["trend", "walk", "shift"])
def test_a_late_regressor_is_not_credited_with_a_trend(kind, options):
    rng, time = np.random.default_rng(0), np.arange(80)[:, None, None]
    noise, z = 5 * rng.standard_normal((80, 3, 4)), np.isin(time.ravel(), [60, 64, 70, 75]) * 1.0
    level = {"trend": 2 * time, "walk": (noise[::-1] + 2).cumsum(axis=0), "shift": 90 * (time > 55)}
    fit = ts.smooth_est(100 + noise + level[kind] + 20 * z[:, None, None], z=z, **options)
    assert abs(fit.effects.mean() - 20) < 3.5


def test_a_peak_that_recurs_in_a_long_season_is_forecast_and_stored(tmp_path):
    x, length = np.random.default_rng(0).standard_normal((300, 2, 3)), 52.18
    weeks = np.floor(30.6 + length * np.arange(6)).astype(int)
    x[weeks, 0] += 20
    x[100, 1] += 20
    fit = ts.poolAR_est(x[:280], P=0, season=length, clean_outliers=True)
    assert np.argwhere(ts.predict(fit, 52) > 5).tolist() == [
        [weeks[-1] - 280, 0, k] for k in range(3)
    ]
    assert fit.outliers.query("observed > 10")["time"].tolist() == [100] * 3
    ts.write_rds(fit, tmp_path / "fit.rds")
    assert_allclose(ts.predict(ts.read_rds(tmp_path / "fit.rds"), 52), ts.predict(fit, 52))


def test_noise_has_no_recurring_peak():
    x = np.random.default_rng(0).standard_t(5, (1100, 4, 5))
    assert ts.poolAR_est(x, P=0, season=365.25).sample.terms == 13


def test_the_transforms_that_take_any_value():
    x = np.exp(XX / np.abs(XX).max())
    assert_allclose(
        ts.predict(ts.smooth_est(x, transform="signed sqrt"), 2),
        ts.predict(ts.smooth_est(x**0.5), 2) ** 2,
    )
    x[3, 0, 0] = 0
    found = ts.forecast(ts.poolAR_est(x, P=0, demean=True, transform="log if positive"))
    assert_allclose(found.mean[0, 0, 0], x[:, 0, 0].mean())
    assert_allclose(found.mean[0, 1], np.exp(np.log(x[:, 1]).mean(axis=0)))
