from functools import partial

import numpy as np
import pytest
from scipy.optimize import least_squares

import tensorts as ts
from tests.designs import lrtar as study
from tests.designs.common import average, replicate
from tests.designs.tied import tied_series
from tests.helpers import close, jacobian, vec
from tests.reference.grid import spd

RANKS = (2, 2, 1, 2)


def sample(dims=(3, 4), ranks=RANKS, t=300, **options):
    return ts.LRTAR_sim(t, dims, ranks, 2.0, seed=1, **options)


@pytest.mark.parametrize("method", ["SN", "MN", "SSN"])
@pytest.mark.parametrize(("dims", "t"), [((2, 3), 100), ((2, 2, 2), 100), ((3, 3), 7), ((4,), 50)])
@pytest.mark.parametrize("penalty", [0.03, 0.2])
@pytest.mark.filterwarnings("ignore:.*is explosive")  # As fits to seven time points can be.
def test_admm_reaches_the_convex_optimum(method, dims, t, penalty):
    xx = sample(dims, (2,) * 2 * len(dims), t)
    problem, _ = study.convex_problem(xx, method, penalty)
    best = problem.solve(solver="SCS", eps=1e-9)
    fit = ts.LRTAR_est(xx, method, lambda_=penalty)
    assert study.objective(xx, fit.A, method, penalty) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("method", ["OLS", "RRR", "LTR", "SN", "MN", "SSN", "TSSN"])
def test_the_fields_describe_one_model(method):
    xx = sample()
    fit = ts.LRTAR_est(xx, method, RANKS if method in ("RRR", "LTR") else None)
    close(vec(fit.res), vec(xx)[1:] - vec(xx)[:-1] @ fit.Phi.T)
    close(fit.res, xx[1:] - np.tensordot(xx[:-1], fit.A, 2))
    close(ts.ttl(fit.G, fit.U), fit.A)
    assert fit.G.shape == fit.ranks
    for axis, U in enumerate(fit.U):
        rows = np.moveaxis(fit.G, axis, 0).reshape(U.shape[1], -1)
        close(rows @ rows.T, np.diag(np.sum(rows**2, axis=1)))
        close(U.T @ U, np.eye(U.shape[1]))
        assert (U[0] > 0).all()
    errors = ts.ttl(fit.res, [U.T for U in fit.U[2:]], [1, 2])
    close(fit.response_factors, np.tensordot(fit.predictor_factors, fit.G, 2) + errors)


def test_a_large_mean_does_not_stop_the_solver_early():
    xx = tied_series()["steps"]
    best = study.convex_problem(xx, "SSN", 0.01)[0].solve(solver="SCS", eps=1e-9)
    fit = ts.LRTAR_est(xx, "SSN", lambda_=0.01)
    assert study.objective(xx, fit.A, "SSN", 0.01) == pytest.approx(best, rel=1e-5)


def test_ols_and_rrr_are_the_textbook_estimators():
    rows = vec(sample())
    ols = np.linalg.lstsq(rows[:-1], rows[1:])[0]
    kept = np.linalg.svd(rows[:-1] @ ols)[2][:2]
    close(ts.LRTAR_est(sample(), "OLS").Phi, ols.T)
    close(ts.LRTAR_est(sample(), "RRR", RANKS).Phi, (ols @ kept.T @ kept).T)


def compose(theta, fit):
    parts = np.split(theta, np.cumsum([fit.G.size, *(U.size for U in fit.U)])[:-1])
    return ts.ttl(
        parts[0].reshape(fit.G.shape), [p.reshape(U.shape) for p, U in zip(parts[1:], fit.U)]
    )


def test_ltr_is_a_minimum_and_its_errors_are_theorem_one():
    xx = sample(Sig=spd(12, 1))
    fit, rows = ts.LRTAR_est(xx, "LTR", RANKS, tol=1e-10), xx.reshape(300, 12)
    theta = np.concatenate([part.ravel() for part in (fit.G, *fit.U)])
    best = least_squares(
        lambda t: (rows[1:] - rows[:-1] @ compose(t, fit).reshape(12, 12)).ravel(), theta
    )
    assert np.sum(fit.res**2) == pytest.approx(2 * best.cost, rel=1e-9)
    H = jacobian(lambda t: compose(t, fit).ravel(), theta)
    gram, noise = (
        rows[:-1].T @ rows[:-1],
        fit.res.reshape(299, 12).T @ fit.res.reshape(299, 12) / 299,
    )

    def projected(weight):
        return H @ np.linalg.pinv(H.T @ np.kron(gram, weight) @ H, 1e-9) @ H.T

    close(fit.sd.ravel(), np.sqrt(np.diag(projected(np.linalg.inv(noise)))), 1e-6)
    bread = projected(np.eye(12))
    errors = np.sqrt(np.diag(bread @ np.kron(gram, noise) @ bread)).reshape(fit.A.shape)
    close(fit.tidy().se, errors.transpose(3, 2, 1, 0).ravel(), 1e-6)
    assert np.median(fit.sd_robust / errors) == pytest.approx(1.02, abs=0.05)


