import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tensorts as ts
from tensorts.support import random
from tests.helpers import series


def test_a_seed_argument_leaves_the_shared_stream_alone():
    ts.set_seed(5)
    for seed in 9, np.random.default_rng(0):
        ts.tenAR_sim(5, (2, 2), 1, 1, 0.5, seed=seed)
        ts.tenAR_est(series((2, 3, 2)), seed=seed)
    ts.taxi_sim_FM(2, seed=np.random.default_rng(0))
    assert_array_equal(ts.rnorm(4), ts.rnorm(4, seed=5))


def test_unseeded_simulators_vary_and_estimators_do_not():
    assert not np.array_equal(ts.rnorm(3), ts.rnorm(3))
    first, second = (ts.tenAR_est(series((2, 3, 2))).A[0][0][0] for _ in range(2))
    assert_array_equal(first, second)


def test_the_taxi_simulators_reseed_the_stream():
    ts.taxi_sim_AR(3)
    assert_array_equal(ts.rnorm(2), ts.rnorm(503 * 175 + 2, seed=123)[-2:])


@pytest.mark.parametrize("seed", [0, 123, -7, 2**31 - 1])
def test_a_state_takes_up_the_stream_in_the_middle(seed):
    ts.set_seed(seed)
    assert random.seed_behind(random.shared_state()) == seed
    ts.rnorm(700)
    signed = random.shared_state().astype(np.uint32).view(np.int32)  # As R shows it.
    assert random.seed_behind(random.shared_state()) is None
    ts.set_seed(signed)
    assert np.array_equal(ts.rnorm(5), ts.rnorm(705, seed=seed)[700:])
    with pytest.raises(ts.InputError, match="default generator"):
        ts.set_seed(np.r_[10407, signed[1:7]])
