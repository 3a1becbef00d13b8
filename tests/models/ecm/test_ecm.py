"""The error-correction model against statsmodels, a general optimiser and known truth."""

import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.tsa.vector_ar.vecm import VECM

import tensorts as ts
from tests.helpers import close, companion, kron, labelled, vec

SIM = ts.matECM_sim(200, (4, 3), (2, 1), cov="mle", D=np.full((4, 3), 0.1), seed=1)
XX = SIM.xx
XX.flags.writeable = False
methods = pytest.mark.parametrize("method", ["LSE", "MLE"])


def level_matrices(fit):
    """The VAR in levels, in R's order."""
    long = kron([fit.A1, fit.A2])
    gammas = [-np.eye(len(long)) - long, *map(kron, fit.B), 0 * long]
    return np.diff(gammas, axis=0)


@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize(("rank", "P"), [(1, 0), (2, 1), (3, 3)])
@pytest.mark.parametrize("axis", [2, 1])
def test_one_column_or_row_is_johansens_estimator(rank, P, constant, axis):
    x = ts.matECM_sim(150, (4, 1), (rank, 1), P, cov="mle", seed=rank).xx[..., 0] + 5
    theirs = VECM(x, k_ar_diff=P, coint_rank=rank, deterministic="co" if constant else "n").fit()
    ranks = (rank, 1) if axis == 2 else (1, rank)
    fit = ts.matECM_est(np.expand_dims(x, axis), ranks, P, "MLE", constant=constant)
    close(kron(fit.alpha) @ kron(fit.beta).T, theirs.alpha @ theirs.beta.T, 1e-8)
    close(np.hstack([np.empty((4, 0)), *map(kron, fit.B)]), theirs.gamma, 1e-8)
    close(kron([fit.Sig1, fit.Sig2]), theirs.sigma_u, 1e-8)
    close(fit.loglik, theirs.llf)
    result, (mean, _, upper) = ts.forecast(fit, 6), theirs.predict(6, alpha=0.05)
    close(vec(result.mean), mean, 1e-8)
    close(1.959963984540054 * vec(result.noise_se), upper - mean, 1e-8)


@pytest.mark.slow
@methods
def test_a_general_optimiser_cannot_improve_it(method):
    fit, changes = ts.matECM_est(XX, (2, 1), 1, method), np.diff(XX, axis=0)
    parts = [*fit.alpha, *fit.beta, *fit.B[0], fit.D]
    parts += [np.linalg.cholesky(np.linalg.inv(fit[k])) for k in ("Sig1", "Sig2") if k in fit]

    def loss(point):
        pieces = np.split(point, np.cumsum([part.size for part in parts])[:-1])
        a1, a2, b1, b2, g1, g2, d, *white = (x.reshape(p.shape) for x, p in zip(pieces, parts))
        errors = changes[1:] - a1 @ b1.T @ XX[1:-1] @ b2 @ a2.T - g1 @ changes[:-1] @ g2.T - d
        if not white:
            return np.log(np.mean(errors**2))
        log_det = sum(np.linalg.slogdet(w)[1] / len(w) for w in white)
        return np.mean((white[0].T @ errors @ white[1]) ** 2) - 2 * log_det

    point = np.concatenate([part.ravel() for part in parts])
    assert loss(point) - minimize(loss, point, options={"maxiter": 30}).fun < 1e-7
    assert loss(point) - minimize(loss, point * 1.001, options={"maxiter": 30}).fun < 1e-7


@methods
def test_the_relations_converge_faster_than_root_t(method):
    def error(length, seed):
        sim = ts.matECM_sim(length, (4, 3), (2, 2), seed=seed)
        beta, truth = kron(ts.matECM_est(sim.xx, (2, 2), 1, method).beta), kron(sim.beta)
        return np.linalg.norm(beta @ beta.T - truth @ truth.T, 2)

    short, long = (np.median([error(t, seed) for seed in range(5)]) for t in (200, 3200))
    assert long < short / 8


def test_more_starts_leave_a_local_optimum():
    gains = []
    for seed in range(6):
        xx = ts.rnorm((60, 4, 3), seed=seed).cumsum(axis=0)
        one, many = (ts.matECM_est(xx, (1, 1), 2, "MLE", starts=n).loglik for n in (1, 24))
        gains.append(many - one)
    assert min(gains) > -1e-5 and max(gains) > 0.5


