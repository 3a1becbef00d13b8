"""The factor model and its ranks through missing values."""

import numpy as np
import pytest

import tensorts as ts
from tensorts.factors.spaces import Unfolding
from tensorts.models.factor.missing.kalman import Kalman
from tensorts.models.factor.missing.pairwise import pairwise_spectra
from tensorts.models.factor.missing.refill import IterativeImputer
from tensorts.numerics.sample import Numbers
from tensorts.series.series import Series
from tests.designs.common import covered
from tests.designs.factor_missing import PATTERNS, RANKS, distance, simulate, with_missing

X, TRUTH = simulate(np.random.default_rng(0))
INCOMPLETE = {pattern: with_missing(X, pattern, np.random.default_rng(1)) for pattern in PATTERNS}
#: The loadings of `miss_factor_est` in tensorMiss 1.1.1, by the shape of the series.
TENSOR_MISS = {
    (30, 4, 3): [
        [
            [-0.5583642859, 0.6416011170],
            [-0.5247927484, 0.2069279859],
            [-0.4897044347, -0.4679025767],
            [-0.4159464653, -0.5714857776],
        ],
        [[0.3312367001, 0.7428860692], [0.8349237811, 0.0564237044], [0.4395276194, -0.6670357215]],
    ],
    (30, 3, 3, 2): [
        [
            [-0.5511955291, 0.8252639441],
            [-0.5720043665, -0.2664429212],
            [-0.6074491694, -0.4979433626],
        ],
        [
            [-0.4805988224, 0.6171458648],
            [-0.7763617714, 0.0309341695],
            [-0.4077832412, -0.7862404586],
        ],
        [[-0.7332065882], [0.6800059551]],
    ],
}


def fit_of(x, ranks=RANKS, **options):
    return ts.tenFM_est(x, ranks, allow_missing=True, **options)


