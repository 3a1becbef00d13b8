import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tensorts as ts

TIME = np.arange(128)[:, None, None]
UNITS = 10.0 ** np.arange(6).reshape(2, 3)
NOISE = ts.tenAR_sim(128, (2, 3), 1, 1, 0.6, "iid", seed=3)
WHOLE = UNITS * (NOISE + 0.2 * TIME + 6 * np.sin(TIME * np.pi / 2))
XX = WHOLE[:120]
FIT = ts.auto_est(XX, 4)


def test_the_printed_calls_repeat_the_forecast():
    names = vars(ts) | {"xx": XX}
    paths = [ts.predict(eval(call, names), 8) for call in FIT.calls]
    assert_allclose((FIT.cell_weights[:, None] * paths).sum(axis=0), ts.predict(FIT, 8), 1e-9)
    printed = [" ".join(repr(each).split()) for each in (FIT, ts.summary(FIT))]
    assert all(call in text for call in FIT.calls[:4] for text in printed)
    tried = " ".join(FIT.candidates["call"])
    assert all(name in tried for name in ("tenAR_est", "tenFM_est", "smooth_est", "P=0"))
    assert FIT.candidates["weight"].sum() == pytest.approx(1)


def test_it_finds_the_trend_and_the_season_in_any_units():
    result = ts.forecast(FIT, 8)
    assert np.sqrt(np.mean(((result.mean - WHOLE[120:]) / UNITS) ** 2)) < 1.5
    assert 1 < np.median(result.se[0] / UNITS) < 1.35
    assert (np.diff(result.se, axis=0) >= 0).all()
    assert_allclose(FIT.fitted + FIT.residuals, XX[-len(FIT.fitted) :])


def test_each_cell_gets_the_model_that_suits_it():
    xx = np.random.default_rng(4).standard_normal((150, 2, 4))
    xx[:, 1] = xx[:, 1].cumsum(axis=0)
    fit = ts.auto_est(xx)
    walks = fit.cell_weights[["difference=1" in call for call in fit.calls]].sum(axis=0)
    assert_allclose(fit.cell_weights.sum(axis=0), 1)
    assert walks[1].mean() > walks[0].mean() + 0.1


def test_white_noise_gets_about_the_mean():
    noise = np.random.default_rng(1).standard_t(4, (200, 4, 5))
    assert np.abs(ts.predict(ts.auto_est(noise), 3) - noise.mean(axis=0)).mean() < 0.03


def test_it_is_about_as_good_as_the_true_model():
    xx = ts.tenAR_sim(500, (3, 4), 1, 1, 0.9, "iid", seed=1)
    table = ts.backtest(xx, ["AUTO", "LSE", "iAR"], n0=400, refit_every=100)["MSE"]
    assert table["AUTO"] < 1.03 * table["LSE"] < table["iAR"]


def test_dates_missing_values_and_storage(tmp_path):
    values = np.where(np.random.default_rng(0).random(XX.shape) < 0.1, np.nan, XX)
    values[:50, 0, 0] = values[-3:, 0, 1] = values[:, 1, 2] = np.nan
    time = pd.period_range("1990Q1", periods=120, freq="Q")
    fit = ts.auto_est(xr.DataArray(values, {"time": time, "a": [1, 2], "b": list("xyz")}))
    assert fit.model.seasons == (4,)
    result, filled = ts.forecast(fit, 8), ts.impute(fit).mean.values
    assert np.isnan(result.mean.values).sum() == np.isnan(result.mean[:, 1, 2]).sum() == 8
    assert np.nanmax(np.abs((result.mean - WHOLE[120:]) / result.se)) < 3.5
    assert np.nanmean((((filled - XX) / UNITS)[50:] ** 2)[np.isnan(values[50:])]) < 2
    ts.write_rds(fit, tmp_path / "fit.rds")
    again = ts.read_rds(tmp_path / "fit.rds")
    assert repr(again) == repr(fit)
    xr.testing.assert_allclose(ts.forecast(again, 8).upper, result.upper, rtol=1e-12)


def test_an_outlying_last_frame_is_listed_and_ignored():
    outlying = XX.copy()
    outlying[-1] += 60 * UNITS
    fit = ts.auto_est(outlying, 4)
    assert (fit.outliers["time"] == 119).sum() == 6
    assert FIT.outliers.empty
    assert np.abs((ts.predict(fit, 4) - ts.predict(FIT, 4)) / UNITS).max() < 2


def test_new_data_regressors_and_responses():
    later = ts.predict(FIT, 2, xx=WHOLE[:126])
    assert np.abs((later - WHOLE[126:]) / UNITS).max() < 4
    moved = XX.copy()
    moved[-1, 0, 1] += 1
    response = ts.irf(FIT, 3, (0, 1), n_boot=0).response[1:]
    assert_allclose(ts.predict(FIT, 3, xx=moved) - ts.predict(FIT, 3), response, atol=1e-7)
    z = (np.arange(128) % 9 == 4) * 1.0
    fit = ts.auto_est(NOISE[:120] + 9 * z[:120, None, None], z=z[:120])
    assert_allclose(ts.predict(fit, 3, z=z[120:123]).mean(axis=(1, 2)), [0, 9, 0], atol=1.5)


@pytest.mark.parametrize("shape", [(10, 2, 3), (14, 1), (30, 5), (24, 2, 1, 2)])
def test_short_series_with_a_constant_cell(shape):
    xx = np.random.default_rng(2).standard_normal(shape) + 5
    if xx[0].size > 1:
        xx.reshape(len(xx), -1)[:, 0] = 3
    result = ts.forecast(ts.auto_est(xx, 12), 15)
    assert np.abs(result.mean - xx.mean(axis=0)).max() < 3
    assert np.isfinite(result.se).all()


def test_refusals():
    for options, message in [
        ({"difference": 1}, "chooses the differences"),
        ({"season": "auto"}, "needs dates"),
        ({"horizon": 0}, "horizon must"),
    ]:
        with pytest.raises(ts.InputError, match=message):
            ts.auto_est(XX, **options)
    with pytest.raises(ts.InputError, match="at least 10"):
        ts.auto_est(XX[:9])
    with pytest.raises(ts.InputError, match="n_boot=0"):
        ts.irf(FIT)
