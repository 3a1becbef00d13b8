from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import tensorts as ts
from tests.helpers import close, companion, every_model, fit_of, labelled, phi, series, vec


def statsmodels_var():
    return VAR(vec(series())).fit(2, trend="n")


def test_var_intervals_match_statsmodels():
    result = ts.forecast(fit_of("VAR"), 4, level=0.8)
    expected = statsmodels_var().forecast_interval(vec(series()), 4, alpha=0.2)
    width = stats.norm.ppf(0.9) * np.array([0, -1, 1])[:, None, None]
    close(vec(result.mean) + width * vec(result.noise_se), expected)
    close(
        [vec(result[key]) for key in ("mean", "lower", "upper")],
        vec(result.mean) + width * vec(result.se),
    )


@pytest.mark.parametrize("t", [300, 11], ids=["by covariance", "by residuals"])
@pytest.mark.filterwarnings("ignore:.*is explosive")
def test_tenar_standard_errors_are_the_dense_recursion(t):
    fit = ts.tenAR_est(series()[:t], P=2, niter=10000)
    weights = [np.linalg.matrix_power(companion(phi(fit.A)), j)[:12, :12] for j in range(4)]
    variances = np.cumsum([np.diag(w @ fit.Sig @ w.T) for w in weights], axis=0)
    close(vec(ts.forecast(fit, 4).noise_se), np.sqrt(variances))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.period_range("2001Q1", periods=30, freq="Q"), pd.Period("2008Q3")),
        (pd.date_range("2001-01-31", periods=30, freq="ME"), pd.Timestamp("2003-07-31")),
        (
            pd.date_range("2001-01-15", periods=30, freq=pd.DateOffset(months=1)),
            pd.Timestamp("2003-07-15"),
        ),
        (pd.bdate_range("2024-01-01", periods=30), pd.Timestamp("2024-02-12")),
        (
            pd.date_range("2024-03-01", periods=30, tz="Europe/Paris"),
            pd.Timestamp("2024-03-31", tz="Europe/Paris"),
        ),
        (pd.date_range("2024-01-01", periods=30, freq="6h"), pd.Timestamp("2024-01-08 12:00")),
        (np.arange(1900, 2050, 5), 2050),
    ],
)
def test_the_time_index_continues(times, expected):
    xx = labelled(series()[:30]).assign_coords(time=pd.Index(list(times)))
    assert ts.predict(ts.tenAR_est(ts.as_series(xx)), 2).indexes["time"][0] == expected


def test_an_irregular_index_is_not_guessed():
    xx = labelled(series()[:30]).assign_coords(time=np.arange(30) ** 2)
    with pytest.warns(ts.ModelWarning, match="no regular step"):
        assert list(ts.predict(ts.tenAR_est(xx), 2).time) == [1, 2]


def test_impulse_responses_match_statsmodels():
    fit, theirs = fit_of("VAR"), statsmodels_var()
    plain = ts.irf(fit, 5, n_boot=0).response.reshape(6, 12, 12, order="F")
    close(plain, theirs.irf(5).irfs)
    # For the first cell, the generalised response is the orthogonalised one.
    close(
        vec(ts.irf(fit, 5, (0, 0), "generalised", n_boot=0).response),
        theirs.irf(5).orth_irfs[:, :, 0],
    )


@every_model
@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
def test_a_response_is_the_change_in_the_forecast(name):
    fit, bumped = fit_of(name, labelled(series())), series().copy()
    bumped[-1, 1, 2] += 1
    z = {"z": np.ones((301, 2))} if name == "MARAC" else {}
    penalised = pytest.warns(ts.ModelWarning, match="bias of the penalty")
    with penalised if name == "TSSN" else nullcontext():
        result = ts.irf(fit, 2, {"m0": "a1", "m1": "b2"}, n_boot=10)
    close(
        result.response[1:],
        ts.predict(fit, 2, bumped, **z) - ts.predict(fit, 2, series(), **z),
        1e-7,
    )
    assert (result.lower[1:] < result.upper[1:]).all() and result.response.dims[0] == "step"
