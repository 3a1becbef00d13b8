"""The transport network of a matrix factor model (JSS paper, Figure 7)."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.plots.grid import new_figure
from tensorts.plots.heat import SIGNED
from tensorts.plots.keys import line_key
from tensorts.plots.text import extent, fitted, plain
from tensorts.support import checks
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Links weaker than this share of their layer's strongest are left out.
FAINT = 0.1
#: The inches from one layer to the next, and the colour of the nodes.
STEP, NODE = 2.3, "#f2e6c9"


def plot_network(
    origins: Any,
    flows: Any,
    destinations: Any,
    *,
    row_labels: Any = None,
    col_labels: Any = None,
    title: str | None = None,
) -> "Figure":
    """Draw two loading matrices joined through their factors, seen as hubs.

    A line's width shows the size of a loading or flow: red if positive and blue if negative, as
    in the heat maps. A node's area shows the size of the sum of its loadings, or of its flows.

    Parameters
    ----------
    origins : array_like, shape (d1, r1)
        The row loadings.
    flows : array_like, shape (r1, r2)
        The factors, summed over time.
    destinations : array_like, shape (d2, r2)
        The column loadings.
    row_labels, col_labels : sequence, optional
        The names of the origins and of the destinations; by default a DataFrame's index.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenFM_est(ts.taxi_sim_FM(100), (4, 4, 3))
    >>> len(ts.plot_network(fit.Q[0], fit.Ft_all[:, :, 0], fit.Q[1]).axes)
    1
    """
    left, right = checks.matrix(origins, "origins"), checks.matrix(destinations, "destinations")
    middle = checks.array(flows, "flows", (left.shape[1], right.shape[1]))
    names = [
        _names(origins, row_labels, "row_labels", len(left)),
        _names(destinations, col_labels, "col_labels", len(right)),
    ]
    totals = [left.sum(axis=1), middle.sum(axis=1), middle.sum(axis=0), right.sum(axis=1)]
    heights = [1 - (np.arange(len(total)) + 0.5) / len(total) for total in totals]
    margins = [max(extent(side, 10)[0] + 0.4, 0.7) / STEP for side in names]
    height = max(4, 0.45 * max(map(len, totals))) + 0.6
    figure = new_figure(STEP * (3 + sum(margins)) + 0.1, height, title, layout="constrained")
    axes = figure.add_subplot(xlim=(-margins[0], 3 + margins[1]), ylim=(0, 1 + 0.35 / height))
    axes.set_axis_off()
    for x, links in enumerate((left, middle, right.T)):
        _draw_links(axes, x, links, heights[x], heights[x + 1])
    for x, heading in enumerate(("origins", "origin hubs", "destination hubs", "destinations")):
        hub, sizes = x in (1, 2), np.abs(totals[x]) / (np.abs(totals[x]).max() or 1)
        areas = 180 + 900 * sizes if hub else 20 + 280 * sizes
        axes.scatter([x] * len(sizes), heights[x], areas, NODE, edgecolors="black", zorder=3)
        axes.text(x, 1 + 0.1 / height, heading, ha="center", fontweight="bold")
        for i, y in enumerate(heights[x]):
            text, shift = (i + 1, 0) if hub else (names[x // 3][i], 0.1 if x else -0.1)
            side = "center" if hub else "left" if x else "right"
            axes.text(x + shift, y, plain(text), ha=side, va="center", zorder=4)
    legend = [
        line_key("positive", _colour(1), linewidth=4, alpha=0.6),
        line_key("negative", _colour(-1), linewidth=4, alpha=0.6),
        line_key("width: size of the loading or flow", "grey", linewidth=1.5),
        line_key("area: size of their sum", NODE, "", marker="o", mec="black", markersize=9),
    ]
    figure.legend(handles=legend, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _names(matrix: Any, given: Any, name: str, count: int) -> list[str]:
    own = matrix.index if is_instance(matrix, "pandas", "DataFrame") else range(count)
    return fitted(checks.items(own if given is None else given, name, count, "row"), 2.6, 10, 2)


def _colour(sign: float) -> Any:
    from matplotlib import colormaps

    return colormaps[SIGNED](0.9 if sign > 0 else 0.1)


def _draw_links(axes: Any, x: int, links: Array, starts: Array, ends: Array) -> None:
    for (i, j), share in np.ndenumerate(links / (np.abs(links).max() or 1)):
        if abs(share) >= FAINT:
            style = {"color": _colour(share), "linewidth": 6 * abs(share)}
            axes.plot([x, x + 1], [starts[i], ends[j]], alpha=0.6, **style)
