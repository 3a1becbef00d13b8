from functools import partial

import numpy as np
import pandas as pd
import pytest

import tensorts as ts
from tensorts.numerics import moments
from tests.designs import marac as study
from tests.designs.common import average, replicate
from tests.helpers import close, jacobian, labelled, vec

SIM = ts.MARAC_sim(200, (3, 4), D=2, P=2, Q=2, seed=1)
XX, Z = SIM.xx, SIM.z
KERNELS = {
    "planar": ts.planar_kernel(range(3), range(4)),
    "separable": ts.separable_kernel(range(3), np.eye(4) + 0.5),
    "identity": ts.separable_kernel(np.eye(3), np.eye(4)),
    "poles": ts.lebedev_kernel([90, 10, -90], [0, 120, 240, 360]),
}
every_kernel = pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)


def maps(fit, q):
    return fit.G[q].reshape(12, -1, order="F")


@every_kernel
@pytest.mark.parametrize("Q", [1, 2])
def test_the_maps_solve_equation_18_and_df_is_the_dense_trace(kernel, Q):
    fit, K, n = ts.MARAC_est(XX, Z, 1, Q, kernel, 0.05, tol=1e-12), kernel.gram(), 200 - Q
    noise, df = np.kron(np.eye(2), np.kron(fit.Sigma_c, fit.Sigma_r)), 24 + 25
    for q in range(Q):
        z = Z[Q - 1 - q : 199 - q]
        partial_residual, big = vec(fit.res) + z @ maps(fit, q).T, np.kron(z.T @ z, K)
        gamma = np.linalg.solve(big + 0.05 * n * noise, (z.T @ partial_residual).ravel())
        close(maps(fit, q), K @ gamma.reshape(2, 12).T, 1e-8)
        df += np.trace(np.linalg.solve(big + 0.05 * n * noise, big))
    assert fit.df == pytest.approx(df)
    deviance = -2 * fit.loglik - n * 12 * np.log(2 * np.pi)
    assert pytest.approx([deviance + 2 * df, deviance + np.log(n) * df]) == [fit.AIC, fit.BIC]
    norms = sum(
        np.trace(maps(fit, q).T @ np.linalg.pinv(K, 1e-12) @ maps(fit, q)) for q in range(Q)
    )
    assert fit.objective[-1] == pytest.approx(deviance / (2 * n) + 0.05 / 2 * norms)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*local optimum")
def test_the_objective_never_rises(seed):
    rng = np.random.default_rng(seed)
    options = {
        "diagonal": seed % 2 == 0,
        "horizon": int(rng.integers(1, 4)),
        "n_basis": [None, 5][seed % 3 == 0],
    }
    kernel = list(KERNELS.values())[seed % 4]
    fit = ts.MARAC_est(XX, Z, *rng.integers(0, 3, 2), kernel, 10 ** rng.uniform(-4, 1), **options)
    assert len(fit.objective) > 1 and np.diff(fit.objective).max() <= 1e-12
    assert all(np.trace(A) > 0 and np.linalg.norm(A) == pytest.approx(1) for A in fit.A)
    assert (np.count_nonzero(fit.Sigma_c) == 4) == options["diagonal"]
    assert np.isfinite(ts.forecast(fit).se).all()


def test_without_covariates_it_is_the_tenar_mle():
    ours = ts.MARAC_est(XX, None, 2, 0, tol=1e-11)
    theirs = ts.tenAR_est(XX, 1, 2, "MLE", tol=1e-12, niter=2000)
    close(ours.res, theirs.res, 1e-8)
    close(np.kron(ours.Sigma_c, ours.Sigma_r) * 198 / 199, np.kron(*theirs.SIGMA[::-1]), 1e-8)
    close(ours.sd_B[1] * np.sqrt(198 / 199), theirs.sd[1][0][1], 1e-7)


