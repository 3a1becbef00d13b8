"""Sparse and banded TenAR, against a convex solver, dense formulas and known truth."""

from functools import cache

import numpy as np
import pytest

import tensorts as ts
from tensorts.kronecker.sweeps.equations import Equations
from tensorts.kronecker.terms import Terms
from tensorts.models.tenar.sparse import step as steps
from tensorts.models.tenar.sparse.step import Step
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Numbers
from tests.helpers import close, jacobian, kron, labelled, phi, series, vec

methods = pytest.mark.parametrize("method", ["LSE", "MLE"])


@cache
def drawn(dims=(5, 6), t=600, R=1, P=1, cov="iid", zeros=0.6, band=None):
    A = ts.tenAR_coef(dims, R, P, zeros=zeros, band=band, seed=3)
    return A, ts.tenAR_sim(t, A=A, cov=cov, seed=4)


def entries(A):
    return np.concatenate([m.ravel(order="F") for lag in A for term in lag for m in term])


def covariance(size, rng):
    root = rng.standard_normal((size, size + 1))
    return root @ root.T


@methods
@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize("direct", [500, 0])
def test_a_modes_step_is_the_convex_solvers(method, mode, direct, monkeypatch):
    cp = pytest.importorskip("cvxpy")
    monkeypatch.setattr(steps, "DIRECT", direct)
    rng, xx = np.random.default_rng(mode), series((4, 5), t=40)
    term = [rng.standard_normal((d, d)) for d in (4, 5)]
    precisions = [covariance(d, rng) for d in (4, 5)] if method == "MLE" else None
    equations = Equations(Moments(Numbers(xx, "xx"), (0, 1)), Terms.from_nested([[term]], (4, 5)))
    step = Step(*equations.normal(0, mode, precisions), precisions and precisions[mode])
    weights = rng.exponential(300 if precisions else 15, term[mode].shape)
    free = rng.random(weights.shape) < 0.8
    found = step.lasso(np.where(free, weights, np.inf), term[mode])

    roots = [np.linalg.cholesky(p) for p in precisions or map(np.eye, (4, 5))]
    frames, other = xx.mT if mode else xx, roots[1 - mode]
    A = cp.Variable(term[mode].shape)
    errors = np.hstack(frames[1:] @ other) - A @ np.hstack(frames[:-1] @ term[1 - mode].T @ other)
    loss = cp.sum_squares(roots[mode].T @ errors) / 2
    for ours, penalty in (found, weights), (step.restricted(free), 0 * weights):
        objective = cp.Minimize(loss + cp.sum(cp.multiply(penalty, cp.abs(A))))
        cp.Problem(objective, [A[~free] == 0]).solve("CLARABEL", tol_gap_rel=1e-13, tol_gap_abs=0)
        close(ours, A.value, 1e-7)
        assert np.array_equal(ours == 0, np.abs(A.value) < 1e-7)
    assert step.settled and 0 < np.count_nonzero(found) < free.sum()


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("exchanges", [0, 12])
def test_the_lasso_is_optimal_on_nearly_collinear_regressors(coupled, exchanges, monkeypatch):
    monkeypatch.setattr(steps, "MOST_EXCHANGES", exchanges)
    for rng in map(np.random.default_rng, range(40)):
        gram, cross = covariance(8, rng) + 100, 10 * rng.standard_normal((8, 8))
        weight = covariance(8, rng) if coupled else np.eye(8)
        weights = rng.exponential(50 if coupled else 5, (8, 8))
        step = Step(cross, gram, weight if coupled else None)
        found = step.lasso(weights, rng.standard_normal((8, 8)))
        pull = weight @ (cross - found @ gram)
        assert step.settled and (np.abs(pull) <= weights + 1e-6).all()
        close(pull[found != 0], (weights * np.sign(found))[found != 0], 1e-7)


def test_a_lasso_that_runs_out_of_steps_warns(monkeypatch):
    monkeypatch.setattr(steps, "MOST_EXCHANGES", 0)
    monkeypatch.setattr(steps, "MOST_DESCENTS", 1)
    with pytest.warns(ts.ConvergenceWarning, match="did not converge"):
        assert not ts.tenAR_est(drawn()[1], sparse=True).converged


@methods
@pytest.mark.parametrize(
    "design",
    [
        {"dims": (15, 15), "t": 500, "zeros": 0.8},
        {"cov": "mle"},
        {"dims": (8,)},
        {"dims": (3, 12)},
        {"P": 2},
        {"dims": (4, 4, 4), "R": 2, "zeros": 0.5},
    ],
    ids=str,
)
def test_it_finds_the_zeros_and_the_clear_entries(method, design):
    A, xx = drawn(**design)
    options = {"method": method, "R": design.get("R", 1), "P": design.get("P", 1), "search": True}
    fit, plain = ts.tenAR_est(xx, sparse=True, **options), ts.tenAR_est(xx, **options)
    true, kept = entries(A), entries(fit.A) != 0
    assert kept[true == 0].mean() <= 0.05
    assert kept[np.abs(true) > 5 * entries(plain.sd)].mean() >= 0.95
    assert np.linalg.norm(phi(fit.A) - phi(A)) < np.linalg.norm(phi(plain.A) - phi(A))


