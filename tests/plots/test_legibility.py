"""Every plot, under labels as long and as odd as real ones."""

import os
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb
from matplotlib.text import Text

import tensorts as ts
from tensorts.plots.ticks import time_ticks
from tests.helpers import ROOT, labelled, series

STATES = ["Australian Capital Territory", "NSW, in A$ or US$", "$x^$ and an_unbreakable_long_name"]
TRADES = [
    *(f"Cafes, restaurants and catering services of the kind numbered {k}" for k in range(9)),
    *("Pharmaceutical, cosmetic and toiletry goods retailing", "Food", "W" * 45),
]
TITLE = "From $5 to $_10, in a title that is much too long for a small figure to hold on one line"


@cache
def panel():
    xx = 3e6 + 1e5 * labelled(series((3, 12), t=120))
    return xx.assign_coords(m0=STATES, m1=TRADES)


@cache
def fit():
    return ts.tenAR_est(panel(), demean=True)


def network(title):
    factors = ts.tenFM_est(panel(), (2, 3), iter=False, demean=True)
    left, right = factors.labelled.Q
    return ts.plot_network(left, factors.Ft[0], right, title=title)


def strips(title):
    names = {"a": [f"{STATES[0]} {k}" for k in range(22)], "b": TRADES}
    return ts.mplot(ts.as_series(ts.rnorm((50, 22, 12), seed=1), modes=names), title=title)


PLOTS = {
    "mplot": lambda title: ts.mplot(panel(), title=title),
    "one panel": lambda title: ts.mplot(panel()[:, 2:, :1], title=title),
    "strips": strips,
    "acf": lambda title: ts.mplot_acf(fit().res, title=title),
    "fan": lambda title: ts.plot_forecast(ts.forecast(fit(), 12), title=title),
    "gallery": lambda title: ts.plot_forecast(ts.forecast(fit(), 12), cells=[(0, 1), (2, 11)] * 3),
    "total": lambda title: ts.plot_forecast(ts.forecast(fit(), 3, sum_over=[0, 1]), title=title),
    "irf": lambda title: ts.plot_irf(ts.irf(fit(), 6, (1, 0), n_boot=5)),
    "coefficients": lambda title: ts.plot_coefficients(fit(), title=title),
    "loadings": lambda title: ts.plot_loadings(ts.tenFM_est(panel(), (2, 3)), title=title),
    "eigenvalues": lambda title: ts.plot_eigenvalues(ts.tenFM_est(panel(), (2, 3)), title=title),
    "network": network,
    "backtest": lambda title: ts.plot_backtest(
        ts.backtest(panel(), {TRADES[0]: "RW", STATES[1]: "SNAIVE", STATES[2]: "MEAN"}), title=title
    ),
}


def drawn_text(figure, monkeypatch):
    """The words and the box of each text that reaches the canvas."""
    found, draw = {}, Text.draw

    def record(text, renderer):
        if isinstance(renderer, RendererAgg) and text.get_visible() and text.get_text().strip():
            found[id(text)] = text.get_text(), text.get_window_extent(renderer)
        return draw(text, renderer)

    figure.canvas.draw()  # A layout engine moves things in the first pass.
    figure.set_layout_engine("none")
    monkeypatch.setattr(Text, "draw", record)
    figure.canvas.draw()
    return list(found.values())


@pytest.mark.parametrize("name", PLOTS)
def test_no_text_overlaps_another_or_leaves_the_figure(name, monkeypatch):
    figure = PLOTS[name](TITLE)
    texts, whole = drawn_text(figure, monkeypatch), figure.bbox.padded(1)
    assert len(texts) > 5
    assert [a for a, box in texts if whole.count_contains(box.corners()) < 4] == []
    boxes = [(text, box.padded(-1)) for text, box in texts]
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []


def test_labels_that_begin_alike_stay_distinct():
    titles = [axes.get_title() for axes in ts.mplot(panel()).axes[:12]]
    ticks = ts.plot_coefficients(fit()).axes[2].get_yticklabels()
    assert len(set(titles)) == len({tick.get_text() for tick in ticks}) == 12


