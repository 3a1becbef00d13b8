import io

import numpy as np
import pytest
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
    fit, ranks = fit_of("MARAC"), ts.tenFM_rank(series())
    close(ts.plot_maps(fit).axes[2].images[0].get_array(), fit.G[0][..., 1])
    close(ts.plot_eigenvalues(ranks).axes[1].lines[0].get_ydata(), ranks.eigenvalues[1])
    with pytest.raises(ts.InputError, match="no loadings"):
        ts.plot_loadings(fit)


def test_the_network_draws_each_strong_link():
    figure = ts.plot_network(
        np.eye(3, 2), [[1, 0.01], [-1, 2]], np.eye(2), row_labels=["p", "q", "r"]
    )
    assert len(figure.axes[0].lines) == 2 + 3 + 2 and "q" in drawn(figure)
