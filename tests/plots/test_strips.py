"""Grids that are too large for an Axes per cell."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.lines import Line2D

import tensorts as ts


@pytest.fixture(autouse=True)
def _close():
    yield
    pyplot.close("all")


def test_a_row_holds_its_cells_with_their_labels_missing_values_and_scale():
    values = np.random.default_rng(0).standard_normal((21, 2, 130)) * [[1], [100]]
    values[[4, 6], 1, 2] = np.nan
    times = pd.date_range("2020-01-01", periods=21)
    xx = xr.DataArray(values, {"day": times, "kind": ["a", "b"]}, ("day", "kind", "zone"))
    top, bottom = ts.mplot(xx).axes
    for i, axes in enumerate((top, bottom)):
        drawn = axes.lines[0].get_ydata().reshape(130, 22)
        np.testing.assert_array_equal(drawn[:, :-1], values[:, i].T)
        assert np.isnan(drawn[:, -1]).all()
    assert top.get_ylim()[1] < 10 < np.nanmax(values) < bottom.get_ylim()[1]
    assert list(np.flatnonzero(bottom.lines[0].get_markevery())) == [2 * 22 + 5]
    assert [text.get_text() for text in top.texts] == ["a", *map(str, range(130))]
    assert {text.get_text() for text in bottom.get_xticklabels()} == {"2020-01-09"}
    np.testing.assert_array_equal(bottom.get_xticks(), top.lines[0].get_xdata()[8::22])


def test_dense_series_are_drawn_to_their_extremes_and_in_full_from_close_by(monkeypatch):
    values = np.random.default_rng(0).standard_normal((1000, 13, 20))
    axes, drawn = ts.mplot(values).axes[0], []
    renderer = axes.figure.canvas.get_renderer()
    monkeypatch.setattr(Line2D, "draw", lambda line, _: drawn.append(line.get_ydata()))
    axes.lines[0].draw(renderer)
    axes.set_xlim(0, 1)
    axes.lines[0].draw(renderer)
    far, near = (each.reshape(20, -1) for each in drawn)
    assert far.shape[1] < 250 and np.isnan(far[:, -1]).all()
    np.testing.assert_array_equal(np.nanmax(far, axis=1), values[:, 0].max(axis=0))
    np.testing.assert_array_equal(np.nanmin(far, axis=1), values[:, 0].min(axis=0))
    np.testing.assert_array_equal(near[:, :-1], values[:, 0].T)