def test_responses_and_the_network_have_legends_and_the_heat_maps_colours():
    def keys(figure):
        return [text.get_text() for text in figure.legends[0].get_texts()]

    assert keys(PLOTS["irf"](None)) == ["response", "corrected for bias", "95% band"]
    assert keys(ts.plot_irf(ts.irf(fit(), n_boot=0))) == ["response"]
    image = ts.plot_coefficients(fit()).axes[0].images[0]
    for sign in 1, -1:
        figure = ts.plot_network([[sign]], [[sign]], [[sign]])
        key = figure.legends[0].get_lines()[
            keys(figure).index("positive" if sign > 0 else "negative")
        ]
        assert to_rgb(figure.axes[0].lines[0].get_color()) == to_rgb(key.get_color())
        assert np.argmax(to_rgb(key.get_color())) == np.argmax(image.to_rgba(sign * 0.3)[:3])


@pytest.mark.parametrize(
    ("index", "width", "expected"),
    [
        (pd.date_range("1982-04-01", periods=441, freq="MS"), 3, ["1990", "2000", "2010"]),
        (pd.date_range("1982-04-01", periods=441, freq="MS"), 1.1, ["1990", "2010"]),
        (pd.date_range("2021-11-30", periods=11, freq="ME"), 3, ["2022-01", "2022-04", "2022-07"]),
        (pd.period_range("2019Q3", periods=14, freq="Q"), 2, ["2020", "2021", "2022"]),
        (pd.period_range("2019-10-07", periods=150, freq="W"), 1.5, ["2021", "2022"]),
        (pd.bdate_range("2024-01-17", periods=60), 2.5, ["2024-02", "2024-03", "2024-04"]),
        (
            pd.date_range("2024-03-29 07:00", periods=64, freq="h", tz="Europe/Oslo"),
            2.5,
            ["2024-03-30", "2024-03-31"],
        ),
        (
            xr.date_range("1851-03", periods=400, freq="MS", calendar="360_day", use_cftime=True),
            2,
            ["1860", "1870", "1880"],
        ),
        (pd.Index(1963.5 + np.arange(400) / 12), 2, ["1970", "1980", "1990"]),
    ],
)
def test_date_ticks_fall_where_a_year_a_month_or_a_day_begins(index, width, expected):
    places, text = time_ticks(index, width)
    assert text == expected
    for place, label in zip(np.round(places).astype(int), text):
        before, at = (str(getattr(index[k], "start_time", index[k])) for k in (place - 1, place))
        assert at.startswith(label) and not before.startswith(label)


def test_a_plain_tables_forecast_is_drawn_under_its_own_labels():
    table = panel()[:, 0, 9:11].to_pandas()
    figure = ts.plot_forecast(ts.forecast(ts.poolAR_est(table, demean=True), 12))
    assert "2010" in [tick.get_text() for tick in figure.axes[-1].get_xticklabels()]
    assert figure.axes[-1].texts[0].get_text() == "Food"


@pytest.mark.slow
def test_a_notebook_shows_each_figure_once(monkeypatch):
    from nbclient import execute
    from nbformat.v4 import new_code_cell, new_notebook

    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")]))
    cells = {
        "%matplotlib inline\nimport tensorts as ts; xx = ts.rnorm((30, 1, 2), seed=1)": 0,
        "ts.mplot(xx)": 1,
        "figure = ts.mplot_acf(xx)": 1,
        "figure": 1,
        "ts.mplot(xx); ts.plot_coefficients(ts.tenAR_est(xx))": 2,
        "display(ts.mplot(xx)); print('done')": 1,
    }
    notebook = execute(new_notebook(cells=list(map(new_code_cell, cells))), timeout=120)
    counts = [sum("image/png" in out.get("data", ()) for out in c.outputs) for c in notebook.cells]
    assert counts == list(cells.values())