@methods
def test_a_huge_level_costs_no_digits(method):
    near, far = (ts.matECM_est(XX + shift, (2, 1), 1, method) for shift in (0, 1e7))
    close(kron([far.A1, far.A2]), kron([near.A1, near.A2]), 1e-4)
    close(ts.predict(far, 3) - 1e7, ts.predict(near, 3), 1e-5)


def test_the_likelihood_does_not_depend_on_units():
    units = np.outer([1, 1e-5, 1, 30], [1e6, 1, 1])
    plain, scaled = (ts.matECM_est(x, (2, 2), 1, "MLE") for x in (XX, XX * units))
    close(ts.predict(scaled, 3) / units, ts.predict(plain, 3), 1e-5)
    close(scaled.beta[0].T @ scaled.beta[0], np.eye(2))


@pytest.mark.parametrize(("ranks", "P"), [((2, 1), 0), ((2, 1), 2), ((0, 0), 1), ((0, 0), 0)])
def test_the_roots_and_responses_are_those_of_the_var_in_levels(ranks, P):
    fit = ts.matECM_est(XX, ranks, P)
    matrix, unit = companion(level_matrices(fit)), 12 - ranks[0] * ranks[1]
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]
    close(moduli[:unit], np.ones(unit))
    assert fit.other_radius == pytest.approx(moduli[unit:].max(initial=0))
    assert fit.spectral_radius == 1 and fit.stable and not fit.stationary
    assert f"{unit} unit root(s)" in (text := repr(ts.summary(fit))) and "NOT" not in text
    expected = [np.linalg.matrix_power(matrix, h)[:12, 0] for h in range(5)]
    close(vec(ts.irf(fit, 4, shock=(0, 0), n_boot=0).response), expected)


def test_no_ranks_and_no_lags_is_a_random_walk_with_drift():
    drift = (XX[-1] - XX[0]) / 199
    close(ts.predict(ts.matECM_est(XX, (0, 0), 0), 2), [XX[-1] + drift, XX[-1] + 2 * drift])
    close(ts.predict(ts.matECM_est(XX, (0, 0), 0, constant=False, demean=True)), XX[-1:])


def test_other_roots_that_explode_warn():
    xx = XX[:100] + (1.06 ** np.arange(100))[:, None, None]
    with pytest.warns(ts.ExplosiveWarning, match="beside the unit roots.*lower the ranks"):
        fit = ts.matECM_est(xx, (2, 2))
    assert fit.spectral_radius > 1.03 and "EXPLOSIVE" in repr(ts.summary(fit))


def test_running_out_of_sweeps_warns():
    with pytest.warns(ts.ConvergenceWarning):
        assert not ts.matECM_est(XX, (2, 1), niter=2).converged


@pytest.mark.slow
def test_intervals_cover_at_every_step():
    inside = []
    for seed in range(80):
        xx = ts.matECM_sim(88, (4, 3), (1, 1), cov="mle", seed=seed).xx
        result = ts.forecast(ts.matECM_est(xx[:80], (1, 1), 1, "MLE", starts=4), 8)
        inside.append((result.lower <= xx[80:]) & (xx[80:] <= result.upper))
    np.testing.assert_allclose(np.mean(inside, axis=(0, 2, 3)), 0.95, atol=0.025)


def test_bootstraps_raise_no_alarm_for_the_unit_roots():
    fit = ts.matECM_est(XX, (2, 1), 1, "MLE")
    drawn, normal = ts.forecast(fit, 3, method="bootstrap", n_boot=20, seed=1), ts.forecast(fit, 3)
    close(drawn.upper - drawn.lower, normal.upper - normal.lower, 0.2)
    bands = ts.irf(fit, 3, shock=(0, 0), n_boot=10, seed=1)
    assert (bands.lower[1:] < bands.upper[1:]).all()


@methods
def test_it_fits_through_missing_values(method):
    gaps = np.random.default_rng(0).random(XX.shape) < 0.05
    fit = ts.matECM_est(np.where(gaps, np.nan, XX), (2, 1), 1, method, allow_missing=True)
    whole = ts.matECM_est(XX, (2, 1), 1, method)
    close(fit.Sig.diagonal(), whole.Sig.diagonal(), 0.06)
    close(kron([fit.A1, fit.A2]), kron([whole.A1, whole.A2]), 0.15)
    assert np.isfinite(ts.forecast(fit, 2).upper).all()


