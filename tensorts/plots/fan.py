"""Fan charts of forecasts."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.tables import critical_value
from tensorts.forecasting.distribution import tails
from tensorts.forecasting.forecast import FAN
from tensorts.forecasting.results import Forecast
from tensorts.numerics.shapes import Shape, normal_scores
from tensorts.plots.grid import ACCENT, LINE, Grid, Slice, counting, draw_series, require_fields
from tensorts.plots.keys import band_key, line_key
from tensorts.plots.panels import Gallery, OwnScales, given_cells, spread_cells
from tensorts.prepare.transforms import SCALES
from tensorts.series.labels import Labels, frame_names
from tensorts.series.time import timeindex
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: By default, more cells than `MOST_CELLS` are represented by `SHOWN` of them.
MOST_CELLS, SHOWN = 36, 12
#: The opacity of each band.
SHADE = 0.18


def plot_forecast(
    result: Any, *, levels: Any = None, title: str | None = None, at: Any = None, cells: Any = None
) -> "Figure":
    """Draw a fan chart: the recent past, the forecast, and nested intervals.

    Each cell has a vertical scale of its own.

    Parameters
    ----------
    result : Result
        From `forecast`.
    levels : sequence of float, optional
        The coverage of each band; 0.5, 0.8 and the forecast's own level by default.
        A bootstrap forecast holds only those, 0.95 and 0.99; for another that is not normal,
        the rest are interpolated.
    title, at
        As in `mplot`.
    cells : list or "all", optional
        The cells to show, each a tuple with a position or a label for every mode, or a dict of
        labels by mode name; or "all", for the whole grid. By default the grid if it has up to 36
        cells, and otherwise 12 cells at even steps from the largest forecast to the smallest.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> result = ts.forecast(ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, seed=1)), 10)
    >>> len(ts.plot_forecast(result).axes)
    6
    >>> len(ts.plot_forecast(result, cells=[(0, 1), (1, 2)]).axes)
    2
    """
    require_fields(result, "history", "forecast")
    result = result if isinstance(result, Forecast) else Forecast(result)
    labels, future = result.labels("history"), result.labels("mean")
    past, mean = np.asarray(result["history"], dtype=np.float64), np.asarray(result["mean"])
    levels = sorted({*FAN, result["level"]} if levels is None else set(np.atleast_1d(levels)))
    edges = [edge for level in levels for edge in _interval(result, level)]
    if mean.ndim == 1:  # A total over every mode.
        past, mean, *edges = (each[:, None] for each in (past, mean, *edges))
        labels = labels and replace(
            labels, names=(labels.names[0], "all"), indexes=(labels.time, ["total"])
        )
    bands = ", ".join(f"{level:.0%}" for level in levels)
    legend = [line_key("observed", LINE), line_key("forecast", ACCENT)]
    for k, level in enumerate(levels):  # The wider bands lie under it, and darken it.
        legend.append(
            band_key(f"{level:.0%} interval", ACCENT, 1 - (1 - SHADE) ** (len(levels) - k))
        )
    grid, shown = _layout(
        mean, labels, at, cells, title or f"Forecast with {bands} intervals", legend
    )
    # The fan opens from the last observation.
    paths = np.array([np.concatenate([past[-1:], path])[:, *shown] for path in (mean, *edges)])
    past = past[:, *shown]
    grid.set_limits((0, len(past) + len(mean) - 1), past, *paths)
    for k, axes in enumerate(grid.figure.axes):
        _draw(axes, past[:, k], paths[0, :, k], paths[1:, :, k].reshape(len(levels), 2, -1))
    grid.label_times(_times(labels, future, len(past), len(mean)))
    return grid.figure


def _times(past: Labels | None, future: Labels | None, n_past: int, n_ahead: int) -> Any:
    """Of the past and the future together; or, where the times do not go on, the steps ahead."""
    before, after = (None if each is None else each.time for each in (past, future))
    if before is not None and after is not None and timeindex.same_kind(before, after):
        if (times := before.append(after)).is_monotonic_increasing:
            return times
    elif before is not None and timeindex.is_calendar(before):  # Such as trading days.
        return before.append(before[[-1] * n_ahead])
    return counting(n_past + n_ahead) - (n_past - 1)


def _interval(result: Any, level: float) -> list[Array]:
    """From the forecast's `bands`; or, if it is normal, its own interval stretched."""
    ends = tails(checks.fraction(level, "level"))
    if result.get("method") == "bootstrap":
        held = result.get(
            "bands", {"probabilities": result["probabilities"], "values": result["quantiles"]}
        )
        if not np.isclose(held["probabilities"], ends[0], rtol=0, atol=1e-12).any():
            raise InputError(
                f"levels has {level:g}, which this bootstrap forecast does not hold; "
                f"forecast with level={level:g}"
            )
    else:
        held = result.get("bands")
    if held is not None:
        shape = Shape.at(held["probabilities"], held["values"])
        floor = np.where(shape.values[0] >= 0, 0, -np.inf)
        return [np.maximum(shape(score), floor) for score in normal_scores(np.array(ends))]
    stretch = critical_value(level) / critical_value(result["level"])
    there, back, *_ = SCALES.get(result.get("transform"), (np.asarray, np.asarray))
    with np.errstate(divide="ignore"):
        mean, *own = (there(np.asarray(result[key])) for key in ("mean", "lower", "upper"))
    return [back(mean + stretch * (end - mean)) for end in own]


def _layout(
    mean: Array, labels: Labels | None, at: Any, cells: Any, title: str, legend: Any
) -> tuple[Grid, Any]:
    """The panels, and the positions of their cells with one row for each mode."""
    dims, whole = mean.shape[1:], isinstance(cells, str) and cells == "all"
    names = frame_names(labels, dims)
    if cells is not None and not whole:
        if at is not None:
            raise InputError("cells and at cannot be combined; give each cell in every mode")
        chosen = given_cells(names, cells)
        return Gallery(names, chosen, title, "time", legend), np.transpose(chosen)
    fixed: Any = ()
    if whole or at is not None or len(dims) <= 2:
        view = Slice.choose(dims, labels, at, "the forecast")
        fixed = view.positions
        if whole or np.prod(dims[:2]) <= MOST_CELLS:
            chosen = [(*cell, *fixed) for cell in np.ndindex(dims[:2])]
            return OwnScales(view, title, "time", legend), np.transpose(chosen)
    index: Any = (..., *fixed)
    mean = mean[index]
    count = mean[0].size if mean[0].size <= MOST_CELLS else SHOWN
    chosen = [(*cell, *fixed) for cell in spread_cells(mean, count)]
    title += f"; {len(chosen)} of {np.prod(dims)} cells, from the largest to the smallest"
    return Gallery(names, chosen, title, "time", legend), np.transpose(chosen)


def _draw(axes: Any, past: Array, mean: Array, fan: Array) -> None:
    steps = np.arange(len(mean)) + len(past) - 1
    draw_series(axes, past, 0.9)
    for edges in fan:
        axes.fill_between(steps, *edges, color=ACCENT, alpha=SHADE, linewidth=0)
    axes.plot(steps, mean, color=ACCENT, linewidth=1.2)
    if len(steps) == 2 and np.isnan(past[-1]):  # One step after a missing value spans no width.
        axes.plot(steps[1], mean[1], ".", color=ACCENT, clip_on=False)
        for edges in fan:
            axes.plot(steps[[1, 1]], edges[:, 1], color=ACCENT, alpha=SHADE, linewidth=8)