@pytest.mark.parametrize("shape", TENSOR_MISS)
def test_the_pairwise_start_agrees_with_tensor_miss(shape):
    i = np.arange(np.prod(shape)).reshape(shape, order="F")
    x = np.where((i**2 + i // 3) % 7 == 0, np.nan, np.sin(i**2 / 7) + np.cos(i / 5))
    theirs = list(map(np.array, TENSOR_MISS[shape]))
    spectra = IterativeImputer(Series(x, incomplete=True), "TIPUP", 0).spectra
    assert distance([v[:, : q.shape[1]] for (_, v), q in zip(spectra, theirs)], theirs) < 1e-8


@pytest.mark.parametrize("method", ["TIPUP", "TOPUP"])
@pytest.mark.parametrize("h0", [0, 2])
def test_pairwise_moments_of_complete_data_are_the_ordinary_ones(method, h0):
    unfolding = Unfolding(method, h0)
    ours = pairwise_spectra(unfolding, X, np.ones(X.shape, bool))
    for (found, _), (expected, _) in zip(ours, unfolding.spectra(Numbers(X), [0, 1])):
        np.testing.assert_allclose(found, expected, atol=1e-10 * expected[0])


def test_without_a_missing_value_nothing_changes():
    np.testing.assert_array_equal(fit_of(X)["x.hat"], ts.tenFM_est(X, RANKS)["x.hat"])
    np.testing.assert_array_equal(ts.tenFM_rank(X, allow_missing=True).path, ts.tenFM_rank(X).path)


@pytest.mark.parametrize("method", ["TIPUP", "TOPUP"])
@pytest.mark.parametrize(("h0", "iterate"), [(0, True), (1, False), (2, True)])
def test_loadings_are_nearly_as_good_as_on_complete_data(method, h0, iterate):
    options = {"method": method, "h0": h0, "iter": iterate}
    best = distance(fit_of(X, **options)["Q"], TRUTH)
    assert distance(fit_of(INCOMPLETE["ragged"], **options)["Q"], TRUTH) < 1.5 * best


@pytest.mark.parametrize("dims", [(12,), (6, 5), (5, 4, 4)])
def test_a_series_without_noise_is_recovered(dims):
    rng, ranks = np.random.default_rng(2), [2] * len(dims)
    loadings = [rng.standard_normal((size, 2)) for size in dims]
    x = ts.ttl(rng.standard_normal((60, *ranks)), loadings, range(1, len(dims) + 1))
    fit = fit_of(with_missing(x, "scattered", rng, 0.1), ranks, h0=0, tol=1e-9)
    np.testing.assert_allclose(ts.impute(fit).mean, x, atol=1e-4)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_output_follows_the_missing_values(pattern, tmp_path):
    y = INCOMPLETE[pattern]
    fit, gaps = fit_of(y), np.isnan(y)
    filled, never, ahead = ts.impute(fit), gaps.all(axis=0), ts.forecast(fit, 2)
    np.testing.assert_array_equal(filled.mean[~gaps], y[~gaps])
    np.testing.assert_array_equal(np.isnan(fit.residuals), gaps[1:])
    for values in fit["x.hat"], fit.fitted, filled.mean, filled.se, ahead.mean, ahead.upper:
        assert (np.isnan(values) == never).all()
    if (guessed := gaps & ~never).any():
        assert 0.92 < covered(filled.mean[guessed], X[guessed], filled.se[guessed]) < 0.97
    assert f"missing {gaps.sum()}" in str(fit.summary())
    ts.write_rds(fit, tmp_path / "fit.rds")
    again = ts.read_rds(tmp_path / "fit.rds")
    np.testing.assert_allclose(ts.impute(again).se, filled.se)
    np.testing.assert_allclose(ts.forecast(again, 2).upper, ahead.upper)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_the_ranks_are_found_in_any_units(pattern):
    for unit, options in (1, {}), (1, {"rank": "ER"}), (1e-3, {"unit_free": True}):
        found = ts.tenFM_rank(unit * INCOMPLETE[pattern], allow_missing=True, **options)
        assert tuple(found.factor_num) == RANKS


def test_demean_restores_the_level():
    y = INCOMPLETE["diagonal"] + INCOMPLETE["scattered"]
    plain, raised = (ts.impute(fit_of(y + level, demean=True)) for level in (0, 50))
    np.testing.assert_allclose(raised.mean, plain.mean + 50)
    np.testing.assert_allclose(raised.se, plain.se)


def test_whole_frames_take_their_factors_from_the_dynamics():
    gone = np.isnan(INCOMPLETE["frames"]).all(axis=(1, 2))
    common, whole = fit_of(INCOMPLETE["frames"])["x.hat"][gone], fit_of(X)["x.hat"][gone]
    # Between two known values of this AR(1), (1 - 0.49) / (1 + 0.49) of the variance is left.
    assert 0.25 < np.mean((common - whole) ** 2) / np.mean(whole**2) < 0.5


@pytest.mark.parametrize("P", [1, 2])
def test_a_missing_last_frame_makes_a_forecast_one_step_longer(P):
    fit, y = fit_of(INCOMPLETE["scattered"]), X.copy()
    y[-1] = np.nan
    gap, two = ts.forecast(fit, 1, xx=y, P=P), ts.forecast(fit, 2, xx=X[:-1], P=P)
    assert np.linalg.norm(gap.mean[0] - two.mean[1]) < 0.1 * np.linalg.norm(two.mean[1])
    np.testing.assert_allclose(gap.se[0], two.se[1], rtol=0.05)


def test_fitted_values_and_rolling_forecasts_read_only_the_past():
    y = INCOMPLETE["scattered"]
    fit = fit_of(y).with_dynamics(P=2)
    np.testing.assert_allclose(fit.fitted[-1], ts.predict(fit, xx=y[:-1])[0], atol=1e-10)
    rolled = ts.predict(fit_of(y), rolling=True, n0=198)
    np.testing.assert_allclose(rolled[-1], ts.predict(fit_of(y[:-1]))[0], atol=1e-10)


def test_the_smoother_agrees_with_dense_conditioning():
    rng, n = np.random.default_rng(3), 6
    matrix, shocks = 0.3 * rng.standard_normal((2, 4)), np.array([[1, 0.3], [0.3, 2]])
    roots = rng.standard_normal((n, 2, 2)) * (np.arange(n) != 3)[:, None, None]
    grams = roots @ roots.swapaxes(1, 2)
    scores = (roots @ rng.standard_normal((n, 2, 1)))[:, :, 0]
    # The unknowns are the factors at the times -1 to n - 1.
    precision = np.diag([1 / 3] * 4 + [0.0] * (2 * n - 2))
    for t in range(n):
        now = slice(2 * t + 2, 2 * t + 4)
        precision[now, now] += grams[t]
        if t:
            rows, span = (
                np.hstack([-matrix[:, 2:], -matrix[:, :2], np.eye(2)]),
                slice(2 * t - 2, now.stop),
            )
            precision[span, span] += rows.T @ np.linalg.solve(shocks, rows)
    covariance = np.linalg.inv(precision)[2:, 2:]
    kalman = Kalman(matrix, shocks, 3 * np.eye(2), grams, scores)
    means, blocks = kalman.smoothed()
    np.testing.assert_allclose(means.ravel(), covariance @ scores.ravel(), atol=1e-10)
    np.testing.assert_allclose(blocks, np.einsum("titj->tij", covariance.reshape(n, 2, n, 2)))
    draws = np.array(
        [kalman.draw(rng.standard_normal(kalman.means.shape)).ravel() for _ in range(1500)]
    )
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.1 * covariance.max())


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([np.s_[:, 3]], r"nothing is ever observed at 3.*\(3, 0\)"),
        ([np.s_[1:, :, 5], np.s_[0, 2:, 5]], r"fewer observed values.*\(0, 5\)"),
        ([np.s_[:100, :4], np.s_[100:, 4:]], r"nothing links.*\(0, 0\)"),
        ([np.s_[::2]], "raise h0"),
    ],
)
def test_a_pattern_that_cannot_identify_the_loadings_is_refused(places, message):
    y = X.copy()
    for place in places:
        y[place] = np.nan
    with pytest.raises(ts.InputError, match=message):
        fit_of(y)


def test_r_compat_is_refused_and_too_few_refills_warn():
    y = INCOMPLETE["scattered"]
    with pytest.raises(ts.InputError, match="R refuses"):
        fit_of(y, r_compat=True)
    with pytest.raises(ts.InputError, match="R refuses"):
        ts.tenFM_rank(y, allow_missing=True, r_compat=True)
    with pytest.warns(ts.ConvergenceWarning, match="missing values"):
        assert not fit_of(y, maxiter=2)["converged"]
