from functools import partial

import numpy as np
import pytest
from scipy.optimize import least_squares

import tensorts as ts
from tensorts.kronecker.projection import cp_decompose
from tensorts.numerics import moments
from tests.designs import coverage, selection
from tests.designs.common import average, replicate
from tests.helpers import close, companion, jacobian, kron, phi, series, vec


def unpack(theta, like):
    """A parameter vector, in the order of `cov`, as coefficients nested like `like`."""
    parts = iter(np.split(theta, np.cumsum([m.size for lag in like for t in lag for m in t])))
    return [[[next(parts).reshape(m.shape, order="F") for m in t] for t in lag] for lag in like]


def pack(A):
    return np.concatenate([m.ravel(order="F") for lag in A for term in lag for m in term])


def fitted(theta, like, xx):
    rows, order = vec(xx), len(like)
    return sum(
        rows[order - i : -i] @ m.T for i, m in enumerate(phi(unpack(theta, like)), 1)
    ).ravel()


def conditions(theta, like):
    """The identifying side conditions of Proposition 1."""
    A = unpack(theta, like)
    values = [np.sum(m**2) for lag in A for term in lag for m in term[:-1]]
    pairs = [(a, b) for lag in A for i, a in enumerate(lag) for b in lag[:i] if len(a) == 2]
    return np.array(values + [np.sum(m * n) for a, b in pairs for m, n in zip(a, b)])


DESIGNS = [
    ((3, 2), 1, 1),
    ((2, 3), 2, 1),
    ((2, 3, 2), 2, 1),
    ((3, 2), (1, 0, 1), 3),
    ((2, 2, 2, 2), 1, 1),
]


@pytest.mark.parametrize(("dims", "R", "P"), DESIGNS)
@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_cov_is_the_dense_sandwich(dims, R, P, method):
    xx = series(dims, R, P, 150)
    fit = ts.tenAR_est(xx, R, P, method, niter=5000)
    theta = pack(fit.A)
    W = jacobian(partial(fitted, like=fit.A, xx=xx), theta).reshape(150 - P, -1, len(theta))
    gamma = jacobian(partial(conditions, like=fit.A), theta)
    weight = np.linalg.inv(kron(fit.SIGMA)) if method == "MLE" else np.eye(W.shape[1])
    bread = np.einsum("tia,tib->ab", W, weight @ W)
    meat = bread if method == "MLE" else np.einsum("tia,tib->ab", W, fit.Sig @ W)
    inverse = np.linalg.inv(bread + gamma.T @ gamma)
    close(fit.cov, inverse @ meat @ inverse, 1e-6)
    close(pack(fit.sd), np.sqrt(np.diag(fit.cov)))


@pytest.mark.parametrize(("dims", "R", "P"), DESIGNS)
def test_no_general_optimiser_improves_on_lse(dims, R, P):
    xx = series(dims, R, P, 150)
    fit = ts.tenAR_est(xx, R, P, niter=5000)
    best = least_squares(lambda t: fitted(t, fit.A, xx) - vec(xx)[P:].ravel(), pack(fit.A))
    assert np.sum(fit.res**2) == pytest.approx(2 * best.cost, rel=1e-8)


@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_moments_and_data_give_one_fit(monkeypatch, method):
    xx = series((2, 3, 2), 1, 2)
    dense = ts.tenAR_est(xx, 1, 2, method)
    monkeypatch.setattr(moments, "prefers_moments", lambda *_: False)
    lean = ts.tenAR_est(xx, 1, 2, method)
    assert lean.niter == dense.niter
    close(pack(lean.A), pack(dense.A))


def test_several_matrix_terms_are_orthogonal_with_the_same_sum():
    xx = series((3, 4), 2, t=1000)
    ours, theirs = (ts.tenAR_est(xx, 2, r_compat=flag) for flag in (False, True))
    close(phi(ours.A), phi(theirs.A))
    assert [np.vdot(a, b) for a, b in zip(*ours.A[0])] == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("r_compat", [False, True])
@pytest.mark.parametrize(
    ("dims", "R", "P", "method"),
    [
        ((2, 2, 3, 2), 1, 1, "PROJ"),
        ((2, 3, 2), 1, 2, "PROJ"),
        ((3, 2), (1, 0, 1), 3, "MLE"),
        ((2, 3, 2), (0, 1), 2, "LSE"),
        ((4,), 1, 2, "LSE"),
        ((4,), 1, 1, "MLE"),
        ((3, 1), 1, 1, "MLE"),
    ],
)
def test_where_r_crashes_the_truth_is_found(dims, R, P, method, r_compat):
    truth = ts.tenAR_coef(dims, R, P, seed=1)
    xx = ts.tenAR_sim(5000, A=truth, seed=2)
    fit = ts.tenAR_est(xx, R, P, method, r_compat=r_compat)
    assert np.abs(phi(fit.A) - phi(truth)).max() < 0.06
    if method != "PROJ" and 1 not in dims:
        close(fit.cov, ts.tenAR_est(xx, R, P, method).cov)


