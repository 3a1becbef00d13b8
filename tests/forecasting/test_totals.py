import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tensorts as ts
from tests.designs.totals import coverage

VALUES = ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, "mle", seed=1)
MONTHS = pd.period_range("2000-01", periods=200, freq="M")
XX = xr.DataArray(VALUES, {"month": MONTHS, "state": ["a", "b"], "trade": list("xyz")})


def test_totals_have_the_standard_error_of_the_dense_formula():
    x = ts.tenAR_sim(3000, (2, 3), 1, 1, 0.7, "mle", seed=1)
    rows, add = x.reshape(len(x), 6), np.kron(np.eye(2), np.ones(3))
    slopes = np.linalg.lstsq(rows[:-1], rows[1:])[0].T
    noise = np.cov((rows[1:] - rows[:-1] @ slopes.T).T)
    variances = [np.diag(add @ each @ add.T) for each in (noise, noise + slopes @ noise @ slopes.T)]
    fit = ts.tenAR_est(x, method="VAR")
    result = ts.forecast(fit, 2, sum_over=1)
    assert_allclose(result.se**2, variances, rtol=0.04)
    assert_allclose(result.mean, ts.predict(fit, 2).sum(axis=2))
    assert_allclose(result.upper - result.mean, result.mean - result.lower)


@pytest.mark.parametrize("method", ["auto", "empirical", "bootstrap"])
def test_modes_are_named_or_counted_and_the_rest_keep_their_labels(method):
    fit, options = ts.tenAR_est(XX), {"method": method, "n_boot": 10, "quantiles": [0.025]}
    result = ts.forecast(fit, 3, sum_over="state", **options)
    assert result.upper.identical(ts.forecast(fit, 3, sum_over=[0], **options).upper)
    assert result.quantiles.dims == ("quantile", "month", "trade")
    assert_allclose(result.quantiles[0], result.lower)
    xr.testing.assert_allclose(result.history, XX[-40:].sum("state"))
    whole = ts.forecast(fit, 3, sum_over=("trade", 0), **options)
    assert whole.mean.dims == ("month",) and whole.mean.month[0] == MONTHS[-1] + 1
    assert len(ts.plot_forecast(result).axes) == 3 and len(ts.plot_forecast(whole).axes) == 1


def test_a_cell_that_was_never_observed_is_left_out():
    x = VALUES.copy()
    x[:, 0, 0] = x[:, :, 2] = x[-1, 1, 1] = np.nan
    fit = ts.poolAR_est(x, allow_missing=True)
    result, cells = ts.forecast(fit, 2, sum_over=0), ts.forecast(fit, 2)
    assert_allclose(result.mean[:, :2], np.nansum(cells.mean, axis=1)[:, :2])
    assert_allclose(result.se[:, 0], cells.se[:, 1, 0], rtol=0.02)
    assert np.isnan(result.upper[:, 2]).all() and np.isnan(result.history[-1]).tolist() == [0, 1, 1]


@pytest.mark.parametrize("sum_over", ["month", 2, -1, [], (0, "state"), 0.5, True])
def test_bad_modes_are_refused(sum_over):
    with pytest.raises((ts.InputError, TypeError), match="sum_over"):
        ts.forecast(ts.tenAR_est(XX), sum_over=sum_over)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "model"), [("correlated", "pooled"), ("correlated", "auto"), ("lognormal", "pooled")]
)
def test_intervals_of_totals_cover(kind, model):
    runs = [coverage(kind, model, 200, seed) for seed in range(8)]
    for key in "rows", "all":
        assert 0.03 < np.mean([sum(run[key]) for run in runs]) < 0.08
