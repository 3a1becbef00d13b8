"""Third-party data sets as real input. Each test skips where its file is absent."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import tensorts as ts
from tensorts_compat import compare
from tests.helpers import close, real_file
from vignettes.portfolios import read_portfolios


def portfolios():
    return read_portfolios(real_file("32_Portfolios_ME_BEME_OP_2x4x4.csv"), 32)


def taxi():
    return ts.as_series(loadmat(real_file("nyc_taxi.mat"))["tensor"], time=-1)


def employment():
    return ts.read_rds(real_file("xx_diff_tensor.rds"))


def market_adjusted():
    return ts.read_rdata(real_file("value_weight_tensor.rda"))["value_weight_tensor"]


def weather():
    return ts.as_series(ts.read_rdata(real_file("weather.rda"))["weather"], time=-1)


def oecd():
    names = "cpiextended", "gdpextended", "longir", "prodextended"
    table = pd.concat(pd.read_csv(real_file(f"oecd/{n}.csv")).assign(item=n) for n in names)
    return ts.as_series(table, "Period", ["item", "Location"], "Value").diff("time")


def hundred():
    return read_portfolios(real_file("100_Portfolios_10x10.CSV"), 100)


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize(
    ("load", "shape"),
    [
        (portfolios, (750, 2, 4, 4)),
        (employment, (432, 3, 3)),
        (market_adjusted, (576, 10, 10)),
        (oecd, (115, 4, 5)),
    ],
)
def test_autoregressions_fit(load, shape, method):
    fit = ts.tenAR_est(load(), method=method, demean=True, search=True)
    assert fit.data.shape == shape and fit.stationary and (fit.tidy().se > 0).all()
    assert np.isfinite(ts.forecast(fit, 2).upper).all()


def test_the_var_of_the_portfolios_has_rs_error():
    xx = portfolios().sel(time=slice(None, "2018-12"))
    assert ts.backtest(xx, "VAR", 450).MSE.item() == pytest.approx(38.81, abs=0.005)


def test_taxi_counts_do_not_overflow():
    xx = taxi()
    fit = ts.tenFM_est(xx, (3, 3))
    assert xx.dtype == np.uint16
    close(fit.Ft, ts.tenFM_est(xx.astype(float), (3, 3)).Ft)


def test_missing_values_are_counted():
    assert weather().shape == (136, 5, 12)
    for xx, count in (weather(), 101), (hundred().sel(time=slice("1979", "2019")), 113):
        with pytest.raises(ts.InputError, match=f"{count} NaN"):
            ts.tenAR_est(xx)


def complete_hundred():
    return ts.as_series(hundred().dropna("time"), allow_gaps=True)


def complete_weather():
    xx = weather().dropna("time").values
    return (xx - xx.mean(axis=0)) / xx.std(axis=(0, 2))[:, None]


REAL_CASES = {
    "portfolios LSE": ("tenAR_est", portfolios, {}),
    "portfolios MLE": ("tenAR_est", portfolios, {"method": "MLE"}),
    "employment LSE": ("tenAR_est", employment, {"P": 2}),
    "employment MLE": ("tenAR_est", employment, {"method": "MLE"}),
    "employment RRMLE": ("matAR_RR_est", employment, {"method": "RRMLE", "k1": 2, "k2": 2}),
    "oecd MLE": ("tenAR_est", oecd, {"method": "MLE"}),
    "oecd RRLSE": ("matAR_RR_est", oecd, {"method": "RRLSE", "k1": 2, "k2": 3}),
    "weather LSE": ("tenAR_est", complete_weather, {}),
    # A corner, because R stops on the whole grid, whose returns are collinear.
    "market-adjusted RRLSE": (
        "matAR_RR_est",
        lambda: market_adjusted()[:, :6, :6],
        {"method": "RRLSE", "k1": 2, "k2": 2},
    ),
    "market-adjusted TOPUP": ("tenFM_est", market_adjusted, {"r": (2, 2), "method": "TOPUP"}),
    "hundred TIPUP": ("tenFM_est", complete_hundred, {"r": (2, 2)}),
    "taxi TIPUP": ("tenFM_est", taxi, {"r": (3, 3)}),
    "taxi rank": ("tenFM_rank", taxi, {"rank": "ER"}),
}


@pytest.mark.slow
@pytest.mark.live
@pytest.mark.parametrize("key", REAL_CASES)
@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:1 cell.s. of xx are constant")  # In the weather.
def test_r_agrees(key):
    name, load, options = REAL_CASES[key]
    report = compare(name, load(), **options)
    assert report.ok, report
