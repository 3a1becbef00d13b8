"""Grids of series and of their autocorrelations."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.tables import critical_value
from tensorts.inference.residual_tests import autocorrelations, lagged_sums
from tensorts.plots.grid import ACCENT, LINE, Grid, Slice, counting, draw_series
from tensorts.plots.keys import line_key
from tensorts.plots.strips import MOST_AXES, Strips
from tensorts.series.labels import Labels
from tensorts.series.reading import split_labels
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _matrix_series(xx: Any, at: Any, rows: Any, columns: Any) -> tuple[Array, Slice, Labels | None]:
    values, labels = split_labels(xx, "xx")
    values = checks.floats(values, "xx")
    if values.ndim < 2 or not values.size:
        raise InputError(f"xx must have shape (T, d1, d2), got {values.shape}")
    view = Slice.choose(values.shape[1:], labels, at, "xx").named(rows, columns)
    return view.of(values), view, labels


def mplot(
    xx: Any,
    *,
    row_labels: Any = None,
    col_labels: Any = None,
    title: str | None = None,
    at: Any = None,
) -> "Figure":
    """Plot a matrix series, one panel per cell, on one vertical scale per row.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series. Missing values leave gaps.
    row_labels, col_labels : sequence, optional
        By default a DataArray's labels, or else the positions.
    title : str, optional
        The figure's title.
    at : int, tuple or dict, optional
        With more than two modes, the position (or by mode name, the label) along the others.

    Returns
    -------
    matplotlib.figure.Figure
        With an Axes for each cell; beyond 256 cells, with one for each row.

    Examples
    --------
    >>> import tensorts as ts
    >>> len(ts.mplot(ts.taxi_sim_AR(100)[:, :, :, 6]).axes)
    25
    """
    values, view, labels = _matrix_series(xx, at, row_labels, col_labels)
    xlabel, times = (labels.names[0], labels.time) if labels else ("time", None)
    times = counting(len(values)) if times is None else times
    if values[0].size > MOST_AXES and len(view.columns) > 1:
        strips = Strips(view, title, xlabel)
        strips.draw(values, times, 0.6)
        return strips.figure
    grid = Grid(view, title, xlabel)
    grid.set_limits((0, len(values) - 1), values)
    for (i, j), axes in grid:
        draw_series(axes, values[:, i, j], 0.6)
    grid.label_times(times)
    return grid.figure


def mplot_acf(
    xx: Any,
    *,
    lag_max: int | None = None,
    row_labels: Any = None,
    col_labels: Any = None,
    title: str | None = None,
    at: Any = None,
) -> "Figure":
    """Plot each cell's autocorrelations, with the 95% band of white noise.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series, such as a fit's residuals. With missing values, each lag uses the pairs that
        were observed, and the band widens where those are few.
    lag_max : int, optional
        The largest lag; ``10 log10(T)`` by default, as in R.
    row_labels, col_labels, title, at
        As in `mplot`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, seed=1))
    >>> len(ts.mplot_acf(fit.res).axes)
    6
    """
    values, view, _ = _matrix_series(xx, at, row_labels, col_labels)
    seen = ~np.isnan(values)
    n = len(checks.array(np.where(seen, values, 0.0), "xx"))
    default = min(int(10 * math.log10(n)), n - 1)
    lag_max = default if lag_max is None else checks.count(lag_max, "lag_max", 1, n - 1)
    correlations, pairs = autocorrelations(values, lag_max), lagged_sums(seen, lag_max)
    counts = np.where(pairs > 0, pairs + np.arange(lag_max + 1)[:, None, None], np.nan)
    bounds = critical_value(0.95) / np.sqrt(counts)
    legend = [line_key("95% band of white noise", ACCENT, "--")]
    grid, span = Grid(view, title, "lag", legend), (-0.7, lag_max + 0.7)
    grid.set_limits(span, correlations, -1.2 * bounds, bounds)
    lags = np.repeat(np.arange(lag_max + 1), 3)
    for (i, j), axes in grid:
        # One broken line for all bars is far quicker to draw than a collection.
        bars = np.outer(correlations[:, i, j], [0, 1, np.nan]).ravel()
        axes.plot(
            lags, bars, color=LINE, linewidth=1.0 if grid.narrow else 1.5, solid_capstyle="butt"
        )
        edges, bound = list(span), bounds[[0, 0], i, j]
        if not seen[:, i, j].all():
            edges = list(np.add.outer(np.arange(lag_max + 1), [-0.5, 0.5]).ravel())
            bound = np.repeat(bounds[:, i, j], 2)
        band = [*bound, np.nan, *-bound]
        axes.plot([*edges, np.nan, *edges], band, color=ACCENT, linewidth=0.6, linestyle="--")
    grid.label_times(counting(lag_max + 1))
    return grid.figure
