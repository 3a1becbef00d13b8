import io

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import RendererAgg
from statsmodels.tsa.stattools import acf

import tensorts as ts
from tests.helpers import close, every_model, fit_of, labelled, series


def drawn(figure):
    """The figure's text, once it has rendered."""
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return {item.get_text() for item in figure.findobj(lambda item: hasattr(item, "get_text"))}


def test_mplot_shows_each_cell_on_its_rows_scale():
    figure = ts.mplot(series(), row_labels=["x", "y", "$z$"], title="trips")
    close(figure.axes[6].lines[0].get_ydata(), series()[:, 1, 2])
    assert figure.axes[4].get_ylim() == figure.axes[7].get_ylim() != figure.axes[0].get_ylim()
    assert {"trips", "y", r"\$z\$"} <= drawn(figure)


def test_mplot_takes_labels_slices_vectors_and_gaps():
    xx = labelled(series((2, 3, 2)))
    figure = ts.mplot(xx, at={"m2": "c1"})
    close(figure.axes[0].lines[0].get_ydata(), xx[:, 0, 0, 1])
    assert {"a1", "b2", "m2 = c1"} <= drawn(figure)
    assert len(ts.mplot([[1, np.nan], [2, np.nan]]).axes) == 2


def test_mplot_acf_shows_the_autocorrelations():
    bars = ts.mplot_acf(series()).axes[5].lines[0].get_ydata()[1::3]
    close(bars, acf(series()[:, 1, 1], nlags=24))


def test_the_fan_spans_the_interval():
    result = ts.forecast(fit_of("LSE", labelled(series())), 6)
    figure = ts.plot_forecast(result)
    edge = figure.axes[1].collections[-1].get_paths()[0].vertices[:, 1]
    assert np.isclose(edge[:, None], result.upper.values[:, 0, 1]).any(axis=0).all()
    assert "Forecast with 50%, 80%, 95% intervals" in drawn(figure)


def test_the_response_plot_picks_its_shock():
    result = ts.irf(fit_of("LSE", labelled(series())), 4, n_boot=10)
    figure = ts.plot_irf(result, {"m0": "a2", "m1": "b1"})
    close(figure.axes[3].lines[-1].get_ydata(), result.response[:, 0, 3, 2, 1])
    assert "Response to a plain shock in (a2, b1)" in drawn(figure)


@pytest.mark.slow
@every_model
def test_coefficient_maps_hold_the_estimates_and_labels(name):
    fit = fit_of(name, labelled(series()))
    figure = ts.plot_coefficients(fit)
    close(figure.axes[0].images[0].get_array(), fit.tables()[0].estimate)
    assert any("a1" in text for text in drawn(figure))


@pytest.mark.parametrize("name", ["TenFM", "RRLSE", "LTR"])
def test_loading_maps(name):
    assert {"b3", "factor 2"} <= drawn(
        ts.plot_loadings(fit_of(name, labelled(series())), rotate=True)
    )


def test_covariate_maps_and_eigenvalues():
    fit, ranks = fit_of("MARAC"), ts.tenFM_rank(series(), unit_free=True)
    close(ts.plot_maps(fit).axes[2].images[0].get_array(), fit.G[0][..., 1])
    close(ts.plot_eigenvalues(ranks).axes[1].lines[0].get_ydata(), ranks.eigenvalues[1])
    with pytest.raises(ts.InputError, match="no loadings"):
        ts.plot_loadings(fit)


def test_the_network_draws_each_strong_link():
    figure = ts.plot_network(
        np.eye(3, 2), [[1, 0.01], [-1, 2]], np.eye(2), row_labels=["p", "q", "r"]
    )
    assert len(figure.axes[0].lines) == 2 + 3 + 2 and "q" in drawn(figure)


def priced():
    """Every name and label would be mathematics to matplotlib, and most of it malformed."""
    dims = ["$t^$", "$a_$", "$b^$", "US$ or A$"]
    coords = {dim: [f"${k}_{i}_$" for i in range(2)] for k, dim in enumerate(dims) if k}
    return xr.DataArray(series((2, 2, 2)), coords, dims)


AT = {"US$ or A$": "$3_1_$"}
CAPTION = "US$ or A$ = $3_1_$"
DOLLARS = {
    "mplot": (lambda xx: ts.mplot(xx, at=AT), {CAPTION, "$t^$", "$1_0_$", "$2_1_$"}),
    "acf": (lambda xx: ts.mplot_acf(xx, at=1, title="In $"), {f"In $; {CAPTION}"}),
    "forecast": (
        lambda xx: ts.plot_forecast(ts.forecast(ts.tenAR_est(xx), 2), at=AT, title="f"),
        {f"f; {CAPTION}"},
    ),
    "irf": (
        lambda xx: ts.plot_irf(ts.irf(ts.tenAR_est(xx), 2, n_boot=0), at=AT),
        {f"Response to a plain shock in ($1_0_$, $2_0_$, $3_0_$); {CAPTION}"},
    ),
    "coefficients": (lambda xx: ts.plot_coefficients(ts.tenAR_est(xx)), {"$3_1_$"}),
    "loadings": (lambda xx: ts.plot_loadings(ts.tenFM_est(xx, (1, 1, 1))), {"$2_0_$"}),
    "eigenvalues": (lambda xx: ts.plot_eigenvalues(ts.tenFM_est(xx, (1, 1, 1))), {"$a_$: rank 1"}),
    "network": (lambda xx: ts.plot_network([[1]], [[1]], [[1]], col_labels=["$_$"]), {"$_$"}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parse_math"), [*((name, True) for name in DOLLARS), ("mplot", False)]
)
def test_dollar_signs_in_labels_are_drawn_as_written(name, parse_math, monkeypatch):
    literal, (plot, expected) = set(), DOLLARS[name]

    def record(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        if not ismath:
            literal.add(text)

    monkeypatch.setattr(RendererAgg, "draw_text", record)
    with matplotlib.rc_context({"text.parse_math": parse_math}):
        drawn(plot(priced()))
    assert expected <= literal


def test_a_title_may_still_hold_mathematics_beside_such_a_label():
    assert r"$\alpha$; US\$ or A\$ = \$3_1_\$" in drawn(
        ts.mplot(priced(), at=AT, title=r"$\alpha$")
    )
