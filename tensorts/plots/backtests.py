"""The picture of a backtest."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.evaluation.scores import Measure, Record, record_of
from tensorts.plots.grid import new_figure
from tensorts.plots.text import extent, fitted, plain
from tensorts.plots.ticks import time_ticks
from tensorts.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_backtest(result: Any, measure: str = "MASE", *, title: str | None = None) -> "Figure":
    """Plot each model's error by step, and its loss at the last step summed over the origins.

    A gap that widens steadily on the right is a lasting advantage; a jump is a single event.

    Parameters
    ----------
    result : pandas.DataFrame
        What `backtest` returned, or some of its rows.
    measure : str
        A column of it, such as "RMSSE". For "coverage", the right shows the share so far.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(200, (3, 4), 1, 1, 0.8, seed=1)
    >>> len(ts.plot_backtest(ts.backtest(xx, ["LSE", "iAR", "RW"], n_ahead=4)).axes)
    2
    """
    from matplotlib.ticker import MaxNLocator

    record = record_of(result)
    chosen, steps = record.check_measure(measure), result.by_step(measure).dropna(axis=1, how="all")
    if steps.empty:
        raise InputError(f"result has no {measure} to plot; see its failures, or try measure='MAE'")
    names = fitted(list(steps), 2.6, 10, 3)
    tall = sum(extent([name], 10)[1] + 0.08 for name in names) + 0.4
    figure = new_figure(9.2 + extent(names, 10)[0], max(3.8, tall), title, layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    for i, (label, values) in enumerate(steps.items()):
        style: dict[str, Any] = {"color": f"C{i % 10}", "linestyle": ("-", "--", ":")[i // 10 % 3]}
        left.plot(steps.index, values, marker="o", markersize=4, **style)
        right.plot(record.origins, _so_far(record, label, chosen), **style)
    figure.legend(left.lines, list(map(plain, names)), loc="outside right center", frameon=False)
    left.set(xlabel="step", ylabel=measure)
    what = (
        "coverage so far"
        if measure == "coverage"
        else f"cumulative {'scaled ' * chosen.scaled}{chosen.loss} loss"
    )
    right.set(xlabel="origin", ylabel=f"{what}, step {record.n_ahead}")
    for axes in left, right:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if measure == "coverage":
            axes.axhline(record.level, color="grey", linewidth=0.8, linestyle=":")
    if record.times is not None:
        places, text = time_ticks(record.times, 3.4, 0.3)
        right.set_xticks(places + record.origins.start, list(map(plain, text)))
    return figure


def _so_far(record: Record, label: Any, measure: Measure) -> Any:
    losses = record.score(label, measure._replace(root=False), record.n_ahead, 0)
    totals, counts = np.nancumsum(losses), np.cumsum(~np.isnan(losses))
    return totals / np.where(counts, counts, np.nan) if measure.loss == "inside" else totals
