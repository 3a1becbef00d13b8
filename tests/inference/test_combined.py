"""Tests and intervals where options are combined, on series with a known truth."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import tensorts as ts
from tests.designs import combined
from tests.designs.common import replicate
from tests.designs.intervals import own_past
from tests.helpers import close

pytestmark = pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")


def noise(shape, seed=0, spell=1):
    values = np.random.default_rng(seed).standard_normal(shape)
    values[len(values) // 3 : len(values) // 3 + len(values) // 8] *= spell
    return values


def evenly_spread(p_values):
    return np.mean(np.less_equal(p_values, 0.05)) <= 0.2 and 0.35 < np.mean(p_values) < 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "n", "spell", "options"),
    [
        (ts.portmanteau, 72, 1, {"season": 12}),
        (ts.portmanteau, 72, 4, {"season": 4, "trend": 1}),
        (ts.term_test, 104, 1, {"season": 52}),
        (ts.term_test, 72, 4, {"season": 12, "band": 1}),
    ],
)
def test_noise_gives_evenly_spread_p_values(test, n, spell, options):
    fits = (ts.tenAR_est(noise((n, 3, 3), seed, spell), **options) for seed in range(25))
    # Each has signs of its own: one set of 19 would give all runs the same Monte Carlo error.
    tests = (test(fit, n_boot=19, seed=100 + k) for k, fit in enumerate(fits))
    assert evenly_spread([np.mean(each.p_value) for each in tests])


def test_ljung_box_holds_under_a_spell_where_the_chi_squared_law_fails():
    xx = noise((120, 8, 8), spell=4)
    plain, found = ts.ljung_box(xx, fitdf=0), ts.ljung_box(xx)
    close(found.statistic, plain.statistic)
    assert np.mean(plain.p_value < 0.05) > 0.3 and np.mean(found.p_value < 0.05) < 0.12
    assert "wild bootstrap" in repr(found)


def test_residual_tests_still_find_a_missing_lag():
    fit = combined.Case(
        "lag", ("season", "missing"), "heteroskedastic", np.random.default_rng(0)
    ).fit
    assert ts.portmanteau(fit).p_value < 0.01
    assert np.mean(ts.ljung_box(fit, n_boot=30).p_value < 0.05) >= 0.25


def test_a_weak_own_lag_is_found_though_its_matrices_are_noise():
    fit = ts.tenAR_est(own_past(0.1, (8, 4), 80, np.random.default_rng(1)))
    (test,) = ts.term_test(fit).itertuples()
    assert test.p_value < 0.01 and test.p_matrices > 0.05 and ts.tidy(fit).p.min() > 0.05
    table = ts.granger(fit)
    close(table.p_value, np.maximum(table.p_wald, table.p_term))
    assert table.p_wald.nunique() == len(table)


def test_a_band_on_noise_flags_nothing():
    table = ts.tidy(ts.tenAR_est(noise((200, 8, 6)), band=1))
    assert (table.p_entry < 0.05).mean() > 0.05 and table.p.min() > 0.05


def test_results_repeat_and_follow_the_seed():
    fits = [ts.tenAR_est(noise((60, 2, 3)), season=4, trend=1) for _ in range(2)]
    assert ts.tidy(fits[0]).equals(ts.tidy(fits[1]))
    first, second, third = (ts.ljung_box(fits[0], n_boot=19, seed=s).p_value for s in (1, 1, 2))
    assert (first == second).all() and (first != third).all()
    with pytest.raises(ts.InputError, match="n_boot"):
        ts.term_test(fits[0], n_boot=5)


def test_heteroskedasticity_brings_in_robust_errors():
    calm, uneven = (ts.tenAR_est(noise((160, 3, 3), spell=s), method="VAR") for s in (1, 4))
    assert set(ts.tidy(calm).se_type) == {"classical"} and set(ts.tidy(uneven).se_type) == {
        "robust"
    }
    close(ts.tidy(uneven).se, uneven.sd_robust[0].ravel())
    close(ts.tidy(uneven, robust=False).se, uneven.sd[0].ravel())
    assert "changes over time" in str(uneven.summary()) and ts.granger(uneven).robust.all()


def test_a_crowded_var_warns_of_its_granger_test():
    with pytest.warns(ts.ModelWarning, match="rejects about twice too often; fit a TenAR"):
        ts.granger(ts.tenAR_est(noise((50, 4, 3)), method="VAR"))


def test_effects_are_those_of_least_squares_with_its_errors():
    xx, z, times = noise((200, 3, 3)), noise((200, 1), 1), np.arange(200.0)
    table = ts.tidy(ts.tenAR_est(xx, trend=2, season=4, z=z)).query("row == '1,0'")
    dummies = np.eye(4)[np.arange(200) % 4]
    design = np.column_stack([times, times**2, dummies[:, :3] - dummies[:, 3:], z, times**0])
    peer, table = sm.OLS(xx[:, 1, 0], design).fit(), table[table.column != "4: position 4"]
    assert table.matrix.tolist() == ["trend"] * 2 + ["season"] * 3 + ["effects"]
    np.testing.assert_allclose(table.estimate, peer.params[:6], rtol=1e-8)
    np.testing.assert_allclose(table.se, peer.bse[:6], rtol=0.3)


def test_a_holiday_seen_once_is_as_unsure_as_the_noise():
    z, xx = np.arange(120) == 50, noise((120, 3, 3))
    for estimate in ts.tenAR_est, ts.auto_est:
        fit = estimate(xx, z=z * 1.0)
        ordinary, holiday = (ts.forecast(fit, z=[value]).se for value in (0.0, 1.0))
        assert np.mean(holiday / ordinary) == pytest.approx(np.sqrt(2), abs=0.08)
    with pytest.warns(ts.ModelWarning, match="never occurred"):
        ts.forecast(ts.tenAR_est(xx, z=np.column_stack([z, 0 * z])), z=[[0.0, 1.0]])


def late_row(options, rng):
    xx = own_past(0.5, (3, 4), 126, rng)
    xx = xx.cumsum(axis=0) if "difference" in options else xx
    seen = xx[:120].copy()
    seen[:90, 0] = np.nan
    fit = ts.tenAR_est(seen, allow_missing=True, **options)
    filled, ahead = ts.impute(fit), ts.forecast(fit, 6)
    errors = (
        (filled.mean - xx[:120])[:90, 0] / filled.se[:90, 0],
        (ahead.mean - xx[120:]) / ahead.se,
    )
    return np.mean(abs(errors[0]) < 1.96), np.mean(abs(errors[1][:, 0]) < 1.96)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"trend": 1}, {"season": 12}, {"difference": 1}], ids=str)
def test_a_row_that_starts_late_is_covered(options):
    assert (np.mean(replicate(partial(late_row, options), 10), axis=0) > 0.87).all()


def test_a_cell_with_too_few_values_for_its_terms_warns():
    xx = noise((96, 3, 3))
    xx[:82, 0, 0] = np.nan
    with pytest.warns(ts.ModelWarning, match="under 5 degrees of freedom in 1 cell"):
        ts.forecast(ts.tenAR_est(xx, season=12, allow_missing=True))


def test_a_quadratic_trend_widens_the_intervals_as_a_regression_does():
    fit, times = ts.tenAR_est(noise((60, 6, 6)), trend=2), np.vander(np.arange(72.0), 3)
    leverages = np.vecdot(times[60:] @ np.linalg.inv(times[:60].T @ times[:60]), times[60:])
    close(ts.forecast(fit, 12).se.mean(axis=(1, 2)), np.sqrt(1 + leverages), 0.1)


def test_intervals_follow_a_lasting_change_of_variance():
    xx = noise((160, 4, 4))
    xx[80:] *= 3
    fit = ts.tenAR_est(xx, method="VAR", shrink=np.inf)
    assert ts.forecast(fit).se.mean() == pytest.approx(3, rel=0.12)
    assert ts.forecast(fit, xx=xx[::-1]).se.mean() == pytest.approx(1, rel=0.3)


def test_the_likelihood_is_that_of_the_data_under_a_transform_and_a_scale():
    xx = np.exp(3 + own_past(0.5, (2, 2), 200, np.random.default_rng(2)))
    estimate = partial(ts.tenAR_est, xx, method="VAR", demean=True)
    logged, plain = estimate(transform="log"), estimate()
    errors = np.asarray(logged.residual_array()).reshape(199, 4)
    density = stats.multivariate_normal(cov=errors.T @ errors / 199).logpdf(errors).sum()
    close(logged.loglik, density - np.log(xx[1:]).sum())
    close(estimate(standardise=True).loglik, plain.loglik)
    table = ts.criteria([plain, logged, estimate(transform="log", difference=1)], covariance="full")
    assert table.BIC.idxmin() == 1 and table.n[0] == 198
    close(ts.criteria([plain, logged], covariance="full").loglik, [plain.loglik, logged.loglik])


def test_independent_cells_show_little_spillover():
    found = ts.fevd(ts.tenAR_est(noise((120, 10, 10))), 3)
    raw, shares = (
        1 - np.trace(found[key][-1].reshape(100, 100)) / 100 for key in ("raw", "shares")
    )
    assert found.debias and found.chance == pytest.approx(raw, abs=0.05) and shares < 0.12 < raw / 3
    close(found.shares.sum(axis=(3, 4)), np.ones((3, 10, 10)))


def test_the_correction_keeps_a_true_spillover():
    xx = noise((120, 10, 5))
    xx[:, 1::2] += xx[:, ::2]  # Pairs of cells with a squared correlation of 1/2.
    shares = ts.fevd(ts.tenAR_est(xx), 1, mode=0).shares[0]
    assert np.diag(shares, 1)[::2].mean() == pytest.approx(1 / 3, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_turbulent_spell_is_no_link_and_no_factor(seed):
    xx = noise((160, 8, 6), seed, spell=5)
    assert not ts.tenAR_est(xx, sparse=True).A[0][0][0].any()
    assert [ts.tenCP_rank(xx, h0).factor_num for h0 in (0, 1)] == [0, 0]
    with pytest.warns(ts.ModelWarning, match="no factor stands out"):
        assert ts.tenFM_rank(xx).factor_num.min() >= 1


def test_a_weak_factor_stands_out():
    xx = noise((150, 6, 6)) + 0.25 * own_past(0.5, (1, 1), 150, np.random.default_rng(1))
    assert ts.tenFM_rank(xx).factor_num.tolist() == [1, 1]


def later_step(rng):
    """Each forecast has the same mean squared error three steps ahead."""
    xx = own_past(0.5 ** (1 / 3), (2, 3), 45, rng)
    test = ts.dm_test(ts.backtest(xx, ["RW", "ZERO"], 30, 3), "RW", "ZERO", scaled=False)
    return test.p_value < 0.05, test.p_hln < 0.05


@pytest.mark.slow
def test_dm_test_holds_its_size_at_a_later_step():
    ours, theirs = np.mean(replicate(later_step, 200), axis=0)
    assert 0.01 <= ours <= 0.08 < theirs


@pytest.mark.parametrize("design", combined.LENGTHS)
def test_the_study_measures_everything(design):
    found = combined.run(["coverage"], ("z", "missing"), design, np.random.default_rng(0))
    assert len(found) == 5 and min(found.values()) > 0.6


def test_an_average_is_unsure_of_the_time_before_a_row_began():
    xx = 50 + noise((100, 3, 4)).cumsum(axis=0)
    seen = np.where((np.arange(100) < 60)[:, None, None] & (np.arange(3) == 0)[:, None], np.nan, xx)
    found = ts.impute(ts.auto_est(seen))
    errors, se = (found.mean - xx)[:60, 0], found.se[:60, 0]
    # No method can beat the walk's own spread, and a drift that is estimated adds to it.
    assert (se.mean(axis=1) > 0.8 * np.sqrt(np.arange(60, 0, -1))).all()
    assert np.mean(abs(errors) < 1.96 * se) > 0.9 and np.mean((errors / se) ** 2) > 0.2


def test_portmanteau_refuses_a_shrunk_fit_however_it_is_prepared():
    with pytest.raises(ts.InputError, match="refit without shrink"):
        ts.portmanteau(ts.tenAR_est(noise((60, 2, 3)), shrink=0.5, season=4))


def test_the_true_term_is_found_where_a_spurious_one_has_larger_matrices():
    xx = ts.tenAR_sim(200, (4, 5), 1, 1, 0.6, "mle", seed=np.random.default_rng([7, 34]))
    first, second = ts.term_test(ts.tenAR_est(xx, R=2, search=True), n_boot=39).p_value
    assert first > 0.05 and second < 1e-4
