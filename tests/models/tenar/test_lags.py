"""Autoregressions on chosen lags."""

import numpy as np
import pytest

import tensorts as ts
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess, DenseProcess, blend
from tensorts.fits.missing.gaussian import Completed, GaussianImputer, Incomplete
from tensorts.kronecker.terms import Terms
from tensorts.numerics.sample import Numbers
from tensorts.support import limits

LAGS, COUNTS = (1, 6, 7), (1, 0, 0, 0, 0, 1, 1)


def close(ours, theirs, tol=1e-9):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tol)


def seasonal(dims=(2, 3), lags=LAGS, sizes=(0.4, 0.5, -0.2)):
    rng = np.random.default_rng(0)
    stacks = [np.eye(d) + 0.1 * rng.standard_normal((len(lags), d, d)) for d in dims]
    counts = [int(lag in lags) for lag in range(1, max(lags) + 1)]
    return Terms(stacks, counts).scaled(np.array(sizes))


def series(process, n=400):
    shocks = np.random.default_rng(1).standard_normal((n, *process.dims))
    return process.run(np.zeros((process.order, *process.dims)), shocks)


def regression(xx):
    rows = np.array([frame.ravel(order="F") for frame in xx])
    return rows[7:], np.hstack([rows[7 - lag : -lag] for lag in LAGS])


@pytest.mark.parametrize("method", ["LSE", "MLE"])
@pytest.mark.parametrize("dims", [(2, 3), (2, 2, 2)])
def test_lags_are_zero_counts(method, dims):
    xx = series(seasonal(dims))
    fit = ts.tenAR_est(xx, lags=LAGS, method=method, tol=1e-10, seed=1)
    full = ts.tenAR_est(xx, COUNTS, 7, method, tol=1e-10, seed=1)
    assert tuple(map(len, fit.A)) == COUNTS
    assert fit.model.describe() == f"TenAR(lags 1, 6, 7) with R = 1, 1, 1 by {method}"
    close(ts.predict(fit, 9), ts.predict(full, 9), 1e-7)
    for robust in (False, True):
        close(
            *(ts.tidy(f, robust=robust).iloc[:, -5].astype(float).abs() for f in (fit, full)), 1e-5
        )
    close(fit.cov.diagonal(), full.cov.diagonal())


def test_var_is_least_squares_on_those_lags():
    xx = series(seasonal())
    fit, (y, x) = ts.tenAR_est(xx, lags=LAGS, method="VAR"), regression(xx)
    slopes, squares = np.linalg.lstsq(x, y)[:2]
    variances = np.outer(squares / (len(y) - 18), np.linalg.inv(x.T @ x).diagonal())
    close(np.hstack([fit.coef[lag - 1] for lag in LAGS]), slopes.T)
    close(np.hstack([fit.sd[lag - 1] for lag in LAGS]), np.sqrt(variances))
    close(fit.res.T, y - x @ slopes)
    assert not np.any(fit.coef[1:5]) and fit.n_parameters == 3 * 36
    assert set(ts.tidy(fit, robust=True)["lag"]) == set(LAGS)


def test_projection_with_all_terms_is_that_var():
    xx = series(seasonal())
    fit, var = (ts.tenAR_est(xx, 4, lags=LAGS, method=method) for method in ("PROJ", "VAR"))
    close(fit.fitted, var.fitted)


def test_projection_errors_match_the_robust_ones_on_plain_noise():
    fit = ts.tenAR_est(series(seasonal(), 4000), lags=LAGS, method="PROJ")
    for lag in LAGS:
        close(fit["sd.robust"][lag - 1][0][1] / fit.sd[lag - 1][0][1], 1, 0.1)


def test_counts_follow_the_lags_as_listed():
    fit = ts.tenAR_est(series(seasonal()), R=(2, 1), lags=(6, 1), P=6, method="PROJ")
    assert tuple(map(len, fit.A)) == (1, 0, 0, 0, 0, 2)


@pytest.mark.parametrize("method", ["LSE", "MLE", "PROJ", "VAR"])
def test_storage_and_backtest(method, tmp_path):
    xx = series(seasonal())
    fit = ts.tenAR_est(xx, lags=LAGS, method=method)
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.model == fit.model
    close(ts.predict(back, 8), ts.predict(fit, 8))
    spec = {"seasonal": ("TenAR", {"lags": LAGS, "method": method})}
    result = ts.backtest(xx, spec, n0=399)
    early = ts.predict(ts.tenAR_est(xx[:399], lags=LAGS, method=method), 1)
    close(result.forecasts["seasonal"].ravel(), early.ravel(), 1e-5)


@pytest.mark.parametrize("method", ["LSE", "PROJ", "VAR"])
def test_memory_follows_the_number_of_lags(method, monkeypatch):
    xx, asked = series(seasonal((3, 3), (1, 100), (0.3, 0.4)), 500), []
    monkeypatch.setattr(limits, "require", lambda what, size: asked.append(size))
    fit = ts.tenAR_est(xx, lags=(1, 100), method=method, search=method != "VAR")
    ts.summary(fit), ts.summary(fit, robust=True)
    assert 0 < max(asked) < 900**2 / 20


