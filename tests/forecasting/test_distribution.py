"""Paths, quantiles, true means and the shape of the errors."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tensorts as ts
from tensorts.forecasting.errors import is_skewed
from tests.designs.totals import draw, fitted
from tests.helpers import every_model, fit_of, labelled, series


@every_model
def test_paths_follow_the_forecast_and_carry_its_labels(name):
    fit = fit_of(name, labelled(series() + 5), demean=True)
    z = {"z": np.ones((2, 2))} if name == "MARAC" else {}
    result = ts.forecast(fit, 3, quantiles=[0.9, 0.1], **z)
    paths = ts.simulate(fit, 3, 4000, seed=1, **z)
    assert paths.dims == ("path", *result.mean.dims)
    assert result.quantiles.dims == ("quantile", *result.mean.dims)
    assert abs((paths.mean("path") - result.mean) / result.se).max() < 0.07
    assert_allclose(
        (paths < result.quantiles).mean("path").transpose("quantile", ...)[0], 0.9, atol=0.02
    )
    assert_allclose(result.quantiles.sel(quantile=0.1), ts.forecast(fit, 3, 0.8, **z).lower)


@pytest.mark.parametrize("method", ["normal", "empirical"])
def test_paths_have_the_correlations_of_the_dense_formula(method):
    x = ts.tenAR_sim(2000, (2, 2), 1, 1, 0.8, "mle", seed=2)
    rows, fit = x.reshape(len(x), 4), ts.tenAR_est(x, method="VAR")
    slopes = np.linalg.lstsq(rows[:-1], rows[1:])[0].T
    noise = np.cov((rows[1:] - rows[:-1] @ slopes.T).T)
    powers = [
        [np.linalg.matrix_power(slopes, max(i - j, 0)) * (i >= j) for j in range(3)]
        for i in range(3)
    ]
    covariance = np.block(powers) @ np.kron(np.eye(3), noise) @ np.block(powers).T
    sizes = np.sqrt(covariance.diagonal())
    paths = ts.simulate(fit, 3, 20_000, method=method, seed=1).reshape(-1, 12)
    assert_allclose(np.corrcoef(paths.T), covariance / np.outer(sizes, sizes), atol=0.03)
    assert_allclose(paths.std(axis=0), sizes, rtol=0.04)


def test_paths_are_seeded_and_follow_new_data_and_regressors():
    z = (np.arange(120) % 7 == 0) * 1.0
    x = ts.tenAR_sim(120, (2, 3), 1, 1, 0.8, seed=1) + 50 * z[:, None, None]
    fit = ts.tenAR_est(x[:100], z=z[:100], demean=True)
    options = {"xx": x[:110], "z": z[:113]}
    paths = ts.simulate(fit, 3, 2000, seed=1, **options)
    assert_allclose(paths.mean(axis=0), ts.predict(fit, 3, **options), atol=0.15)
    assert np.array_equal(paths, ts.simulate(fit, 3, 2000, seed=1, **options))
    assert (ts.simulate(fit, 3, 1, **options) != ts.simulate(fit, 3, 1, **options)).all()


@pytest.mark.parametrize("model", ["pooled", "auto"])
def test_paths_of_counts_are_not_negative_and_keep_the_mean_and_the_variance(model):
    past, _ = draw("counts", 200, 0)
    fit = fitted("counts", model, past)
    paths, result = ts.simulate(fit, 4, 4000, seed=1), ts.forecast(fit, 4, quantiles=0.9)
    assert paths.min() == 0 and ts.simulate(fit, 4, nonnegative=False, seed=1).min() < 0
    assert_allclose(paths.mean(), result.mean.mean(), rtol=0.02)
    assert_allclose(paths.std(axis=0).mean(), result.se.mean(), rtol=0.05)
    assert_allclose((paths <= result.quantiles[0]).mean(), 0.9, atol=0.002)


def test_wide_frames_need_no_matrix_of_cells_by_cells():
    x = np.random.default_rng(0).exponential(size=(40, 100, 100))
    fit = ts.poolAR_est(x, demean=True)
    tracemalloc.start()
    ts.simulate(fit, 1, 10, method="normal", seed=1), ts.forecast(fit, 1, sum_over=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * x[0].size ** 2 / 4


def test_the_true_mean_under_a_logarithm_is_the_lognormal_one():
    logs = series()
    plain, fit = ts.forecast(ts.tenAR_est(logs), 3), ts.tenAR_est(np.exp(logs), transform="log")
    assert_allclose(ts.forecast(fit, 3).mean, np.exp(plain.mean), rtol=1e-6)
    expected = np.exp(plain.mean + plain.se**2 / 2)
    assert_allclose(ts.forecast(fit, 3, true_mean=True).mean, expected, rtol=1e-6)
    assert_allclose(ts.forecast(fit, 3, sum_over=0).mean, expected.sum(axis=1), rtol=1e-6)


@pytest.mark.parametrize("signs", [1, -1, np.array([1, -1, 1])])
@pytest.mark.parametrize("hidden", [0, 0.1])
def test_skewed_noise_gives_asymmetric_intervals_by_default(signs, hidden):
    rng = np.random.default_rng(0)
    x = signs * (rng.exponential(size=(1500, 2, 3)) - 1)
    fit = ts.poolAR_est(np.where(rng.random(x.shape) < hidden, np.nan, x), allow_missing=True)
    result, ends = ts.forecast(fit), stats.expon.ppf([0.025, 0.975]) - 1
    assert result.method == "empirical" and ts.forecast(fit, method="normal").method == "normal"
    found = np.sort(signs * np.array([result.lower, result.upper]), axis=0)
    assert_allclose(found.reshape(2, -1).mean(axis=1), ends, atol=0.25)


@pytest.mark.parametrize(("cells", "correlation"), [(1, 0), (12, 0), (12, 0.9), (100, 0.3)])
def test_the_test_of_skewness_has_size_and_power(cells, correlation):
    rng = np.random.default_rng(0)

    def share(sample, n):
        noise = (sample((200, n, k)) for k in (1, cells))
        panels = correlation**0.5 * next(noise) + (1 - correlation) ** 0.5 * next(noise)
        return np.mean([is_skewed(rows) for rows in panels])

    for n in 30, 200:
        assert share(rng.standard_normal, n) <= 0.01
        assert share(lambda size: rng.standard_t(3, size), n) <= 0.02
    assert share(lambda size: rng.exponential(size=size), 200) > 0.95


@pytest.mark.parametrize("quantiles", [[], [0, 0.5], [10, 90], [[0.1]], "median", [np.nan]])
def test_bad_quantiles_are_refused(quantiles):
    with pytest.raises((ts.InputError, TypeError), match="quantiles"):
        ts.forecast(fit_of("VAR"), quantiles=quantiles)


def test_bad_requests_for_paths_are_refused():
    with pytest.raises(ts.InputError, match="n_paths"):
        ts.simulate(fit_of("VAR"), 2, 0)
    with pytest.raises(ts.InputError, match="method"):
        ts.simulate(fit_of("VAR"), method="bootstrap")
    with pytest.raises(ts.TooLargeError, match="smaller n_paths"):
        ts.simulate(fit_of("VAR"), 1000, 10**6)


def test_a_backtest_scores_the_quantiles_of_forecast():
    x, probabilities = series(), np.array([0.1, 0.5, 0.8])
    n = len(x) - 6
    table = ts.backtest(x, ["VAR", "RW"], n, 2, quantiles=probabilities, level=0.9)
    losses = []
    for t in range(n, len(x) - 1):
        found = ts.forecast(ts.tenAR_est(x[:t], method="VAR"), 2, quantiles=probabilities)
        misses = (x[t + 1] - found.quantiles[:, 1]).T
        losses.append(np.maximum(probabilities * misses, (probabilities - 1) * misses))
    assert_allclose(table.loc["VAR", "quantile_loss"], np.mean(losses))
    alone = ts.backtest(x, ["VAR", "RW"], n, 2, quantiles=probabilities)
    assert alone.by_step("scaled_quantile_loss").equals(table.by_step("scaled_quantile_loss"))
    assert table["MSIS"].equals(ts.backtest(x, ["VAR", "RW"], n, 2, level=0.9)["MSIS"])
    difference = ts.dm_test(alone, "VAR", "RW", loss="quantile", step=1, scaled=False).difference
    assert_allclose(difference, -alone.by_step("quantile_loss").diff(axis=1).iloc[0, 1])
    with pytest.raises(ts.InputError, match="run backtest with quantiles"):
        ts.backtest(x, ["RW"]).by_step("quantile_loss")