@methods
def test_the_kept_entries_and_their_errors_are_those_of_the_restricted_model(method):
    xx = drawn(cov="mle")[1]
    fit = ts.tenAR_est(xx, method=method, sparse=True, tol=1e-11)
    point, past = entries(fit.A), vec(xx[:-1])
    kept = point != 0

    def predicted(values):
        full = np.zeros(len(point))
        full[kept] = values
        return (past @ kron([full[:25].reshape(5, 5).T, full[25:].reshape(6, 6).T]).T).ravel()

    slopes = jacobian(predicted, point[kept]).reshape(len(past), 30, -1)
    errors = vec(xx[1:]) - predicted(point[kept]).reshape(past.shape)
    noise = kron(fit.SIGMA) if method == "MLE" else errors.T @ errors / len(errors)
    weighted = np.linalg.solve(noise, slopes) if method == "MLE" else slopes
    assert np.abs(np.einsum("tcp,tc->p", weighted, errors)).max() < 1e-4
    side = np.where(np.arange(len(point)) < 25, point, 0)[kept]
    bread = np.linalg.inv(np.einsum("tcp,tcq->pq", weighted, slopes) + 1e3 * np.outer(side, side))
    cov = bread @ np.einsum("tcp,tcq->pq", weighted, noise @ weighted) @ bread
    close(entries(fit.sd)[kept], np.sqrt(cov.diagonal()), 1e-6)
    assert not entries(fit.sd)[~kept].any() and fit.n_parameters == kept.sum() - 1


@methods
def test_noise_alone_gives_nothing_and_still_forecasts(method):
    xx = np.random.default_rng(0).standard_normal((200, 6, 7))
    fit = ts.tenAR_est(xx, method=method, sparse=True)
    assert not entries(fit.A).any() and fit.n_parameters == 0 and fit.converged
    result = ts.forecast(fit, 2)
    assert not result.mean.any() and np.allclose(result.se, 1, atol=0.2)
    assert "0 of 85 entries" in str(fit.summary()) and ts.portmanteau(fit).p_value > 0.01


def test_a_needless_lag_is_dropped():
    fit = ts.tenAR_est(drawn()[1], lags=(1, 3), sparse=True)
    assert entries(fit.A[:1]).any() and not entries(fit.A[2:]).any()


def test_the_zeros_do_not_depend_on_units():
    xx, units = drawn(cov="mle")[1], np.outer(10.0 ** np.arange(5), 0.1 ** np.arange(6))
    for method, factor in ("MLE", units), ("LSE", 1e-8):
        a, b = (ts.tenAR_est(x, method=method, sparse=True, search=True) for x in (xx, xx * factor))
        assert np.array_equal(entries(a.A) == 0, entries(b.A) == 0)


@methods
def test_a_penalty_gives_the_fit_that_chose_it(method):
    xx = drawn()[1]
    fit = ts.tenAR_est(xx, method=method, sparse=True)
    assert fit.sparse == fit.path["sparse"][np.argmin(fit.path["BIC"])] > 0
    close(phi(ts.tenAR_est(xx, method=method, sparse=fit.sparse).A), phi(fit.A), 1e-12)
    close(
        phi(ts.tenAR_est(xx, method=method, band=9).A), phi(ts.tenAR_est(xx, method=method).A), 1e-5
    )
    assert not entries(ts.tenAR_est(xx, method=method, sparse=np.inf).A).any()


@methods
@pytest.mark.parametrize("R", [1, 2])
def test_bands_are_kept_and_found(method, R):
    A, xx = drawn(R=R, zeros=0, band=(1, 2))
    for band in "auto", (1, "auto"), np.array([1, 2]):
        fit = ts.tenAR_est(xx, R, method=method, band=band)
        assert fit.band == (1, 2) and np.array_equal(entries(fit.A) == 0, entries(A) == 0)
        assert np.array_equal(entries(fit.sd) > 0, entries(A) != 0)
    first, second = ts.tenAR_est(xx, method=method, band=(0, None), search=True).A[0][0]
    assert np.count_nonzero(first) == 5 and second.all()


