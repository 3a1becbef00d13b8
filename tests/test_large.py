"""Work that would exhaust memory: done in a smaller form, or refused before it starts."""

import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest

import tensorts as ts
from tensorts.factors import long_modes
from tensorts.models.factor.presence import has_factor
from tensorts.numerics.sample import Numbers
from tests.helpers import close, covariates, labelled, series


@contextmanager
def at_most(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 1e6 * megabytes
    finally:
        tracemalloc.stop()


def factors(n, *dims):
    """Two of them, with loadings of rank one in each mode."""
    rng = np.random.default_rng(0)
    x = ts.tenAR_sim(n, (2,), 1, 1, 0.8, seed=1, A=[[[np.diag([0.8, 0.7])]]])
    for size in dims:
        x = x[..., None, :] * rng.standard_normal((size, 2))
    return 2 * x.sum(axis=-1) + rng.standard_normal((n, *dims))


@pytest.mark.parametrize("dims", [(150,), (300, 3), (2, 200, 2)])
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "TOPUP", "h0": 2}, {"h0": 0, "iter": False}, {"loss": "huber"}],
    ids=str,
)
def test_a_long_mode_gives_the_fit_of_the_square_matrices(dims, options, monkeypatch):
    x, ranks = factors(20, *dims), [2] * len(dims)
    square = ts.tenFM_est(ts.as_series(x), ranks, **options)
    monkeypatch.setattr(long_modes, "LONG", 50)
    assert long_modes.is_long(20, dims, int(np.argmax(dims)))
    thin = ts.tenFM_est(ts.as_series(x), ranks, **options)
    close(thin.x_hat, square.x_hat, 1e-7)
    for ours, theirs in zip(thin.eigenvalues, square.eigenvalues):
        close(ours, theirs, 1e-7)


def test_ranks_beyond_the_span_of_the_data_stay_orthonormal():
    (q,) = ts.tenFM_est(ts.as_series(factors(10, 1200)), 15).Q
    close(q.T @ q, np.eye(15))


@pytest.mark.parametrize("dims", [(20000,), (6000, 3)])
def test_factor_models_on_a_long_mode_need_little_memory(dims):
    x, ranks = factors(60, *dims), [2] * len(dims)
    holey = np.where(np.random.default_rng(1).random(x.shape) < 0.05, np.nan, x)
    with at_most(300):
        assert ts.tenFM_rank(x, rank="ER").factor_num[0] == 2
        assert ts.tenCP_rank(x).factor_num == 2
        fits = [ts.tenFM_est(x, ranks), ts.tenFM_est(holey, ranks, allow_missing=True)]
        fits += [ts.tenCP_est(x, 2)] if len(dims) > 1 else []
    for fit in fits:  # What is left is the noise, of variance 1.
        assert 0.9 < np.mean((x - fit.x_hat) ** 2) < 1.1


def test_a_long_mode_of_noise_has_no_factor():
    noise = (Numbers(ts.rnorm((20, 1100), seed=seed)) for seed in range(40))
    assert sum(has_factor(each, 1) for each in noise) <= 3
    assert has_factor(Numbers(ts.rnorm((20, 1100), seed=1) + 0.1 * factors(20, 1100)), 1)


def test_a_pooled_model_on_a_long_mode_needs_no_dense_matrix():
    with at_most(200):
        assert ts.predict(ts.poolAR_est(factors(30, 8000, 2)), 2).shape == (2, 8000, 2)


FIT, XX = ts.tenAR_est(series()), series()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        *(
            (lambda f=f: f(FIT, 10**9), r"n_ahead=1000000000.*limit of 1.1 GB")
            for f in (ts.predict, ts.forecast, ts.predict_parts, ts.simulate)
        ),
        (lambda: ts.fevd(FIT, 10**9, mode=0), "limit of 1.1 GB"),
        (lambda: ts.forecast(FIT, 2.5), "n_ahead must be a whole number"),
        (lambda: ts.predict(ts.tenAR_est(labelled(XX)), 10**6), "passes the last date"),
        (lambda: ts.tenAR_est(XX, P=10**9), "P is a number of lags.*at most 1000000"),
        (lambda: ts.tenAR_est(XX, P=10**9, method="VAR"), "at most 1000000"),
        (lambda: ts.poolAR_est(XX, P=10**9), "at most 1000000"),
        (lambda: ts.tenAR_select(XX, 10**9), "P_max is"),
        (lambda: ts.MARAC_est(XX, covariates(), Q=10**9), "Q is"),
        (lambda: ts.MARAC_select(XX, covariates(), 10**9), "P_max is"),
        (lambda: ts.backtest(XX, [("iAR", {"P": 10**9})]), "at most 1000000"),
        (lambda: ts.predict(ts.tenFM_est(XX, (1, 1)), P=10**9), "at most 1000000"),
        (lambda: ts.tenAR_sim(100, (2, 2), 1, 10**5, 0.5), "at most 1000"),
        (lambda: ts.matECM_sim(100, (2, 2), (1, 1), P=10**5), "at most 99"),
    ],
)
def test_a_huge_horizon_or_order_is_refused_before_any_work(call, message):
    with at_most(10), pytest.raises((ts.TooLargeError, ts.InputError), match=message):
        call()


def test_granger_is_refused_before_any_standard_error_is_approximated():
    fit = ts.tenAR_est(ts.rnorm((40, 150, 150), seed=1), tol=1e9)
    with at_most(10), pytest.raises(ts.TooLargeError, match="granger needs.*limit of 1.1 GB"):
        ts.granger(fit)


def test_impute_refuses_before_it_builds_the_noise_covariance():
    xx = ts.rnorm((20, 70, 70), seed=1)
    fit = ts.tenAR_est(xx, method="MLE", tol=1e9, allow_missing=True)
    xx[5, 0, 0] = np.nan
    with at_most(20), pytest.raises(ts.TooLargeError, match="4900 cells"):
        ts.impute(fit, xx=xx)


@pytest.mark.parametrize(
    "estimate",
    [
        lambda xx: ts.poolAR_est(xx, P=2, demean=True, stationary=True, allow_missing=True),
        lambda xx: ts.poolAR_est(xx, difference=1, season=4, allow_missing=True),
        lambda xx: ts.smooth_est(xx, allow_missing=True),
        ts.auto_est,
    ],
)
def test_impute_smooths_in_groups_where_all_cells_at_once_would_not_fit(estimate):
    rng = np.random.default_rng(2)
    truth = rng.standard_normal((80, 10, 12)).cumsum(axis=0) + rng.standard_normal((80, 10, 12))
    hidden = rng.random(truth.shape) < 0.05
    fit = estimate(np.where(hidden, np.nan, truth))
    found = [ts.impute(fit)]
    ts.set_memory_limit(2e6)
    found.append(ts.impute(fit))
    whole, grouped = (np.mean((each.mean - truth)[hidden] ** 2) for each in found)
    assert whole != grouped < 1.1 * whole < 2.6
    assert 0.9 < np.median(found[1].se[hidden] / found[0].se[hidden]) < 1.25
