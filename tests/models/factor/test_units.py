"""The number of factors when the data change their units."""

import numpy as np
import pytest

import tensorts as ts
from tests.designs.factor_ranks import RANKS, draw

X = draw(np.random.default_rng(0))


@pytest.mark.parametrize("unit", [1e-6, 0.01, 100, 1e6])
@pytest.mark.parametrize("options", [{}, {"method": "TOPUP"}, {"rank": "ER", "penalty": 2}])
def test_the_unit_free_choice_finds_the_ranks(unit, options):
    assert tuple(ts.tenFM_rank(unit * X, unit_free=True, **options).factor_num) == RANKS


@pytest.mark.parametrize(("unit", "ranks"), [(0.01, [1, 1]), (100, [6, 4])])
def test_the_default_keeps_the_answer_of_r_and_warns(unit, ranks):
    with pytest.warns(ts.ModelWarning, match=r"units.*unit_free=True.*gives \[3, 2\]"):
        found = ts.tenFM_rank(unit * X).factor_num
    assert list(found) == list(ts.tenFM_rank(unit * X, r_compat=True).factor_num) == ranks


def test_no_warning_where_units_change_nothing():
    assert tuple(ts.tenFM_rank(X / 2).factor_num) == RANKS
    assert tuple(ts.tenFM_rank(X / 100, rank="ER").factor_num) == RANKS


def test_full_caps_and_no_noise():
    assert tuple(ts.tenFM_rank(50 * X, max_rank=16, unit_free=True).factor_num) == RANKS
    exact = ts.tenFM_est(X, RANKS).x_hat
    assert tuple(ts.tenFM_rank(50 * exact, unit_free=True).factor_num) == RANKS


def test_r_has_no_unit_free_choice():
    with pytest.raises(ts.InputError, match="cannot go with r_compat"):
        ts.tenFM_rank(X, unit_free=True, r_compat=True)
