"""The size, shape and dependence of an average's errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensorts as ts
from tensorts.auto.dependence import Dependence
from tensorts.support.random import Stream
from tests.auto.helpers import forecast, noise, wave


@pytest.mark.parametrize(("power", "low", "high"), [(0, 0.8, 1.2), (0.5, 2, 3.5), (1, 4, 9)])
def test_errors_grow_with_the_level_if_the_data_say_so(power, low, high):
    """The level varies ninefold; the base and the prior on the power hold the ratio back."""
    level = 100 + wave(132, 12, 80)
    x = level + (noise(132) - 100) * (level / 100) ** power
    se = forecast(x[:120], 12, 12).se.mean(axis=(1, 2))
    assert low < se[2] / se[8] < high


def test_intervals_follow_a_turbulent_spell():
    rng, sizes = np.random.default_rng(0), np.tile(np.repeat([1, 4], 15), 6)[:, None, None]
    x = sizes * rng.standard_normal((180, 3, 4))
    assert forecast(x[:175]).se[0].mean() > 2 * forecast(x[:160]).se[0].mean()


def test_skewed_data_get_asymmetric_intervals_by_any_method_but_the_normal():
    fit = ts.auto_est(np.random.default_rng(0).exponential(size=(200, 3, 4)) - 2)
    usual, drawn, normal = (ts.forecast(fit, 3, method=m) for m in ("auto", "bootstrap", "normal"))
    assert 1.7 < np.mean((usual.upper - usual.mean) / (usual.mean - usual.lower)) < 2.8
    assert_allclose(drawn.quantiles[[0, -1]], [usual.lower, usual.upper])
    assert_allclose(normal.upper - normal.mean, normal.mean - normal.lower)
    assert_allclose(fit.validated_se[:3], usual.se)
    edges = ts.plot_forecast(usual).axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(ts.forecast(fit, 3, 0.5).upper[:, 0, 0], edges).all()


def test_paths_of_random_walks_keep_their_dependence_past_the_horizon():
    rng = np.random.default_rng(0)
    x = (rng.standard_normal((400, 1, 1)) + rng.standard_normal((400, 2, 3))).cumsum(axis=0)
    paths = ts.simulate(ts.auto_est(x), 20, 4000, seed=1).reshape(4000, 20, 6)
    assert_allclose(np.corrcoef(paths[:, 19].T)[np.triu_indices(6, 1)].mean(), 0.5, atol=0.15)
    steps = np.mean([np.corrcoef(paths[:, 4, k], paths[:, 19, k])[0, 1] for k in range(6)])
    assert_allclose(steps, np.sqrt(5 / 20), atol=0.15)


@pytest.mark.parametrize("resample", [False, True])
def test_draws_have_unit_variance_and_the_correlations_of_the_validation(resample):
    rng = np.random.default_rng(0)
    errors = (rng.uniform(-1, 1.5, (120, 3, 1)) + rng.uniform(-1, 1, (120, 3, 4))).cumsum(
        axis=1
    ) / 2
    errors, responses = errors.clip(-3, 3), 0.8 ** np.arange(8)[:, None] * np.ones(4)
    dependence = Dependence(errors, np.ones((3, 4)), np.empty((0, 4)), responses)
    draws = dependence.draws(40_000, Stream(rng), resample)
    assert_allclose(draws.std(axis=0), 1, atol=0.02)
    rows = errors.reshape(120, -1) / np.linalg.norm(errors, axis=0).ravel()
    assert_allclose(np.cov(draws[:, :3].reshape(-1, 12).T), rows.T @ rows, atol=0.03)
