"""Signs that keep a regression's degrees of freedom, volatility, and Monte Carlo p-values."""

import numpy as np
import pytest
from scipy import stats

from tensorts.numerics.flips import Flips
from tensorts.numerics.monte_carlo import gamma_tails, sequential_tails
from tensorts.numerics.volatility import frame_variances, future_variances, is_heteroskedastic
from tests.helpers import close


def test_flips_keep_the_fit_and_the_weighted_residual_squares():
    rng = np.random.default_rng(0)
    design = np.column_stack([np.eye(4)[np.arange(30) % 4], np.ones(30), np.arange(30)])
    flips = Flips(design, rows := rng.standard_normal((30, 5)))
    fits = [
        np.linalg.lstsq(design / flips.sizes, x / flips.sizes)[0] for x in (rows, flips.draw(rng))
    ]
    close(*fits)
    before, after = rows / flips.sizes, flips.draw(rng) / flips.sizes
    close(after.T @ after, before.T @ before)
    assert np.abs(after - before).max() > 1
    close(flips.weighted(np.ones((30, 1))), rows)


def test_a_spike_stays_in_its_own_year():
    rng = np.random.default_rng(1)
    design, rows = np.eye(12)[np.arange(72) % 12], rng.standard_normal((72, 20))
    rows[3] *= 30
    flips = Flips(design, rows - design @ np.linalg.lstsq(design, rows)[0])
    assert flips.sizes.argmax() == 3 and flips.sizes[15::12].max() < flips.sizes[3] / 5


def test_sequential_p_values_hold_their_size_with_few_draws():
    rng, counts = np.random.default_rng(2), []

    def draws():
        counts.append(0)
        for value in rng.exponential(size=199):
            counts[-1] += 1
            yield value

    p_values = np.array([sequential_tails(rng.exponential(), draws())[0] for _ in range(1000)])
    assert 0.035 < np.mean(p_values <= 0.05) < 0.07 and np.mean(counts) < 60
    assert sequential_tails(50.0, draws())[0] < 1e-6 and counts[-1] == 19


def test_gamma_tails_recover_a_chi_squared_law():
    draws = np.random.default_rng(3).chisquare(10, (5000, 2))
    close(gamma_tails(np.array([10, 18.3]), draws), stats.chi2.sf([10, 18.3], 10), 0.03)


@pytest.mark.parametrize("where", [np.s_[40:55], np.s_[60:], np.s_[60:, 0]])
def test_a_change_of_variance_is_seen_and_heavy_tails_are_not(where):
    rng = np.random.default_rng(4)
    assert sum(is_heteroskedastic(rng.standard_t(3, (120, 12))) for _ in range(100)) <= 3
    rows = rng.standard_normal((20, 120, 12))
    rows[(slice(None), *np.index_exp[where])] *= 5
    assert sum(map(is_heteroskedastic, rows)) >= 14


def test_a_lasting_change_of_variance_is_forecast_to_last():
    rows = np.random.default_rng(5).standard_normal((200, 30))
    rows[100:] *= 3
    factors = future_variances(frame_variances(rows), 5)  # The truth is 9 / 5; they are shrunk.
    assert (factors > 1.5).all() and (factors < 1.9).all()
