"""Shrinkage, against dense formulas, a convex solver and simulation."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensorts as ts
from tensorts.files.rds.r_fits import is_as_in_r
from tensorts.numerics import moments
from tensorts.numerics.sample import Numbers

METHODS = ["LSE", "MLE", "VAR"]


def series(length=60, dims=(2, 3), seed=1):
    xx = np.asarray(ts.tenAR_sim(length, dims, 1, 1, 0.7, "iid", seed=seed))
    return xx * np.linspace(1, 3, xx[0].size).reshape(dims)


def regression(xx, lags):
    """The frames as rows, their lags side by side, the pooled matrix and the diagonal of n D."""
    rows, order = xx.reshape(len(xx), -1), max(lags)
    now, past = rows[order:], [rows[order - lag : -lag] for lag in lags]
    slopes = np.linalg.lstsq(np.transpose([p.ravel() for p in past]), now.ravel())[0]
    squares = np.tile(np.square(past).sum(axis=1).mean(axis=0), len(lags))
    return now, np.hstack(past), np.kron(slopes, np.eye(rows.shape[1])), squares


def dense(fit):
    return fit.predictor.process.dense()


@pytest.mark.filterwarnings("ignore::tensorts.ExplosiveWarning")
def test_var_is_a_ridge_regression_toward_the_pooled_model():
    xx = series(12)  # Too short for the plain VAR.
    now, past, target, squares = regression(xx, [1, 2])
    inverse = np.linalg.inv(past.T @ past + 0.3 * np.diag(squares))
    fit = ts.tenAR_est(xx, P=2, method="VAR", shrink=0.3)
    assert_allclose(dense(fit), target + (now - past @ target.T).T @ past @ inverse, atol=1e-12)
    share = np.trace(past @ inverse @ past.T) / 12
    assert fit.n_parameters == pytest.approx(2 + share * 70)


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize("dims", [(2, 3), (2, 2, 2)])
def test_each_matrix_minimises_the_penalised_objective(method, dims):
    cp = pytest.importorskip("cvxpy")
    xx = series(40, dims)
    fit = ts.tenAR_est(xx, method=method, shrink=0.2, tol=1e-10, niter=1000)
    now, past, target, squares = regression(xx, [1])
    noise = reduce(np.kron, fit.get("SIGMA", [np.eye(now.shape[1])]))
    root = np.linalg.inv(np.linalg.cholesky(noise))
    for mode, matrix in enumerate(matrices := fit.A[0][0]):
        free = cp.Variable(matrix.shape)
        before, after = (
            reduce(np.kron, m, np.eye(1)) for m in (matrices[:mode], matrices[mode + 1 :])
        )
        phi = cp.kron(cp.kron(before, free), after)
        penalty = cp.sum_squares(root @ (phi - target) @ np.diag(np.sqrt(squares)))
        cp.Problem(
            cp.Minimize(cp.sum_squares(root @ (now.T - phi @ past.T)) + 0.2 * penalty)
        ).solve()
        assert_allclose(free.value, matrix, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shrink", [1e7, 1e30, np.inf])
def test_great_strength_gives_the_pooled_model(method, shrink):
    xx = series()
    fit = ts.tenAR_est(xx, R=[2, 1], P=2, method=method, shrink=shrink)
    assert_allclose(dense(fit), regression(xx, [1, 2])[2], atol=1e-6)
    assert fit.n_parameters == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_no_strength_gives_the_plain_fit(method):
    xx = series(200)
    plain, zero, faint = (ts.tenAR_est(xx, method=method, shrink=s) for s in (None, 0, 1e-10))
    assert list(zero) == list(plain) and (dense(zero) == dense(plain)).all()
    assert_allclose(dense(faint), dense(plain), atol=1e-5)
    assert_allclose(faint.tidy().se, plain.tidy().se, rtol=1e-4)
    assert faint.n_parameters == pytest.approx(plain.n_parameters)


@pytest.mark.filterwarnings("ignore::tensorts.OptimumWarning")  # The sweeps stop early.
@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_both_sources_agree_with_a_lag_left_out(method, monkeypatch):
    xx, options = series(40, (2, 2, 3)), {"R": [1, 0, 1], "P": 3, "method": method, "shrink": 0.1}
    options["tol"] = 1e-2
    first = ts.tenAR_est(xx, **options)
    monkeypatch.setattr(moments, "prefers_moments", lambda *_: False)
    second = ts.tenAR_est(xx, **options)
    assert_allclose(dense(first), dense(second), atol=1e-10)
    assert first.df == pytest.approx(second.df) and not dense(first)[:, 12:24].any()


@pytest.mark.parametrize("method", METHODS)
def test_chosen_lags(method):
    xx, options = series(200), {"lags": (1, 4), "method": method}
    pooled = ts.tenAR_est(xx, shrink=np.inf, **options)
    assert_allclose(np.delete(dense(pooled), range(6, 18), 1), regression(xx, [1, 4])[2])
    plain, faint = (ts.tenAR_est(xx, shrink=s, search=True, **options) for s in (0, 1e-10))
    assert_allclose(dense(faint), dense(plain), atol=1e-4)
    assert_allclose(faint.tidy().se, plain.tidy().se, rtol=1e-3)
    assert not dense(ts.tenAR_est(xx, shrink="auto", search=True, **options))[:, 6:18].any()


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    first, second = (ts.tenAR_est(series() * c, method=method, shrink="auto") for c in (1, 1e-9))
    assert first.shrink == second.shrink
    assert_allclose(dense(first), dense(second), atol=1e-5)


def test_validation_is_that_of_fits_to_the_past_alone():
    xx = series(61) + 5
    fit = ts.tenAR_est(xx, method="VAR", shrink="auto", demean=True)

    def squares(strength):
        total = 0
        for start in (31, 41, 51):
            shrink, mean = strength * 60 / (start - 1), xx[:start].mean(axis=0)
            early = ts.tenAR_est(xx[:start], method="VAR", shrink=shrink, demean=True)
            rows = (xx[start - 1 : start + 10] - mean).reshape(11, -1)
            total += ((rows[1:] - rows[:-1] @ dense(early).T) ** 2).sum(axis=0)
        return total

    expected = [np.mean(squares(s) / squares(np.inf)) for s in fit.validation.shrink]
    assert_allclose(fit.validation.error, expected)
    assert fit.shrink == fit.validation.shrink[np.argmin(expected)]


@pytest.mark.parametrize("method", METHODS)
def test_auto_follows_the_truth(method):
    noise = np.random.default_rng(0).standard_normal((60, 5, 6))
    assert ts.tenAR_est(noise, method=method, shrink="auto").shrink >= 1
    assert ts.tenAR_est(series(600), method=method, shrink="auto").shrink <= 0.1


@pytest.mark.parametrize("method", METHODS)
def test_sd_is_the_spread_of_the_estimates(method):
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((200, 150, 2, 2)) * [[1, 2], [1.5, 3]]
    for t in range(1, 150):
        draws[:, t] += np.array([[0.5, 0.2], [0, 0.4]]) @ draws[:, t - 1]
    model = ts.tenAR_est(draws[0], method=method, shrink=2, tol=1e-2).model
    fits = [model.fit(Numbers(xx)) for xx in draws]
    estimates = [np.ravel([t.estimate for t in fit.tables(False)]) for fit in fits]
    errors = [np.ravel(fit.sd) for fit in fits[:20]]
    assert_allclose(np.mean(errors, axis=0), np.std(estimates, axis=0), rtol=0.2)


def test_no_test_is_offered():
    fit = ts.tenAR_est(series(), shrink=1)
    table, text = fit.tidy(), str(fit.summary())
    assert (table.se > 0).all() and table[["z", "p", "lower", "upper"]].isna().all(axis=None)
    assert "tests against zero are not valid" in text and "significant" not in text
    for refused in ts.term_test, ts.kronecker_test, lambda fit: fit.tidy(robust=True):
        with pytest.raises(ts.InputError, match=r"shrink"):
            refused(fit)


@pytest.mark.parametrize("method", METHODS)
def test_missing_values(method):
    xx = series(120)
    incomplete = np.where(np.random.default_rng(0).random(xx.shape) < 0.05, np.nan, xx)
    fit = ts.tenAR_est(incomplete, method=method, shrink="auto", allow_missing=True)
    assert fit.converged and fit.shrink in fit.validation.shrink and "sd" not in fit
    assert_allclose(
        dense(fit), dense(ts.tenAR_est(xx, method=method, shrink=fit.shrink)), atol=0.15
    )
    assert np.isfinite(ts.forecast(fit, 2).upper).all() and "shrink" in str(fit.summary())


@pytest.mark.parametrize("method", METHODS)
def test_rolling_forecasts_are_those_of_refits(method):
    xx, options = series(40), {"shrink": "auto", "demean": True}
    table = ts.backtest(xx, [(method, options)], n0=37, progress=False)
    fits = [ts.tenAR_est(xx[:t], method=method, **options) for t in range(37, 40)]
    assert_allclose(*table.forecasts.values(), [ts.predict(fit, 1)[0] for fit in fits], atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shrink", ["auto", np.inf])
def test_storage(method, shrink, tmp_path):
    fit = ts.tenAR_est(series(), method=method, shrink=shrink)
    ts.write_rds(fit, tmp_path / "fit.rds")
    read = ts.read_rds(tmp_path / "fit.rds")
    assert read.model == fit.model and read.shrink == fit.shrink and not is_as_in_r(fit)
    assert_allclose(ts.forecast(read, 2).upper, ts.forecast(fit, 2).upper)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shrink": -1}, "shrink must be at least 0"),
        ({"shrink": np.nan}, "shrink must be finite"),
        ({"shrink": True}, "shrink must be a number"),
        ({"shrink": "cv"}, 'or "auto"'),
        ({"shrink": 1, "r_compat": True}, "pass only one"),
        ({"shrink": 1, "method": "PROJ"}, "PROJ has no shrunk form"),
        ({"shrink": "auto", "P": 3}, "needs at least 9"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.tenAR_est(series(8), **options)