@pytest.mark.parametrize("search", ["separate", "joint"])
def test_selection_among_offered_lags(search):
    xx = series(seasonal(), 1000)
    best = ts.tenAR_select(xx, R_max=1, lags=(1, 6, 7, 12), search=search, criterion="IC2")
    assert (best.P, best.lags, best.R) == (7, LAGS, (1, 1, 1))
    close(best.fit.fitted, ts.tenAR_est(xx, best.R, lags=best.lags).fitted, 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lags": (1, 6), "P": 1}, "P=1 disagrees with lags"),
        ({"lags": (1, 6), "P": 2, "method": "VAR"}, "P=2 disagrees with lags"),
        ({"lags": (1, 1)}, "lags must list"),
        ({"lags": ()}, "lags"),
        ({"lags": (0, 1)}, "lags"),
        ({"lags": (1, 6), "R": (1, 1, 1)}, "one for each of lags"),
        ({"lags": (1, 6), "r_compat": True}, "r_compat"),
        ({"lags": (1, 400)}, "too short for TenAR.lags 1, 400"),
    ],
)
def test_bad_lags(arguments, message):
    with pytest.raises(ts.InputError, match=message):
        ts.tenAR_est(series(seasonal()), **arguments)


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [(0.3, 0.2, 0.3), (-0.01, 0.0, -0.8), (0.9, 0.5, -0.6), (1e-3, 1e-3, 1e-6), (1e4, 1, 1)],
)
def test_radius_of_long_lags_is_the_companion_matrix_s(sizes):
    process = seasonal((2, 3), (1, 12, 70), sizes)
    companion = np.eye(420, k=-6)
    for index, lag in enumerate(process.lags):
        companion[:6, 6 * lag - 6 : 6 * lag] = np.kron(*process.term(index))
    radius = np.abs(np.linalg.eigvals(companion)).max()
    close(process.dense(), companion[:6])
    assert process.spectral_radius() == pytest.approx(radius, rel=1e-8)
    assert process.dies_out() == (radius < 0.997)


def test_processes_name_their_lags():
    weights = np.zeros((7, 2, 3))
    weights[[1, 6]] = 0.3
    own, terms = CellwiseProcess(weights), seasonal()
    dense = DenseProcess(terms.dense(), (2, 3))
    assert (own.active, dense.active) == ([2, 7], [1, 6, 7])
    past, shocks = np.split(series(terms, 40), [7])
    for mixed in (blend([own, terms], [0.5, 0.5]), blend([own, dense], [0.5, 0.5])):
        assert mixed.active == [1, 2, 6, 7]
        matrix, rows = (own.dense() + terms.dense()) / 2, list(past.reshape(7, 6))
        for shock in shocks:
            rows.append(matrix @ np.concatenate(rows[:-8:-1]) + shock.ravel())
        close(mixed.run(past, shocks).reshape(-1, 6), rows[7:])
        close(mixed.run(past, shocks[:5]).reshape(-1, 6), rows[7:12])


def hidden(xx):
    return np.where(np.random.default_rng(2).random(xx.shape) < 0.1, np.nan, xx)


@pytest.mark.parametrize("method", ["LSE", "MLE", "VAR"])
def test_a_fit_through_missing_values_is_a_fixed_point_of_the_full_smoother(method):
    fit = ts.tenAR_est(
        hidden(series(seasonal(), 200)), lags=LAGS, method=method, allow_missing=True
    )
    incomplete = Incomplete(fit.sample, 7)
    smoother = incomplete.smoother(incomplete.gaussian(fit.predictor, fit.imputer.noise, True))
    close(ts.impute(fit).mean, incomplete.frames(smoother.mean))
    close(fit.fitted, incomplete.frames(smoother.predictions()))
    again = fit.model.fit(Completed(incomplete, smoother), fit)
    close(again.predictor.process.dense(), fit.predictor.process.dense(), 1e-4)


def test_a_process_without_active_lags_fills_with_its_noise():
    xx = hidden(series(seasonal(), 40))
    predictor = Predictor(CellwiseProcess(np.zeros((3, 2, 3))))
    imputer, sample = GaussianImputer(predictor, 4 * np.eye(6), True), Numbers(xx)
    mean, se = imputer.imputed(sample)
    close(mean[3:], np.nan_to_num(xx[3:]))
    close(se[3:], 2 * np.isnan(xx[3:]))
    close(imputer.predictions(sample), 0)


def test_marac_without_covariates_is_the_likelihood_on_those_lags():
    xx = series(seasonal())
    fit = ts.MARAC_est(xx, None, Q=0, lags=LAGS, tol=1e-9)
    close(fit.fitted, ts.tenAR_est(xx, lags=LAGS, method="MLE", tol=1e-9).fitted, 1e-6)
    with pytest.raises(ts.InputError, match="lags must be at least horizon=2"):
        ts.MARAC_est(xx, None, Q=0, lags=LAGS, horizon=2)


def test_marac_finds_seasonal_lags_beside_covariates(tmp_path):
    truth, rng = seasonal(), np.random.default_rng(3)
    z, shocks = rng.standard_normal((2001, 1)), rng.standard_normal((2000, 2, 3))
    xx = truth.run(np.zeros((7, 2, 3)), shocks + z[:-1, None])
    fit = ts.MARAC_est(xx, z[1:], lags=LAGS, lambda_=1e-6)
    close(fit.predictor.process.dense(), truth.dense(), 0.06)
    close(fit.G[0], 1, 0.1)
    assert set(ts.tidy(fit, robust=True)["lag"]) == set(LAGS)
    ts.write_rds(fit, tmp_path / "fit.rds")
    back = ts.read_rds(tmp_path / "fit.rds")
    assert back.model.describe() == "MARAC(lags 1, 6, 7; Q = 1)"
    close(ts.predict(back), ts.predict(fit))