def test_without_lags_or_penalty_it_is_a_regression():
    fit = ts.MARAC_est(XX, Z, 0, 1, "identity", 0)
    close(maps(fit, 0), np.linalg.lstsq(Z[:-1], vec(XX)[1:])[0].T)
    variances = np.outer(
        np.diag(np.kron(fit.Sigma_c, fit.Sigma_r)), np.diag(np.linalg.inv(Z[:-1].T @ Z[:-1]))
    )
    close(fit.sd_G[0].reshape(12, 2, order="F"), np.sqrt(variances))


@every_kernel
def test_a_full_basis_and_a_gram_matrix_give_the_exact_fit(kernel):
    exact = ts.MARAC_est(XX, Z, kernel=kernel, lambda_=0.05).G
    close(ts.MARAC_est(XX, Z, kernel=kernel, lambda_=0.05, n_basis=12).G, exact)
    close(ts.MARAC_est(XX, Z, kernel=kernel.gram(), lambda_=0.05).G, exact, 1e-7)


@pytest.mark.parametrize("name", ["planar", "separable"])
def test_truncation_keeps_the_leading_eigenvectors(name):
    values, vectors = np.linalg.eigh(KERNELS[name].gram())
    kept = vectors[:, -3:] * values[-3:] @ vectors[:, -3:].T
    fits = [
        ts.MARAC_est(XX, Z, kernel=k, lambda_=0.05, n_basis=n)
        for k, n in ((KERNELS[name], 3), (kept, None))
    ]
    close(fits[0].G, fits[1].G, 1e-7)


def test_the_spherical_harmonics_expand_the_lebedev_kernel():
    latitude, longitude = np.linspace(90, -90, 25), np.linspace(-180, 180, 40)
    kernel = ts.lebedev_kernel(latitude, longitude)
    lat, lon = (
        np.radians(g.ravel(order="F")) for g in np.meshgrid(latitude, longitude, indexing="ij")
    )
    inner = np.outer(np.sin(lat), np.sin(lat)) + np.outer(np.cos(lat), np.cos(lat)) * np.cos(
        lon[:, None] - lon
    )
    close(kernel.gram(), 1 / (2 * np.pi) - 3 / (8 * np.pi) * np.sqrt((1 - inner).clip(0) / 2), 1e-7)
    features = vec(kernel.basis(900).frames())
    # The degrees from 30 on add up to this much on the diagonal, and to less elsewhere.
    tail = sum(3 / (4 * np.pi * (2 * k - 1) * (2 * k + 3)) for k in range(30, 10**5))
    assert np.abs(features.T @ features - kernel.gram()).max() == pytest.approx(tail, rel=1e-3)


def test_moments_and_data_give_one_fit(monkeypatch):
    dense = ts.MARAC_est(XX, Z, 2, 2, demean=True)
    monkeypatch.setattr(moments, "prefers_moments", lambda *_: False)
    close(ts.MARAC_est(XX, Z, 2, 2, demean=True).G, dense.G)


@pytest.mark.parametrize("n_basis", [None, 4])
def test_standard_errors_are_theorem_nine(n_basis):
    fit = ts.MARAC_est(XX, Z, 1, 2, KERNELS["planar"], 0.01, n_basis)
    span = np.linalg.eigh(KERNELS["planar"].gram())[1][:, -(n_basis or 12) :]
    z = np.hstack([Z[1:-1], Z[:-2]])

    def mean(theta):
        A, B, G = theta[:9].reshape(3, 3), theta[9:25].reshape(4, 4), theta[25:].reshape(4, -1)
        return (vec(A @ XX[1:-1] @ B.T) + z @ G @ span.T).ravel()

    theta = np.concatenate([fit.A[0].ravel(), fit.B[0].ravel(), np.zeros(4 * span.shape[1])])
    W = jacobian(mean, theta).reshape(198, 12, -1)
    information = np.einsum("tia,tib->ab", W, np.linalg.inv(np.kron(fit.Sigma_c, fit.Sigma_r)) @ W)
    eta = np.where(np.arange(len(theta)) < 9, theta, 0)
    inverse, lift = np.linalg.inv(information + np.outer(eta, eta)), np.kron(np.eye(4), span)
    cov = inverse @ information @ inverse
    close(
        np.concatenate([fit.sd_A[0].ravel(), fit.sd_B[0].ravel()]), np.sqrt(np.diag(cov)[:25]), 1e-6
    )
    found = np.concatenate([g.ravel(order="F") for g in fit.sd_G])
    close(found, np.sqrt(np.diag(lift @ cov[25:, 25:] @ lift.T)), 1e-6)