def test_fewer_time_points_than_cells():
    truth = ts.tenAR_coef((5, 6, 4), seed=1)
    fit = ts.tenAR_est(ts.tenAR_sim(80, A=truth, seed=2))
    assert np.linalg.norm(phi(fit.A) - phi(truth)) < 0.2 * np.linalg.norm(phi(truth))


def test_the_matrix_projection_is_consistent():
    truth = ts.tenAR_coef((3, 4), seed=1)
    xx = ts.tenAR_sim(20000, A=truth, seed=2)
    other = ts.matAR_RR_est(xx, "PROJ")
    for found in ts.tenAR_est(xx, method="PROJ").A, [[[other.A1, other.A2]]]:
        assert np.abs(phi(found) - phi(truth)).max() < 0.02


def test_cp_takes_the_steps_of_tensorly():
    from tensorly import cp_to_tensor
    from tensorly.decomposition import parafac

    rng = np.random.default_rng(0)
    tensor = cp_to_tensor((None, [rng.standard_normal((d, 2)) for d in (4, 9, 4, 4)]))
    tensor += 0.1 * rng.standard_normal(tensor.shape)
    start = [rng.standard_normal((d, 2)) for d in tensor.shape]
    theirs = parafac(tensor, 2, 99, init=(np.ones(2), [f.copy() for f in start]), tol=1e-6)
    ours, converged = cp_decompose(tensor, [f.T for f in start])
    assert converged
    close(cp_to_tensor((None, [f.T for f in ours])), cp_to_tensor(theirs))


def test_var_and_its_errors_match_statsmodels():
    from statsmodels.tsa.api import VAR

    fit, theirs = ts.tenAR_est(series(), P=2, method="VAR"), VAR(vec(series())).fit(2, trend="n")
    close(fit.coef, theirs.coefs)
    close(fit.res.T, theirs.resid)
    close(
        fit.tidy().se.to_numpy().reshape(2, 12, 12),
        theirs.stderr.reshape(2, 12, 12).transpose(0, 2, 1),
    )


@pytest.mark.parametrize(
    ("dims", "R", "P"), [((3, 3, 3), 1, 2), ((2, 3), (2, 0, 1), 3), ((15, 15), 2, 2)]
)
def test_simulated_coefficients_have_radius_rho_and_every_lag_counts(dims, R, P):
    matrices = phi(ts.tenAR_coef(dims, R, P, 0.8, seed=3))
    assert np.abs(np.linalg.eigvals(companion(matrices))).max() == pytest.approx(0.8, rel=1e-8)
    assert np.linalg.norm(matrices[-1]) > 0.2 * np.linalg.norm(matrices[0])


def test_simulated_noise_has_the_covariance_given():
    Sig = [np.array([[2, 1], [1, 1.0]]) * 1e-20, np.diag([1, 2, 3.0])]
    xx = ts.tenAR_sim(50000, A=[[[np.zeros((2, 2)), np.eye(3)]]], cov="mle", Sig=Sig, seed=1)
    close(np.cov(vec(xx).T), kron(Sig), 0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [((4, 3), 1, 1, 1000, "II", "LSE"), ((3, 4), 2, 1, 4000, "III", "MLE")]
)
def test_each_matrix_is_covered_where_r_is_not(design):
    shares = average(replicate(partial(coverage.tenar_run, *design), 300))
    assert all(0.93 <= share <= 0.97 for key, share in shares.items() if not key[0]), shares
    assert min(share for key, share in shares.items() if key[0]) < 0.9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
@pytest.mark.parametrize("search", ["separate", "joint"])
def test_selection_finds_a_skipped_lag_on_a_common_sample(search):
    xx = series((3, 2, 3), (2, 0, 1), 3, 1500, cov="iid")
    best = ts.tenAR_select(xx, 3, 2, search=search)
    assert (best.P, best.R) == (3, (2, 0, 1))
    close(best.fit.res, ts.tenAR_est(xx, (2, 0, 1), 3).res)
    row, n = best.table[[R == (2, 2, 0) for R in best.table.R]].iloc[0], 1497
    fit = np.log(np.mean(ts.tenAR_est(xx[1:], 2, 2).res ** 2)) / 2
    assert pytest.approx(fit + np.array([4, 4 * 20 / 18]) * np.log(n) / n, abs=1e-3) == [
        row.IC1,
        row.IC2,
    ]


@pytest.mark.filterwarnings("ignore::tensorts.ConvergenceWarning")
def test_selection_finds_nothing_in_white_noise():
    best = ts.tenAR_select(ts.rnorm((400, 3, 4), seed=1), 2, 1)
    assert (best.P, best.R) == (0, ()) and not ts.predict(best.fit).any()
    assert best.fit.tidy().empty and "stationary" in str(best.fit.summary())


@pytest.mark.slow
def test_a_small_table_two():
    assert min(average(replicate(partial(selection.selection_run, 3, 1000, True), 3)).values()) == 1
