"""Plots of series with missing values."""

import numpy as np
import pytest
from matplotlib import pyplot

import tensorts as ts
from tensorts.inference.residual_tests import autocorrelations

XX = ts.tenAR_sim(80, (2, 3), 1, 1, 0.7, seed=1)
XX[:, 0, 0] = XX[[10, 12, 79], 0, 1] = XX[:40, 1, 2] = np.nan


@pytest.fixture(autouse=True)
def _close():
    yield
    pyplot.close("all")


def test_a_value_between_two_missing_values_gets_a_dot():
    line = ts.mplot(XX).axes[1].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), XX[:, 0, 1])
    assert list(np.flatnonzero(line.get_markevery())) == [11]
    line.figure.canvas.draw()


def test_pairwise_autocorrelations_are_those_of_r():
    # acf(c(1, 3, NA, 2, 5, 4, NA, 7, 6, 9), 3, na.action = na.pass)
    values = np.array([1, 3, np.nan, 2, 5, 4, np.nan, 7, 6, 9])[:, None]
    np.testing.assert_allclose(
        autocorrelations(values, 3)[:, 0],
        [1.0000000000, 0.3730158730, 0.3959899749, 0.2047977086],
        atol=1e-9,
    )


def test_a_late_series_has_the_bars_and_band_of_its_own_length():
    panels = ts.mplot_acf(XX, lag_max=5).axes
    alone = ts.mplot_acf(XX[40:, 1:, 2:], lag_max=5).axes[0]
    np.testing.assert_allclose(panels[5].lines[0].get_ydata(), alone.lines[0].get_ydata())
    assert np.nanmax(panels[5].lines[1].get_ydata()) == pytest.approx(1.96 / 40**0.5, rel=1e-4)
    assert all(np.isnan(line.get_ydata()).all() for line in panels[0].lines)


def test_forecasts_and_responses_leave_an_unobserved_cell_empty():
    fit = ts.tenAR_est(XX, allow_missing=True)
    result = ts.forecast(fit, 1)
    panels = ts.plot_forecast(result).axes
    assert all(np.isnan(line.get_ydata()).all() for line in panels[0].lines)
    assert panels[1].lines[2].get_ydata() == result["mean"][0, 0, 1]
    panels = ts.plot_irf(ts.irf(fit, 3, n_boot=0)).axes
    assert np.isnan(panels[0].lines[-1].get_ydata()).all()
    assert np.isfinite(panels[1].lines[-1].get_ydata()).all()