@pytest.mark.parametrize(("ranks", "P"), [((2, 1), 1), ((0, 0), 0)])
@pytest.mark.parametrize("options", [{}, {"standardise": True, "season": 4, "method": "MLE"}])
def test_labels_and_storage(ranks, P, options, tmp_path):
    fit = ts.matECM_est(labelled(XX), ranks, P, **options)
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.model == fit.model and ts.forecast(back, 2).upper.equals(ts.forecast(fit, 2).upper)
    table = ts.tidy(back).query("matrix == 'D'")
    assert table.estimate[(table.row == "a2") & (table.column == "b1")].item() == fit.D[2, 1]


def test_a_backtest_is_a_run_of_fits():
    table = ts.backtest(XX, {"ECM": {"ranks": (2, 1)}, "RW": "RW"}, 195)
    errors = [ts.predict(ts.matECM_est(XX[:t], (2, 1)))[0] - XX[t] for t in range(195, 200)]
    close(table.MSE["ECM"], np.mean(np.square(errors)), 1e-4)


def test_one_generalised_step_takes_least_squares_toward_the_likelihood():
    plain, best = (ts.matECM_est(XX, (2, 1), 1, method) for method in ("LSE", "MLE"))
    weight = np.linalg.inv(np.kron(best.Sig1, best.Sig2))
    close(best.efficient_residuals(weight), best.res, 1e-4)
    distance = np.linalg.norm(plain.efficient_residuals(weight) - best.res)
    assert distance < np.linalg.norm(plain.res - best.res) / 2


def test_criteria_count_the_constant():
    fits = [ts.matECM_est(XX, (2, 1), constant=constant) for constant in (False, True)]
    assert np.diff(ts.criteria(fits).parameters) == 12


@pytest.mark.parametrize("seed", range(2))
def test_the_ranks_are_found(seed):
    noise = ts.rnorm((300, 3, 2), seed=seed)
    assert ts.matECM_rank(noise).ranks == (3, 2)
    assert ts.matECM_rank(noise.cumsum(axis=0)).ranks == (0, 0)
    best = ts.matECM_rank(ts.matECM_sim(300, (3, 3), (2, 1), seed=seed).xx, ranks_max=(3, 2))
    assert best.ranks == best.fit.model.ranks == (2, 1) and len(best.table) == 7


@pytest.mark.parametrize("rho", [0.2, 0.95])
def test_the_simulator_keeps_its_roots_and_its_equation(rho):
    sim = ts.matECM_sim(
        50, (3, 2), (2, 1), 2, rho, "mle", [np.eye(3), np.zeros((2, 2)) + 1], seed=3
    )
    moduli = np.sort(np.abs(np.linalg.eigvals(companion(level_matrices(sim)))))
    assert moduli[-5] <= rho and np.allclose(moduli[-4:], 1)
    x = vec(sim.xx)
    errors = x[3:] - sum(x[2 - i : -1 - i] @ m.T for i, m in enumerate(level_matrices(sim)))
    close(errors[:, :3], errors[:, 3:], 1e-6)  # The two columns share their noise.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ts.matECM_est(XX, (2, 1), difference=1), "difference cannot be used"),
        (lambda: ts.matECM_rank(XX, difference=12), "difference cannot be used"),
        (lambda: ts.backtest(XX, {"ECM": {"ranks": (1, 1)}}, difference=1), "difference cannot"),
        (lambda: ts.matECM_est(XX, (2, 0)), r"pass \(0, 0\)"),
        (lambda: ts.matECM_est(XX, (2, 4)), r"ranks\[1\] must be from 1 to 3"),
        (lambda: ts.matECM_est(XX, 2), "ranks must hold 2 ranks"),
        (lambda: ts.matECM_est(XX, (1, 1), -1), "P must be at least 0"),
        (lambda: ts.matECM_est(XX[..., None], (1, 1)), r"shape \(T, d1, d2\)"),
        (lambda: ts.matECM_est(XX[:8], (1, 1)), "too short"),
        (lambda: ts.matECM_est(XX[:, [0, 1, 0]], (1, 1)), "index 0, 2 are constant, collinear"),
        (lambda: ts.kronecker_test(ts.matECM_est(XX, (2, 1))), "no unit root or constant"),
        (lambda: ts.matECM_sim(9, (2, 2, 2), (1, 1)), "dim must hold"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ts.InputError, match=message):
        call()