def test_the_penalty_is_the_best_on_the_last_quarter():
    fit = ts.MARAC_est(XX, Z)
    assert fit.lambda_ == fit.validation.lambda_[fit.validation.rmse.argmin()]
    model = {"m": ("MARAC", {"lambda_": fit.lambda_})}
    expected = ts.backtest(XX, model, 150, z=Z, refit_every=50).RMSE["m"]
    assert fit.validation.rmse.min() == pytest.approx(expected, rel=1e-3)


def test_forecasts_follow_the_equation():
    fit, later = ts.MARAC_est(XX, Z, lambda_=0.01), np.array([[1.0, -2.0]])
    A, B, G = fit.A[0], fit.B[0], fit.G[0]
    first = A @ XX[-1] @ B.T + G @ Z[-1]
    expected = [first, A @ first @ B.T + G @ later[0]]
    close(ts.predict(fit, 2, z=later), expected)
    close(ts.predict(fit, 2, XX[-5:], z=np.vstack([Z[-5:], later])), expected)
    parts = ts.predict_parts(fit)
    close([parts.autoregressive[0], parts.covariate[0]], [A @ XX[-1] @ B.T, G @ Z[-1]])


def test_a_direct_fit_needs_no_future_covariates():
    fit = ts.MARAC_est(XX, Z, lambda_=0.01, horizon=3)
    close(ts.predict(fit, 3)[-1], fit.A[0] @ XX[-1] @ fit.B[0].T + fit.G[0] @ Z[-1])
    close(ts.forecast(fit, 3).noise_se[-1], np.sqrt(np.mean(fit.res**2, axis=0)))
    with pytest.warns(ts.ModelWarning, match="overlap"):
        fit["sd.G"]


def test_labelled_covariates_are_checked_and_named():
    xx = labelled(XX)
    z = pd.DataFrame(Z, xx.indexes["time"], ["rain", "wind"])
    fit = ts.MARAC_est(xx, z, lambda_=0.01)
    assert "wind" in str(fit.summary())
    later = pd.DataFrame([[2.0, 1.0]], pd.to_datetime(["2016-09-01"]), ["wind", "rain"])
    assert ts.predict(fit, 2, z=later).identical(ts.predict(fit, 2, z=[[1.0, 2.0]]))
    for call in (
        lambda: ts.MARAC_est(xx, z.shift(1, "MS")),
        lambda: ts.predict(fit, 2, z=later.shift(1, "MS")),
    ):
        with pytest.raises(ts.InputError, match="different time index"):
            call()


def test_a_repeated_covariate_fits():
    fit = ts.MARAC_est(XX, np.column_stack([Z[:, 0], Z[:, 0], 0 * Z[:, 0]]), lambda_=0.02)
    close(fit.res, ts.MARAC_est(XX, Z[:, 0], lambda_=0.01).res, 1e-6)


def test_errors_fall_like_the_root_of_t():
    short, long = (average(replicate(partial(study.error_run, t, 4), 8)) for t in (500, 8000))
    assert all(3 < short[key] / long[key] < 5.3 for key in short)


@pytest.mark.slow
def test_bic_finds_the_lags():
    assert average(replicate(partial(study.selection_run, 8000, 3), 2))["BIC", "both"] == 1


@pytest.mark.slow
def test_marac_beats_its_baselines():
    errors = average(replicate(partial(study.baseline_run, 1000, 5, 1), 3))
    assert min(errors, key=errors.get) == "MARAC"


@pytest.mark.slow
def test_intervals_cover():
    shares = average(replicate(partial(study.coverage_run, 2000, 1, 0.0), 80))
    assert all(0.93 <= share <= 0.97 for share in shares.values()), shares
