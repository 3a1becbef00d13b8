"""Robust standard errors and the tests of terms."""

from functools import partial

import numpy as np
import pytest
from scipy.stats import chi2

import tensorts as ts
from tensorts.numerics import sample
from tensorts.numerics.suprema import supremum_tail
from tests.designs import significance
from tests.designs.common import average, replicate
from tests.helpers import ESTIMATORS, close, covariates, fit_of, jacobian, phi, series, vec

TESTED = [name for name in ESTIMATORS if name not in ("TenFM", "TSSN")]


@pytest.mark.parametrize("sizes", [(4, 9), (16, 25), (4, 4, 4)])
def test_the_law_of_the_supremum(sizes):
    draws = np.random.default_rng(0).standard_normal((8000, sizes[0], np.prod(sizes[1:])))
    largest = np.quantile(np.linalg.norm(draws, 2, axis=(1, 2)), 0.95)
    if len(sizes) == 2:
        assert supremum_tail(largest, sizes) == pytest.approx(0.05, abs=0.012)
    else:  # Three spheres are narrower than the unfolding, and wider than two of them.
        assert supremum_tail(5.0, sizes[:2]) < supremum_tail(5.0, sizes) < chi2.sf(25, 64)
    assert supremum_tail(3.0, [5, 1]) == pytest.approx(chi2.sf(9, 5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("noise", "name"), [("normal", "LSE"), ("heteroskedastic", "MLE"), ("t(3)", "RRLSE")]
)
def test_noise_is_not_called_significant(noise, name):
    shares = average(replicate(partial(significance.null_run, significance.NOISE[noise], name), 25))
    assert shares["entries"] < 0.07 and shares["terms"] < 0.15 and shares["naive"] > 0.2


@pytest.mark.parametrize("name", [name for name in TESTED if name != "VAR"])
def test_no_entry_outdoes_a_term_that_may_be_zero(name):
    fit = fit_of(name, ts.rnorm((300, 3, 4), seed=3), search=True)
    table = ts.tidy(fit).query("not matrix.str.startswith('G')")
    assert table.p.min() >= ts.term_test(fit).p_value.min() > 0.05
    assert (table.lower <= 0).all() and (table.upper >= 0).all()
    close(table.z, table.estimate / table.se)
    close(table.p, np.maximum(table.p_entry, table.p_term))
    assert "may be zero" in str(fit.summary())


@pytest.mark.parametrize("name", TESTED)
def test_a_true_term_is_found_and_its_intervals_are_untouched(name):
    fit = fit_of(name)
    first = ts.tidy(fit, robust=True).query("lag == 1")
    assert ts.term_test(fit).p_value[0] < 1e-6
    close(first.upper - first.estimate, 1.959963984540054 * first.se)
    # Under a constant variance the two kinds agree.
    assert np.median(first.se / ts.tidy(fit).query("lag == 1").se) == pytest.approx(1.03, abs=0.1)
    assert "robust standard errors" in str(ts.summary(fit, robust=True))


def uneven(t=120):
    return significance.changing(
        "heteroskedastic", [0.8 * np.eye(4), 0.8 * np.eye(5)], t, np.random.default_rng(0)
    )


def widened(effects):
    """From one row of leave-one-out changes for each time point."""
    squares, fourths = (effects**2).sum(axis=0), (effects**4).sum(axis=0)
    freedom = 3 * squares**2 / fourths
    return np.sqrt(squares * freedom / (freedom - 2))


def test_a_vars_robust_errors_are_the_jackknifes():
    rows = vec(uneven())
    fit = ts.tenAR_est(uneven(), method="VAR")
    without = [
        np.linalg.lstsq(*(np.delete(x, t, 0) for x in (rows[:-1], rows[1:])))[0].T
        for t in range(119)
    ]
    close(fit.sd_robust[0], widened(np.array(without) - fit.coef[0]) * np.sqrt(99 / 119))


def test_a_tenars_robust_errors_are_the_dense_jackknifes():
    xx = uneven(200)
    fit = ts.tenAR_est(xx)
    point = np.concatenate([matrix.ravel() for matrix in fit.A[0][0]])
    slopes = jacobian(
        lambda p: (p[:16].reshape(4, 4) @ xx[:-1] @ p[16:].reshape(5, 5).T).ravel(), point
    )
    slopes, norm = slopes.reshape(199, 20, 41), np.r_[point[:16], np.zeros(25)]
    bread = np.einsum("tip,tiq->pq", slopes, slopes) + 1e3 * np.outer(norm, norm)
    effects = [np.linalg.solve(bread - J.T @ J, J.T @ e.ravel()) for J, e in zip(slopes, fit.res)]
    close(
        np.concatenate([m.ravel() for m in fit.sd_robust[0][0]]), widened(np.array(effects)), 2e-3
    )


def test_the_projections_errors_are_the_delta_methods():
    xx = series((2, 3), t=5000, cov="svd")
    fit, var = (ts.tenAR_est(xx, method=method) for method in ("PROJ", "VAR"))
    exact = phi(fit.A)[0]

    def project(entries):
        blocks = entries.reshape(3, 2, 3, 2).transpose(1, 3, 0, 2).reshape(4, 9)
        u, values, vt = np.linalg.svd(blocks)
        sign = np.sign(u[:, 0] @ fit.A[0][0][0].ravel())
        return sign * np.r_[u[:, 0], values[0] * vt[0]]

    past, errors = vec(xx[:-1]), vec(fit.residuals)
    slopes = jacobian(project, exact.ravel())
    cov = slopes @ np.kron(errors.T @ errors / 4999, np.linalg.inv(past.T @ past)) @ slopes.T
    close(np.concatenate([m.ravel() for m in fit.sd[0][0]]), np.sqrt(cov.diagonal()), 1e-5)
    close(project(var.coef[0].ravel())[:4], fit.A[0][0][0].ravel())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MLE", "PROJ", "RRLSE", "LTR", "MARAC"])
def test_robust_intervals_cover_where_plain_ones_fail(name):
    shares = average(replicate(partial(significance.coverage_run, "heteroskedastic", name), 12))
    assert shares[False] < 0.87 and 0.89 < shares[True] < 0.985


@pytest.mark.parametrize("name", ["MLE", "VAR", "LTR", "MARAC"])
def test_the_blocks_do_not_matter(name, monkeypatch):
    expected = ts.tidy(fit_of(name), robust=True).se
    monkeypatch.setattr(sample, "MEMORY_BLOCK", 12 * 70)
    close(ts.tidy(fit_of(name), robust=True).se, expected, 1e-5)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("name", ["MLE", "RRMLE", "MAR MLE", "VAR"])
def test_a_huge_column_moves_no_z(name, robust):
    xx = series(t=100)
    options = {} if name == "VAR" else {"search": True}
    fits = (fit_of(name, x, **options) for x in (xx, xx * np.array([1, 1e9, 1, 1])))
    plain, scaled = (ts.tidy(fit, robust=robust).z.abs() for fit in fits)
    close(scaled, plain, 2e-3)


def test_a_copied_row_costs_only_its_own_errors():
    xx = series()[:, [0, 1, 2, 2]]
    fit = ts.matAR_RR_est(xx, "RRLSE", k1=2, k2=2)
    for errors in lambda: [fit.sd_A1, fit.sd_A2], lambda: list(fit.sd_robust.values()):
        with pytest.warns(ts.ModelWarning, match="8 of 32 coefficients are not identified"):
            first, second = errors()
        assert np.isnan(first[:, 2:]).all() and (first[:, :2] > 0).all() and (second > 0).all()


def test_a_full_set_of_dummies_is_named():
    z = np.column_stack([np.eye(4)[np.arange(300) % 4], covariates()[:, 0]])
    fit = ts.MARAC_est(series(), z, lambda_=0.01, demean=True)
    with pytest.warns(ts.ModelWarning, match="4 of 5 lagged covariates.*dummies"):
        errors = fit.sd_G[0]
    assert (
        np.isnan(errors[..., :4]).all() and (errors[..., 4] > 0).all() and (fit.sd_A[0] > 0).all()
    )


@pytest.mark.parametrize("name", ["TenFM", "TSSN"])
def test_a_fit_without_errors_says_so(name):
    for call in ts.term_test, partial(ts.tidy, robust=True):
        with pytest.raises(ts.InputError, match="no standard errors"):
            call(fit_of(name))