@pytest.mark.parametrize("seed", range(4))
def test_the_chosen_width_has_the_least_bic(seed):
    xx = ts.tenAR_sim(60, (9, 3), 1, 1, 0.6, band=(2 * seed, None), seed=seed)
    fits = [ts.tenAR_est(xx, method="MLE", band=(w, None), search=True) for w in range(9)]
    scores = [np.log(59 * 27) * fit.n_parameters - 2 * fit.loglik for fit in fits]
    chosen = ts.tenAR_est(xx, method="MLE", band=("auto", None), search=True)
    assert chosen.band == (np.argmin(scores), 2)


def test_bootstraps_refit_it():
    fit = ts.tenAR_est(drawn(dims=(3, 4), t=400, zeros=0.5)[1], sparse=True)
    assert np.isfinite(ts.irf(fit, n_boot=10, seed=1).upper).all()
    assert np.isfinite(ts.forecast(fit, 2, n_boot=10, seed=1).upper).all()


def test_the_lasso_thins_a_band():
    A, xx = drawn(band=2, zeros=0.6)
    found = entries(ts.tenAR_est(xx, band=2, sparse=True).A)
    assert found.any() and not found[entries(A) == 0].any()


@methods
def test_missing_values_leave_the_zeros(method):
    A, xx = drawn(dims=(3, 4), t=400, zeros=0.5)
    incomplete = np.where(np.random.default_rng(0).random(xx.shape) < 0.1, np.nan, xx)
    fit = ts.tenAR_est(incomplete, method=method, sparse=True, allow_missing=True)
    assert fit.converged and "path" in fit and "sd" not in fit
    assert not entries(fit.A)[entries(A) == 0].any()
    close(phi(fit.A), phi(A), 0.15)
    assert np.isfinite(ts.forecast(fit, 2).upper).all() and "not zero" in str(fit.summary())


def test_labels_preparation_reports_and_storage(tmp_path):
    xx = labelled(drawn()[1].cumsum(axis=0))
    fit = ts.tenAR_est(xx, sparse=True, band=("auto", None), difference=1, demean=True)
    table = ts.tidy(fit)
    zeros = table[table.estimate == 0]
    assert len(zeros) > 30 and not zeros.se.any() and zeros.p.isna().all() and table.row[0] == "a0"
    assert not np.signbit(zeros.estimate).any() and "chose the zeros" in str(fit.summary())
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.model == fit.model and back.band == fit.band and ts.tidy(back).equals(table)
    close(ts.forecast(back, 3).upper, ts.forecast(fit, 3).upper)
    assert zeros.lower.isna().all() and ts.term_test(fit).p_value[0] < 1e-4
    assert np.nanmedian(ts.tidy(fit, robust=True).se / table.se) == pytest.approx(1, abs=0.1)
    with pytest.raises(ts.InputError, match="refit without sparse"):
        ts.granger(fit)


def test_a_backtest_chooses_within_each_window():
    xx = drawn()[1][:80]
    table = ts.backtest(xx, {"sparse": ("TenAR", {"sparse": True})}, 74)
    errors = [xx[t] - ts.predict(ts.tenAR_est(xx[:t], sparse=True))[0] for t in range(74, 80)]
    close(table.MSE.iloc[0], np.mean(np.square(errors)), 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sparse": True, "method": "PROJ"}, "sparse needs method"),
        ({"band": 0, "method": "VAR"}, "band needs method"),
        ({"sparse": 2, "r_compat": True}, "r_compat"),
        ({"band": 1, "shrink": 0.1}, "band and shrink"),
        ({"sparse": True, "R": 2}, "not identified"),
        ({"sparse": -1}, "sparse must"),
        ({"sparse": "yes"}, "sparse must"),
        ({"band": -1}, "band must"),
        ({"band": True}, "band must"),
        ({"band": (1, 2, 3)}, "band must"),
        ({"band": (1, 0.5)}, r"band\[1\] must"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ts.InputError, match=message):
        ts.tenAR_est(series(), **options)


def test_the_simulator_draws_zeros_and_bands():
    A = ts.tenAR_coef((10, 5), rho=0.7, zeros=0.8, band=(2, None), seed=1)
    first, second = A[0][0]
    assert np.count_nonzero(first) == 20 and np.array_equal(second != 0, np.eye(5))
    assert not np.triu(first, 3).any() and not np.tril(first, -3).any()
    close(np.abs(np.linalg.eigvals(phi(A)[0])).max(), 0.7)
    rng = np.random.default_rng(1)
    A = ts.tenAR_coef((4, 3), zeros=0.5, seed=rng)
    xx = ts.tenAR_sim(9, (4, 3), 1, 1, 0.8, zeros=0.5, seed=np.random.default_rng(1))
    close(xx, ts.tenAR_sim(9, A=A, seed=rng))
    for options in {"A": A, "band": 1}, {"band": "auto"}, {"zeros": 2}:
        with pytest.raises(ts.InputError, match="zeros|band"):
            ts.tenAR_sim(9, (4, 3), 1, 1, 0.8, **options)
