from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensorts as ts
from tensorts.models.pooled.solver import Problem, solve


def simulate(own, cross, n=400, seed=0):
    x = np.random.default_rng(seed).standard_normal((n, 4, 5))
    for t in range(1, n):
        x[t] += own * x[t - 1] + cross * x[t - 1].mean(axis=1, keepdims=True)
    return x


def dense_weights(x):
    """By cell and time, for two own lags and one of the means: the definition, step by step."""
    past = x[1:-1]
    means = [past.mean(axis=axes, keepdims=True) for axes in ((1, 2), 2, 1)]
    design = np.stack(np.broadcast_arrays(past, x[:-2], *means), axis=-1).reshape(-1, 5)
    errors = x[2:].ravel() - design @ np.linalg.lstsq(design, x[2:].ravel())[0]
    squares = errors.reshape(len(past), -1).T ** 2
    precisions, bound = 1 / squares.mean(axis=1, keepdims=True), 1.5 + 8 / len(squares)
    weights = precisions * bound / (precisions * squares).mean(axis=0).clip(bound)
    return weights / np.mean(weights * squares)


@pytest.mark.parametrize("turbulent", [0, 2, 25])
def test_each_cell_solves_its_ridge_regression(turbulent):
    x = simulate(0.5, 0.3, 80)
    x[80 - turbulent :] *= 8  # A few such frames are subtracted from the sums; many, not.
    found, weights = (
        solve(partial(Problem, x, x, (1, 2), (1,)), x[0].size, 25.0),
        dense_weights(x)[7],
    )
    past = x[1:-1]
    means = [past.mean(axis=(1, 2)), past[:, 1].mean(axis=1), past[:, :, 2].mean(axis=1)]
    design = np.column_stack([past[:, 1, 2], x[:-2, 1, 2], *means])
    gram, right = design.T @ (weights[:, None] * design), design.T @ (weights * x[2:, 1, 2])
    expected = np.linalg.solve(gram + 25 * np.eye(5), right + 25 * found.common)
    assert_allclose(found.coefficients[7], expected, 1e-5)
    fit = ts.poolAR_est(x, 2, cross=[1], shrink=25)
    assert_allclose(fit.fitted[:, 1, 2], design @ found.coefficients[7])


@pytest.mark.parametrize("hidden", [0, 0.15])
def test_a_common_truth_is_pooled_and_recovered(hidden):
    x = simulate(0.5, 0.3)
    x[np.random.default_rng(1).random(x.shape) < hidden] = np.nan
    fit = ts.poolAR_est(x * 1e-6, allow_missing=True)
    assert_allclose(fit.common[[0, 2]], [0.5, 0.3], atol=0.04)
    assert fit.shrink > 1000
    assert ts.tidy(fit)["row"][2].startswith("mean of its")


def test_cells_that_differ_keep_their_own_coefficients():
    own = np.linspace(-0.8, 0.8, 20).reshape(4, 5)
    assert_allclose(ts.poolAR_est(simulate(own, 0), cross=False).own[0], own, atol=0.13)


def test_no_lags_gives_the_baselines():
    x = simulate(0.5, 0, 30)
    assert_allclose(ts.predict(ts.poolAR_est(x, 0, demean=True))[0], x.mean(axis=0))
    assert_allclose(ts.predict(ts.poolAR_est(x, 0, difference=4), 4), x[-4:])
    with pytest.raises(ts.InputError, match="cross must list"):
        ts.poolAR_est(x, cross=[3])


def test_stationary_leaves_a_stable_fit_alone_and_tames_an_explosive_cell():
    x = simulate(0.5, 0.3, 80)
    free, held = (ts.poolAR_est(x, 2, stationary=flag) for flag in (False, True))
    assert_allclose(held.own, free.own)
    x[:, 0, 0] += 1.06 ** np.arange(80)
    with pytest.warns(ts.TensortsWarning, match="explosive"):
        free = ts.poolAR_est(x, 2, shrink=1)
    held = ts.poolAR_est(x, 2, shrink=1, stationary=True)
    assert np.abs(np.linalg.eigvals(held.predictor.process._companion())).max() < 1
    assert free.spectral_radius > 1.02
    assert np.abs(held.own - free.own)[:, 1:].max() < 0.1


def test_one_step_and_the_diagonals_agree_with_the_dense_matrices():
    process = ts.poolAR_est(simulate(0.5, 0.3, 80), lags=(1, 2, 5)).predictor.process
    blocks = process.stacked.reshape(20, 3, 20)
    lagged = np.random.default_rng(1).standard_normal((3, 4, 5))
    assert_allclose(process.step_one(lagged).ravel(), process.stacked @ lagged.ravel())
    assert_allclose(process.diagonals().reshape(3, 20), np.einsum("clc->lc", blocks))
    assert process.growth() == pytest.approx(process.spectral_radius(), abs=0.02)


def test_a_share_of_the_cells_at_a_time_gives_nearly_the_fit_of_all(monkeypatch):
    x = (
        ts.tenAR_sim(100, (20, 20), 1, 1, 0.7, seed=1)
        + ts.rnorm((100, 1, 20), seed=2).cumsum(0) / 9
    )
    whole = ts.poolAR_est(x, 3, demean=True)
    monkeypatch.setattr("tensorts.models.pooled.solver.POOLED", 150)
    monkeypatch.setattr("tensorts.models.pooled.solver.JUDGES", 50)
    parts = ts.poolAR_est(x, 3, demean=True)
    assert 0 < np.std(parts.fitted - whole.fitted) < 0.06 * np.std(whole.residuals)


def test_a_few_missing_values_need_only_one_small_preliminary_fit(monkeypatch):
    x = 3 * ts.tenAR_sim(100, (8, 8), 1, 1, 0.8, seed=1)
    x[[20, 60, 99], [1, 1, 5], [2, 2, 0]] = np.nan
    quick = ts.poolAR_est(x, 3, allow_missing=True)
    monkeypatch.setattr("tensorts.models.pooled.model.FEW", 0)
    full = ts.poolAR_est(x, 3, allow_missing=True)
    assert 0 < np.abs(ts.predict(quick) - ts.predict(full)).max() < 0.02 * np.nanstd(full.residuals)


@pytest.mark.parametrize("lags", [range(1, 14), (1, 2, 12, 13)])
@pytest.mark.parametrize("dims", [(10, 12), (3, 5, 8), (60, 70)])
def test_a_path_is_its_steps_one_by_one(lags, dims):
    x = ts.rnorm((40, *dims), seed=1).cumsum(axis=0)
    fit = ts.poolAR_est(x, lags=list(lags), cross=(1, 12), difference=(1, 4), stationary=True)
    process, changes = fit.predictor.process, list(np.diff(x[4:] - x[:-4], axis=0)[:, None])
    for _ in range(30):
        changes.append(process.step(changes[::-1]))
        x = np.concatenate([x, changes[-1] + x[-1] + x[-4] - x[-5]])
    assert_allclose(ts.predict(fit, 30), x[-30:], atol=1e-9)