def test_the_penalty_minimises_bic_and_gamma_follows_the_papers_rule():
    fit = ts.LRTAR_est(sample((2, 3, 2), (2, 2, 1, 1, 2, 1)), gamma="paper", criterion="BIC")
    assert (
        fit.lambda_ == fit.path.lambda_[fit.path.BIC.argmin()]
        and (np.diff(fit.path.lambda_) < 0).all()
    )
    assert fit.gamma == 2**2 * fit.lambda_ / 4
    matrix = ts.LRTAR_est(sample(), "MN")
    rank = np.linalg.matrix_rank(matrix.Phi, 1e-8)
    expected = 299 * 12 * np.log(np.mean(matrix.res**2)) + rank * (24 - rank) * np.log(299)
    assert expected == pytest.approx(matrix.BIC)


def test_the_papers_gamma_warns_in_other_units():
    with pytest.warns(ts.ModelWarning, match="noise variance near 1"):
        ts.LRTAR_est(sample() / 100, gamma="paper")


def test_a_zero_model_says_so_and_works(tmp_path):
    with pytest.warns(ts.ModelWarning, match="shrinks every coefficient to zero"):
        fit = ts.LRTAR_est(sample(), lambda_=1e3)
    ts.write_rds(fit, tmp_path / "fit.rds")
    fit = ts.read_rds(tmp_path / "fit.rds")
    assert fit.ranks == (0, 0, 0, 0) and "white noise" in str(fit.summary())
    assert not ts.forecast(fit, 2).mean.any() and fit.predictor_factors.shape == (299, 0, 0)


def test_too_many_cells_are_refused_at_once():
    with pytest.raises(ts.TooLargeError, match="p = 10000"):
        ts.LRTAR_est(np.ones((5, 100, 100)))


def test_simulation_is_stationary():
    A = ts.LRTAR_coef((5, 5), (2, 2, 2, 2), seed=1)
    assert np.linalg.norm(A) == pytest.approx(5)
    with pytest.warns(ts.ModelWarning, match="scaled"):
        small = ts.LRTAR_coef((1, 1), (1, 1, 1, 1), seed=1)
    assert all(
        np.abs(np.linalg.eigvals(m)).max() < 1 for m in (A.reshape(25, 25), small.reshape(1, 1))
    )


@pytest.mark.slow
def test_the_papers_ordering_of_estimators():
    methods = ["OLS", "RRR", "LTR", "SN", "MN", "SSN", "TSSN"]
    error = average(replicate(partial(study.errors_run, (5, 5), (2, 2, 2, 2), 700, methods), 8))
    assert error["LTR"] < error["RRR"] < error["OLS"]
    assert error["TSSN"] < error["SSN"] < min(error["MN"], error["SN"])
    assert error["true ranks"] == 1


def test_fewer_time_points_than_cells():
    error = average(replicate(partial(study.errors_run, (8, 8), (1, 1, 1, 1), 55, ["TSSN"]), 3))
    assert error["TSSN"] < 0.7 * 5 and error["true ranks"] == 1


@pytest.mark.slow
def test_the_squared_error_of_ssn_falls_in_line_with_t():
    runs = [
        replicate(partial(study.errors_run, (5, 5), (2, 2, 1, 1), t, ["SSN"]), 8)
        for t in (500, 4000)
    ]
    short, long = (np.mean([run["SSN"] ** 2 for run in found]) for found in runs)
    assert 5 < short / long < 11


@pytest.mark.slow
def test_intervals_cover():
    plain, correlated = (
        average(replicate(partial(study.coverage_run, (4, 4), (2, 2, 2, 2), 1500, flag), 120))
        for flag in (False, True)
    )
    assert all(0.93 <= share <= 0.97 for share in (*plain.values(), correlated["sd.robust"]))
    assert correlated["sd"] < 0.9
