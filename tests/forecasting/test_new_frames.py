"""`xx` with just the frames that follow the fit."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tensorts as ts
from tests.helpers import covariates, labelled, series

XX = 20 + labelled(series()[:100])
Z = pd.DataFrame(covariates(102), pd.date_range("2000-01-01", periods=102, freq="MS"))
FITS = {
    "lags": lambda xx: ts.tenAR_est(xx, lags=[1, 12], demean=True),
    "prepared": lambda xx: ts.poolAR_est(xx, season=12, difference=(1, 12), transform="log"),
    "smoothing": ts.smooth_est,
    "factors": lambda xx: ts.tenFM_est(xx, (2, 2), trend=1),
    "auto": ts.auto_est,
}


@pytest.mark.parametrize("name", FITS)
def test_new_frames_give_the_forecast_of_the_whole_series(name):
    fit = FITS[name](XX[:96])
    whole = ts.forecast(fit, 3, xx=XX[:98])
    for new in XX[96:98], XX[93:98], XX[96:98].transpose("m1", ...)[::-1, ::-1]:
        found = ts.forecast(fit, 3, xx=new)
        for key in "mean", "upper", "history":
            xr.testing.assert_allclose(found[key], whole[key], rtol=1e-12)
    xr.testing.assert_equal(ts.predict(fit, xx=XX[96]), ts.predict(fit, xx=XX[:97]))


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("1990Q1", periods=100, freq="Q"),
        pd.Index(np.arange(1901, 2001), name="year"),
        pd.date_range("2015-01-31", periods=100, freq="ME").strftime("%Y%m").astype(int),
        pd.bdate_range("2024-08-19", periods=102).delete([30, 97]),
        pd.date_range("2024-03-27", periods=100, freq="h", tz="Europe/Oslo"),
    ],
    ids=["quarters", "years", "codes", "trading days", "hours"],
)
def test_on_any_calendar_and_in_a_plain_table(times):
    table = XX[:, 0].to_pandas().set_axis(times)
    fit = ts.poolAR_est(table[:96], P=4, demean=True)
    np.testing.assert_array_equal(ts.predict(fit, xx=table[96:97]), ts.predict(fit, xx=table[:97]))
    with pytest.raises(ts.InputError, match="too short.*earlier frames.*come next, after"):
        ts.predict(fit, xx=table[99:] if times.dtype.kind != "M" else table[:1])


def test_regressors_need_only_the_new_rows():
    fit = ts.poolAR_est(XX[:96], P=3, demean=True, z=Z[:96])
    expected = ts.predict(fit, 2, xx=XX[:98], z=Z[:100])
    for z in Z[96:100], Z[96:100].to_numpy(), Z[:100]:
        xr.testing.assert_equal(ts.predict(fit, 2, xx=XX[96:98], z=z), expected)
    with pytest.raises(ts.InputError, match="different time index"):
        ts.predict(fit, 2, xx=XX[96:98], z=Z[97:101])


def test_skipped_times_are_missing_if_the_fit_allows_that():
    fit, holey = ts.tenAR_est(XX[:96], P=2, demean=True, allow_missing=True), XX.copy()
    holey[96:98], holey[99, 0, 0] = np.nan, np.nan
    xr.testing.assert_allclose(ts.predict(fit, xx=holey[98:]), ts.predict(fit, xx=holey))
    xr.testing.assert_allclose(ts.impute(fit, xx=holey[98:]).se, ts.impute(fit, xx=holey).se[98:])


def test_another_series_at_the_same_times_stands_alone():
    fit, other = ts.smooth_est(XX[:96]), XX[40:] + 5
    np.testing.assert_array_equal(ts.predict(fit, xx=other), ts.predict(fit, xx=other.values))
    assert len(ts.predict(ts.poolAR_est(XX[:60], demean=True), xx=XX[60:], rolling=True)) == 20
