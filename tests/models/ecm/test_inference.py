"""Seasons, regressors, standard errors and tests, against statsmodels and a known truth."""

import numpy as np
import pytest
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen, select_order

import tensorts as ts
from tests.designs.common import replicate
from tests.helpers import close

RNG = np.random.default_rng(0)
Z = RNG.standard_normal((206, 2))
PLAIN = ts.matECM_sim(206, (3, 1), (1, 1), seed=1, D=np.full((3, 1), 0.3)).xx
XX = PLAIN + np.resize(RNG.standard_normal((4, 3, 1)), PLAIN.shape) + Z[:, :1, None].cumsum(axis=0)


@pytest.mark.parametrize("constant", [True, False])
def test_seasons_and_regressors_are_those_of_statsmodels(constant):
    fit = ts.matECM_est(XX[:198], (1, 1), 1, "MLE", season=4, z=Z[:198], constant=constant)
    kind = "co" if constant else "n"
    peer = VECM(XX[:198, :, 0], Z[:198], coint_rank=1, deterministic=kind, seasons=4).fit()
    close(ts.forecast(fit, 8, z=Z[198:]).mean[..., 0], peer.predict(8, exog_fc=Z[198:]), 1e-8)
    close(fit.loglik, peer.llf)
    close(fit.effects[..., 0].T, peer.det_coef[:, -2:], 1e-8)
    close(fit.sd.B[0][0], peer.stderr_gamma, 1e-6)
    close(fit.sd.G[-2:, :, 0].T, peer.stderr_det_coef[:, -2:], 1e-6)
    close(abs(fit.alpha[0] / fit.sd.alpha[0]), abs(peer.tvalues_alpha), 1e-5)
    table = ts.tidy(fit)
    close(table.se[table.matrix == "B[0][0]"], peer.stderr_gamma.ravel(), 1e-6)
    assert table.column.tolist()[-3:] == ["4: position 4", "covariate 1", "covariate 2"]


def test_the_errors_of_beta_are_those_of_statsmodels_under_our_normalisation():
    fit = ts.matECM_est(PLAIN[:, :2], (1, 1), method="MLE")
    peer = VECM(PLAIN[:, :2, 0], coint_rank=1, deterministic="co").fit()
    first, second = fit.beta[0][:, 0]  # The second is b / sqrt(1 + b^2), for statsmodels' b.
    close(fit.sd.beta[0][1, 0], abs(first) ** 3 * peer.stderr_beta[1, 0], 0.02)
    close(second / first, peer.beta[1, 0], 1e-8)


def test_seasons_stay_in_step_in_backtests_new_data_and_files(tmp_path):
    fit = ts.matECM_est(XX[:198], (1, 1), season=4)
    table = ts.backtest(XX[:201], {"ECM": {"ranks": (1, 1), "season": 4}}, 198, 3, level=0.9)
    close(np.asarray(table.forecasts["ECM"])[0], ts.predict(fit, 3)[-1])
    close(ts.predict(fit, 5, xx=XX[3:198]), ts.predict(fit, 5))
    ts.write_rds(fit, tmp_path / "fit.rds")
    close(ts.forecast(ts.read_rds(tmp_path / "fit.rds"), 5).upper, ts.forecast(fit, 5).upper)
    with pytest.warns(ts.ModelWarning, match="pool_season has no effect"):
        close(ts.matECM_est(XX[:198], (1, 1), season=4, pool_season=True).G, fit.G)


def test_other_options_go_with_a_season():
    plain, xx = ts.matECM_est(XX, (1, 1), season=4), XX.copy()
    xx[[30, 77], 0], xx[120, 1] = np.nan, xx[120, 1] + 200
    fit = ts.matECM_est(xx, (1, 1), season=4, allow_missing=True, clean_outliers=True)
    assert 120 in fit.outliers["time"].tolist()
    assert (abs(ts.predict(fit, 4) - ts.predict(plain, 4)) < ts.forecast(plain, 4).se / 2).all()
    assert abs(fit.sd.G / plain.sd.G - 1).max() < 0.2


def test_the_rank_test_is_johansens():
    table, peer = ts.matECM_rank(PLAIN).table, coint_johansen(PLAIN[..., 0], 0, 1)
    close(table.statistic[:3], peer.lr1, 1e-7)
    assert (table.p_value[:3] < 0.05).tolist() == (peer.lr1 > peer.cvt[:, 1]).tolist()
    assert table.p_value[0] < 0.01 and np.isnan(table.p_value[3])


def test_the_lags_are_chosen_as_statsmodels_does():
    found, peer = ts.matECM_rank(PLAIN, "auto", test_all=False), select_order(PLAIN[..., 0], 4, "n")
    assert found.P == peer.bic == found.fit.model.order == 1
    close(np.diff(found.lag_table.BIC) / 201, np.diff(peer.ics["bic"]), 1e-6)


def test_the_default_fit_is_that_of_the_estimator():
    found = ts.matECM_rank(PLAIN, test_all=False)
    close(found.fit.A1, ts.matECM_est(PLAIN, found.ranks).A1)


def nearly_full(rng):
    found = ts.matECM_rank(ts.matECM_sim(150, (3, 2), (2, 2), seed=rng).xx, n_boot=39)
    return found.ranks == (2, 2)


@pytest.mark.slow
def test_one_missing_rank_is_not_taken_for_stationarity():
    assert np.mean(replicate(nearly_full, 10)) >= 0.9


def test_a_common_trend_that_fits_no_ranks_warns():
    rng = np.random.default_rng(3)
    xx = rng.standard_normal((150, 1, 1)).cumsum(axis=0) * np.eye(4) + rng.standard_normal(
        (150, 4, 4)
    ) * [1, 2, 1, 2]
    with pytest.warns(ts.ModelWarning, match="unit root cannot be ruled out"):
        assert not ts.matECM_rank(xx).fit.stationary
