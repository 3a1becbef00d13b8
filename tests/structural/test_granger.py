"""Granger tests against statsmodels, the fits' own errors and a known truth."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import tensorts as ts

A = np.array([[0.7, 0, 0], [0.4, 0.6, 0], [0, 0, 0.5]])  # Row 0 causes row 1 alone.


def simulate(seed, n=200, signal=1):
    xx = np.random.default_rng(seed).standard_normal((n, 3, 2))
    for t in range(1, n):
        xx[t] += signal * A @ xx[t - 1] @ [[0.9, 0.2], [0, 0.8]]
    return xx


XX = simulate(0)
Z = np.random.default_rng(1).standard_normal((200, 1))
FITS = {
    "LSE": lambda: ts.tenAR_est(XX),
    "MLE": lambda: ts.tenAR_est(XX, method="MLE"),
    "PROJ": lambda: ts.tenAR_est(XX, method="PROJ"),
    "MAR": lambda: ts.matAR_RR_est(XX, method="LSE"),
    "RRMLE": lambda: ts.matAR_RR_est(XX, method="RRMLE", k1=2, k2=2),
    "MARAC": lambda: ts.MARAC_est(XX, Z, lambda_=0.01),
}


@pytest.mark.parametrize(("mode", "causing", "caused"), [(0, 1, 2), (0, [1, 2], 0), (1, 1, 0)])
def test_a_var_gives_the_tests_of_statsmodels(mode, causing, caused):
    peer, rows = VAR(XX.reshape(200, 6)).fit(2, trend="n"), np.indices((3, 2))[mode].ravel()
    cells = [np.flatnonzero(np.isin(rows, group)).tolist() for group in (caused, causing)]
    wald, f = (peer.test_causality(*cells, kind=kind) for kind in ("wald", "f"))
    found = ts.granger(ts.tenAR_est(XX, P=2, method="VAR"), mode, causing, caused)
    assert_allclose(
        found.iloc[0, 2:5].tolist(), [wald.test_statistic, wald.df, f.pvalue], rtol=1e-9
    )


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("mode", [0, 1])
def test_one_entry_gives_the_square_of_its_t_ratio(name, mode):
    fit = FITS[name]()
    table = fit.tables()[mode]
    plain, robust = (ts.granger(fit, mode, 0, 1, robust=r).statistic[0] for r in (False, True))
    assert plain == pytest.approx((table.estimate / table.sd)[1, 0] ** 2, rel=0.02)
    error = fit.tested_tables(robust=True)[mode].sd[1, 0]
    assert 1 <= robust / (table.estimate[1, 0] / error) ** 2 < 1.1  # That error is widened.


def test_terms_and_lags_are_tested_together_by_cov():
    fit = ts.tenAR_est(XX, P=2)
    entries, at = np.array([lag[0][1][0, 1] for lag in fit.A]), [11, 24]
    expected = entries @ np.linalg.solve(fit.cov[np.ix_(at, at)], entries)
    assert ts.granger(fit, 1, 1, 0).statistic[0] == pytest.approx(expected, rel=1e-8)


def test_the_robust_var_statistic_is_that_of_hc3():
    from statsmodels.api import OLS

    xx = XX[:, :, :1]
    peer = OLS(xx[1:, 1, 0], xx[:-1, :, 0]).fit(cov_type="HC3")
    found = ts.granger(ts.tenAR_est(xx, method="VAR"), 0, 0, 1, robust=True)
    assert found.statistic[0] == pytest.approx(peer.tvalues[0] ** 2 * 199 / 196)


@pytest.mark.parametrize("robust", [False, True])
def test_size_and_power(robust):
    fits = [ts.tenAR_est(simulate(seed)) for seed in range(40)]
    rejected = np.mean([ts.granger(fit, robust=robust).p_value < 0.05 for fit in fits], axis=0)
    assert rejected[0] == 1
    assert 0.015 < rejected[1:].mean() < 0.09


def test_white_noise_is_no_more_significant_than_its_term():
    fits = [ts.tenAR_est(simulate(seed, signal=0), niter=1000) for seed in range(5)]
    tables = list(map(ts.granger, fits))
    assert max(table.statistic.max() for table in tables) > 3.84  # Significant at face value.
    for fit, table in zip(fits, tables):
        assert table.p_value.min() >= ts.term_test(fit).p_value[0]


def test_labels_and_missing_values():
    xx = xr.DataArray(XX.copy(), {"land": list("abc"), "k": [1, 2]}, ("time", "land", "k"))
    xx[::7, 0, 0] = np.nan
    fit = ts.tenAR_est(xx, allow_missing=True)
    table = ts.granger(fit, "land", causing="a")
    assert table.caused.tolist() == ["b", "c"]
    assert_allclose(table.statistic, (fit.A[0][0][0] / fit.sd[0][0][0])[1:, 0] ** 2)
    with pytest.raises(ts.InputError, match="position or a label"):
        ts.granger(fit, "k", causing=1)
    robust = ts.granger(fit, "land", causing="a", robust=True)
    assert_allclose(robust.statistic, table.statistic, 0.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.granger(ts.tenFM_est(XX, (1, 1))), "no standard errors"),
        (lambda: ts.granger(ts.tenAR_est(XX), 0, [0, 1], 1), "different rows"),
        (lambda: ts.granger(ts.tenAR_est(XX), 0, [0, 0], 1), "none twice"),
        (lambda: ts.granger(ts.tenAR_est(XX), 0, caused="x"), "caused"),
    ],
)
def test_errors_name_their_cause(call, message):
    with pytest.raises(ts.InputError, match=message):
        call()
