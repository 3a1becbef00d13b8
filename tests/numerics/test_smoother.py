"""The smoother against statsmodels' Kalman smoother, and against one dense Gaussian law."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

import tensorts as ts
from tensorts.numerics import pattern as patterns
from tensorts.numerics.pattern import Pattern
from tensorts.numerics.smoother import Gaussian, Smoother
from tests.designs.missing import PATTERNS, missing_mask
from tests.helpers import close, companion, phi, series, vec


def kalman(rows, matrices, noise, centre, spread):
    """Its first state is the first P rows, newest first, and so its times start at row P - 1."""
    order, size = len(matrices), len(noise)
    model = MLEModel(rows[order - 1 :], k_states=order * size, k_posdef=size)
    model["design"] = model["selection"].T[:] = np.eye(size, order * size)
    model["transition"], model["state_cov"] = companion(matrices), noise
    first = rows[:order][::-1]
    known = np.where(np.isnan(first), np.tile(spread, (order, 1)), 0).ravel()
    model.ssm.initialize_known(np.where(np.isnan(first), centre, first).ravel(), np.diag(known))
    model.ssm.endog[:, 0] = np.nan  # The first state holds it already.
    model.ssm.tolerance = 0
    return model.ssm.smooth()


@pytest.mark.parametrize("lags", [(1,), (1, 2), (1, 6, 7), (5,)])
@pytest.mark.parametrize("name", PATTERNS)
def test_the_smoother_is_kalmans(name, lags, monkeypatch):
    order = lags[-1]
    rng = np.random.default_rng(order)
    monkeypatch.setattr(patterns, "KEPT", (order - 1) * patterns.KEPT)
    mask = missing_mask(name, (90, 2, 3), 0.25, rng).reshape(90, 6)
    rows, root = (
        np.where(mask, np.nan, rng.standard_normal(mask.shape)),
        rng.standard_normal((6, 8)),
    )
    matrices = 0.2 * rng.standard_normal((order, 6, 6))
    centre, spread, noise = rng.standard_normal(6), rng.uniform(1, 2, 6), root @ root.T
    matrices[[lag not in lags for lag in range(1, order + 1)]] = 0
    used = np.hstack([matrices[lag - 1] for lag in lags])
    model = Gaussian(used, np.zeros((90 - order, 6)), noise, centre, spread)
    ours, theirs = (
        Smoother(rows, Pattern(mask, order, lags), model),
        kalman(rows, matrices, noise, centre, spread),
    )
    states, covariances = theirs.smoothed_state.T, np.moveaxis(theirs.smoothed_state_cov, -1, 0)
    close(ours.mean[order - 1 :], states[:, :6])
    close(ours.variances()[order - 1 :], np.diagonal(covariances, 0, 1, 2)[:, :6])
    close(ours.predictions(), theirs.forecasts.T[1:])
    assert ours.loglik() == pytest.approx(theirs.llf_obs.sum(), abs=1e-8)
    moments = ours.moments(range(order + 1), order)
    close(moments[6:, 6:], covariances[:-1].sum(axis=0))
    close(moments[:6, 6:], theirs.smoothed_state_autocov[:6, :, :-1].sum(axis=-1))
    roots = ours.last_roots()[:, ::-1].reshape(-1, 6 * order)
    np.testing.assert_allclose(roots.T @ roots, covariances[-1], atol=1e-9)
    draws = np.array([ours.draw(rng) for _ in range(200)])[:, mask]
    standard = (draws - ours.mean[mask]) / np.sqrt(ours.variances()[mask])
    assert abs(standard.mean()) < 0.03 and standard.var() == pytest.approx(1, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["LSE", "MLE"])
def test_a_fits_likelihood_imputations_and_forecasts_are_kalmans(method):
    xx = series((2, 3), t=200)
    xx = np.where(missing_mask("scattered", xx.shape, 0.2, np.random.default_rng(0)), np.nan, xx)
    xx[-1, 0] = np.nan
    fit, rows = ts.tenAR_est(xx, P=2, method=method, allow_missing=True), vec(xx)
    longer = np.vstack([rows, np.full((3, 6), np.nan)])
    theirs = kalman(longer, phi(fit.A), fit.Sig, np.nanmean(rows, 0), np.nanvar(rows, 0))
    assert fit.loglik == pytest.approx(theirs.llf_obs.sum(), abs=1e-6)
    close(vec(ts.impute(fit).mean)[1:], theirs.smoothed_state.T[:-3, :6], 1e-6)
    close(vec(fit.fitted), theirs.forecasts.T[1:-3], 1e-6)
    result = ts.forecast(fit, 3)
    close(vec(result.mean), theirs.forecasts.T[-3:], 1e-6)
    close(vec(result.noise_se) ** 2, np.diagonal(theirs.forecasts_error_cov)[-3:], 1e-6)


def test_a_var_is_at_the_maximum_of_the_likelihood():
    rng, xx = np.random.default_rng(1), series((2, 2), t=300)
    rows = vec(np.where(missing_mask("scattered", xx.shape, 0.2, rng), np.nan, xx))
    fit = ts.tenAR_est(rows, method="VAR", allow_missing=True)

    def loglik(matrix, noise):
        return kalman(rows, [matrix], noise, np.nanmean(rows, 0), np.nanvar(rows, 0)).llf_obs.sum()

    for _ in range(4):
        first, second = 1e-4 * rng.standard_normal((2, 4, 4))
        moves = [
            loglik(fit.coef[0] + s * first, fit.noise + s * (second + second.T)) for s in (1, -1)
        ]
        assert max(moves) < fit.loglik
