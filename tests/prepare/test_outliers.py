import numpy as np
import pytest
from numpy.testing import assert_allclose

import tensorts as ts
from tests.designs.tied import tied_series

CLEAN = ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, "iid", seed=2)
SEASON = 5 * np.sin(np.arange(200) * np.pi / 2)[:, None, None]


@pytest.mark.parametrize(
    "options",
    [{"season": 4}, {"difference": 4}, {"difference": (1, 4)}, {"difference": 1, "season": 4}],
)
@pytest.mark.parametrize("late", [197, 199])
def test_outlying_frames_wreck_neither_estimates_nor_forecasts(options, late):
    good = CLEAN + SEASON
    outlying = good.copy()
    outlying[[60, late]] += 80
    truth = ts.forecast(ts.tenAR_est(good, method="VAR", **options), 6)
    fit = ts.tenAR_est(outlying, method="VAR", clean_outliers=True, **options)
    result = ts.forecast(fit, 6)
    # A frame that is lost takes one shock with it, and the frames were 50 deviations out.
    assert np.abs((result.mean - truth.mean) / truth.se).max() < 3
    assert_allclose(result.se, truth.se, 0.12)
    assert (fit.outliers["time"].value_counts()[[60, late]] == 6).all()
    assert len(fit.outliers) <= 13


def test_normal_noise_is_left_alone_and_a_lasting_shift_is_followed():
    assert len(ts.tenAR_est(CLEAN, clean_outliers=True).outliers) <= 1
    shifted = CLEAN + 40 * (np.arange(200) >= 190)[:, None, None]
    for options in {"difference": 1}, {"demean": True}:
        fit = ts.tenAR_est(shifted, method="VAR", clean_outliers=True, **options)
        assert_allclose(ts.predict(fit), 40, atol=10)


def test_a_fit_that_did_not_look_says_so():
    with pytest.raises(ts.InputError, match="clean_outliers=True"):
        _ = ts.tenAR_est(CLEAN).outliers


@pytest.mark.parametrize("steps", [{}, {"season": 4}, {"season": 4, "trend": 1}])
@pytest.mark.parametrize("data", ["binary", "rare"])
def test_a_value_is_no_outlier_for_differing_from_a_tie(data, steps):
    fit = ts.poolAR_est(tied_series()[data], clean_outliers=True, **steps)
    assert len(fit.outliers) <= 2
