"""CP loadings against the truth and against dense formulas."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import tensorts as ts
from tensorts.models.cp.components import most_components
from tensorts.models.cp.degeneracy import separations
from tests.helpers import close

SIM = ts.tenCP_sim(300, (6, 7), 3, seed=1)


def common(factors, loadings):
    axes = "ijkl"[: len(loadings)]
    return np.einsum(f"tr,{','.join(a + 'r' for a in axes)}->t{axes}", factors, *loadings)


def error(fit, loadings):
    """The worst squared sine between a true loading and its nearest estimate."""
    return max(1 - ((a.T @ b) ** 2).max(axis=0).min() for a, b in zip(fit.loadings, loadings))


@pytest.mark.parametrize("h0", [0, 1, 2])
@pytest.mark.parametrize(
    ("dims", "r"),
    [((5, 4), 1), ((6, 7), 3), ((2, 5), 5), ((3, 4), 6), ((3, 3, 3), 7), ((2, 3, 1, 4), 3)],
)
def test_without_noise_the_truth_comes_back_even_past_the_size_of_a_mode(dims, r, h0):
    sim = ts.tenCP_sim(120, dims, r, overlap=0.3, seed=3)
    fit = ts.tenCP_est(x := common(sim.Ft, sim.loadings), r, h0)
    assert fit.converged and 0 <= fit.fnorm_resid < 1e-14
    close(np.vstack(fit.loadings), np.vstack(sim.loadings), 1e-6)
    close(fit.Ft, sim.Ft, 1e-6)
    close(fit.x_hat, x, 1e-7)


def test_the_fields_follow_their_definitions():
    fit = ts.tenCP_est(SIM.x, 3)
    design = common(np.eye(3), fit.loadings).reshape(3, -1).T
    close(fit.Ft, np.linalg.lstsq(design, SIM.x.reshape(300, -1).T)[0].T)
    close(fit.x_hat, common(fit.Ft, fit.loadings))
    close(fit.fnorm_resid, ((SIM.x - fit.x_hat) ** 2).sum() / (SIM.x**2).sum())
    assert (np.diff((fit.Ft**2).sum(axis=0)) < 0).all() and error(fit, SIM.loadings) < 0.005
    for a in fit.loadings:
        close(np.linalg.norm(a, axis=0), np.ones(3))
        close(a.max(axis=0), np.abs(a).max(axis=0))


def test_without_lags_it_reaches_the_minimum_of_a_general_solver():
    sim = ts.tenCP_sim(60, (4, 5), 2, 3, overlap=0.5, seed=2)
    rows = sim.x.reshape(60, -1).T

    def residuals(point):
        design = common(np.eye(2), np.split(point.reshape(9, 2), [4])).reshape(2, -1).T
        return (rows - design @ np.linalg.lstsq(design, rows)[0]).ravel()

    best = least_squares(residuals, np.vstack(sim.loadings).ravel(), ftol=1e-13)
    close(ts.tenCP_est(sim.x, 2, h0=0).fnorm_resid, 2 * best.cost / (rows**2).sum(), 1e-8)


def test_lags_see_through_correlated_noise():
    sim = ts.tenCP_sim(600, (10, 12), 2, 4, rho=0.4, seed=1)
    assert error(ts.tenCP_est(sim.x, 2), sim.loadings) < 0.02
    assert error(ts.tenCP_est(sim.x, 2, h0=0), sim.loadings) > 0.3


@pytest.mark.parametrize(
    "options",
    [{"phi": [0.8, -0.8, 0.8]}, {"overlap": 0.8}, {"lambda_": [1000, 30, 8]}, {"t": 40}],
    ids=str,
)
def test_awkward_factors_under_heavy_tails(options):
    sim = ts.tenCP_sim(**{"t": 300, "dims": (9, 8), "r": 3, "lambda_": 20, **options}, seed=4)
    x = common(sim.Ft, sim.loadings) + np.random.default_rng(0).standard_t(3, sim.x.shape) / 2
    assert error(ts.tenCP_est(x, 3), sim.loadings) < 0.01


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_units_and_the_order_of_modes_change_nothing(unit):
    fit, other = ts.tenCP_est(SIM.x, 3), ts.tenCP_est(unit * SIM.x.swapaxes(1, 2), 3)
    close(np.vstack(other.loadings[::-1]), np.vstack(fit.loadings), 1e-4)
    close(other.Ft / unit, fit.Ft, 1e-4)


def test_it_leaves_the_stream_and_the_data_alone():
    x = SIM.x.copy()
    ts.set_seed(5)
    ts.tenCP_est(x, 3), ts.tenCP_rank(x)
    assert np.array_equal(ts.rnorm(3), ts.rnorm(3, seed=5)) and np.array_equal(x, SIM.x)


def test_one_mode_gives_principal_components_and_says_so():
    x = ts.tenCP_sim(200, 8, 2, 5, seed=1).x
    with pytest.warns(ts.ModelWarning, match="one mode.*only their span"):
        fit = ts.tenCP_est(x, 2, h0=0, tol=1e-10)
    close(np.abs(fit.loadings[0]), np.abs(np.linalg.svd(x)[2][:2].T), 1e-8)


def test_components_that_diverge_are_named():
    # This has rank 3, and is a limit of series of rank 2, so no best one exists.
    a, b = np.eye(4)[:, :2].T
    x = common(SIM.Ft[:, [0, 0, 1]], [np.c_[a, b, a], np.c_[b, a, a]])
    with pytest.warns(ts.TensortsWarning) as caught:
        ts.tenCP_est(x + 1e-3 * ts.rnorm(x.shape, seed=2), 2, maxiter=200)
    assert "components 1, 2 are degenerate" in str(caught[0].message)


@pytest.mark.parametrize("seed", range(3))
def test_matrix_components_that_share_a_loading_are_doubted(seed):
    sim = ts.tenCP_sim(300, (8, 9), 2, 20, seed=seed)
    x = common(sim.Ft, [sim.loadings[0][:, [0, 0]], sim.loadings[1]])
    with pytest.warns(ts.TensortsWarning) as caught:
        ts.tenCP_est(x + ts.rnorm(x.shape, seed=9), 2, maxiter=100)
    assert "not identified" in str(caught[0].message)


def test_a_spare_component_of_exact_data_is_doubted():
    x = common(SIM.Ft[:, :1], [a[:, :1] for a in SIM.loadings])
    with pytest.warns(ts.ModelWarning, match="not identified"):
        close(ts.tenCP_est(x, 2).x_hat, x, 1e-6)


def test_separations_are_principal_angles():
    from scipy.linalg import subspace_angles

    loadings = ts.tenCP_sim(5, (3, 4, 2), 3, overlap=0.5, seed=1).loadings
    frames = common(np.eye(3), loadings).reshape(3, -1).T
    for j, found in enumerate(separations(loadings)):
        a, b, c = (matrix[:, [j]] for matrix in loadings)
        moves = [(np.eye(3), b, c), (a, np.eye(4), c), (a, b, np.eye(2))]
        tangent = np.hstack([np.kron(np.kron(u, v), w) for u, v, w in moves])
        close(found, np.sin(subspace_angles(frames, tangent)[-2]) ** 2, 1e-7)


def test_white_factors_are_sent_to_least_squares():
    sim = ts.tenCP_sim(300, (8, 9), 2, phi=[0.8, 0], seed=1)
    with pytest.warns(ts.ModelWarning, match="1 factor.*white noise.*pass h0=0"):
        ts.tenCP_est(sim.x, 2)
    assert error(ts.tenCP_est(sim.x, 2, h0=0), sim.loadings) < 0.005


def test_the_limit_of_sweeps_warns():
    with pytest.warns(ts.ConvergenceWarning, match="did not converge"):
        assert not ts.tenCP_est(SIM.x, 3, maxiter=1).converged


def test_the_most_components():
    shapes = (5,), (2, 6), (3, 4), (2, 2, 2), (1, 1)
    assert list(map(most_components, shapes)) == [
        5,
        6,
        6,
        4,
        1,
    ]


HOLED = np.where(np.arange(300)[:, None, None] == 7, np.nan, SIM.x)
REFUSALS = {
    "r must be one number": lambda: ts.tenCP_est(SIM.x, (2, 2)),
    "r must be at most 30": lambda: ts.tenCP_est(SIM.x, 31),
    "max_rank must be at most 30": lambda: ts.tenCP_rank(SIM.x, max_rank=31),
    "too short for TenCP": lambda: ts.tenCP_est(SIM.x[:4], 3),
    "too short for tenCP_rank": lambda: ts.tenCP_rank(SIM.x[:10]),
    "Ft is too short": lambda: ts.predict(ts.tenCP_est(SIM.x, 3), P=80),
    "dynamics must be one of": lambda: ts.predict(ts.tenCP_est(SIM.x, 3), dynamics="TenAR"),
    "rank 3 needs complete": lambda: ts.tenCP_est(HOLED, 3, allow_missing=True),
    "tenCP_rank needs complete": lambda: ts.tenCP_rank(HOLED, allow_missing=True),
    "rank 2 needs complete": lambda: ts.backtest(
        HOLED, [("TenCP", {"r": 2})], 295, allow_missing=True
    ),
    "does not suit a CP fit": lambda: ts.plot_loadings(ts.tenCP_est(SIM.x, 3), rotate=True),
    "phi must lie": lambda: ts.tenCP_sim(9, (2, 2), 1, phi=1),
    "lambda_ must be one number": lambda: ts.tenCP_sim(9, (2, 2), 3, [1, 2]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message):
    with pytest.raises(ts.InputError, match=message):
        REFUSALS[message]()


def test_the_simulator_has_the_stated_moments():
    sim = ts.tenCP_sim(20000, (2, 3), 2, [5, 2], phi=[0.5, -0.7], rho=0.4, seed=1)
    close(sim.Ft.std(axis=0), [5, 2], 0.02)
    close([np.corrcoef(f[1:], f[:-1])[0, 1] for f in sim.Ft.T], [0.5, -0.7], 0.03)
    noise = (sim.x - common(sim.Ft, sim.loadings)).reshape(-1, 6)
    close(np.cov(noise.T), np.kron(0.4 + 0.6 * np.eye(2), 0.4 + 0.6 * np.eye(3)), 0.04)
