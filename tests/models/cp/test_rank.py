"""The number of CP factors, on series whose number is known."""

import numpy as np
import pytest

import tensorts as ts
from tests.designs.cp import RANK_CASES


@pytest.mark.parametrize("case", RANK_CASES)
def test_the_rank_is_usually_right_and_seldom_too_high(case):
    truth, draw = RANK_CASES[case]
    found = np.array([ts.tenCP_rank(draw(np.random.default_rng(s))).factor_num for s in range(10)])
    assert (found == truth).sum() >= 7 and (found > truth).sum() <= 1


@pytest.mark.parametrize("h0", [0, 1, 3])
def test_units_do_not_matter(h0):
    x = ts.tenCP_sim(200, (4, 5), 6, 30, seed=1).x
    assert [ts.tenCP_rank(unit * x, h0).factor_num for unit in (1e-30, 1, 1e30)] == [6] * 3


@pytest.mark.parametrize("h0", [0, 1])
def test_without_noise(h0):
    sim = ts.tenCP_sim(100, (5, 6), 2, seed=1)
    assert ts.tenCP_rank(np.einsum("tr,ir,jr->tij", sim.Ft, *sim.loadings), h0).factor_num == 2


def test_white_factors_need_the_covariance():
    x = ts.tenCP_sim(300, (8, 9), 2, phi=0, seed=1).x
    assert "h0=0 looks for" in repr(ts.tenCP_rank(x)) and ts.tenCP_rank(x, 0).factor_num == 2
    assert ts.tenCP_rank(ts.rnorm(x.shape, seed=1), 0).factor_num == 0


def test_a_mean_is_a_factor_until_it_is_removed():
    x = ts.rnorm((200, 5, 6), seed=1) + 3
    assert [ts.tenCP_rank(x, demean=flag).factor_num for flag in (False, True)] == [1, 0]


@pytest.mark.parametrize("h0", [0, 1])
def test_a_cap_below_the_truth_is_reached_and_named(h0):
    result = ts.tenCP_rank(ts.tenCP_sim(400, (9, 9), 5, seed=1).x, h0, max_rank=3)
    assert result.factor_num == 3 and "at the cap" in repr(result)
