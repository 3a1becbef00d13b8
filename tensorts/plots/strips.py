"""Large grids, with one Axes for a whole row of panels: an Axes costs far more than its line."""

from typing import Any

import numpy as np

from tensorts.plots.grid import LINE, SIZE, Grid, draw_series, set_range, value_ticks
from tensorts.plots.text import plain
from tensorts.plots.ticks import time_ticks
from tensorts.support.typing import Array

#: Grids of up to this many panels have an Axes for each.
MOST_AXES = 256
#: From one panel to the next, in panel widths.
PITCH = 1.06


class Strips(Grid):
    """Panel j of a row spans x from ``j * PITCH`` to 1 more; y is in the units of the data."""

    def _subplots(self, n_rows: int, n_columns: int, margins: dict[str, float]) -> Any:
        self.lefts = PITCH * np.arange(n_columns)
        return super()._subplots(n_rows, 1, margins)

    def _dress(self) -> None:
        from matplotlib import rcParams
        from matplotlib.collections import PolyCollection

        boxes = [[(x, 0), (x + 1, 0), (x + 1, 1), (x, 1)] for x in self.lefts]
        style: dict[str, Any] = {"linewidth": rcParams["axes.linewidth"], "clip_on": False}
        style |= {"edgecolor": rcParams["axes.edgecolor"], "facecolor": rcParams["axes.facecolor"]}
        for axes, name in zip(self.axes[:, 0], self.rows):
            axes.set_frame_on(False)
            frames = PolyCollection(boxes, transform=axes.get_xaxis_transform(), **style)
            axes.add_collection(frames, autolim=False)
            axes.xaxis.set_visible(axes is self.axes[-1, 0])
            value_ticks(axes, 3)
            axes.tick_params(labelsize=8)
            axes.set_title("", y=1)  # A fixed height spares the search for one at each drawing.
            where = axes.get_xaxis_transform()
            place = self.lefts[-1] + 1.04, 0.5
            axes.text(*place, plain(name), transform=where, va="center", fontsize=SIZE)
        top, where = self.axes[0, 0], self.axes[0, 0].get_xaxis_transform()
        for left, name in zip(self.lefts, self.columns):
            top.text(left + 0.5, 1.1, plain(name), transform=where, ha="center", fontsize=SIZE)

    def draw(self, values: Array, times: Any, width: float) -> None:
        """Each row as one line, which breaks between the panels."""
        from tensorts.plots.envelope import Envelope

        last = max(len(values) - 1, 1)
        places = np.add.outer(self.lefts, np.append(np.arange(len(values)) / last, np.nan))
        for axes, row in zip(self.axes[:, 0], values.transpose(1, 2, 0)):
            set_range([axes], (0, self.lefts[-1] + 1), row)
            line = np.pad(row, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
            if np.isfinite(row).all() and len(values) > 1:
                axes.add_line(Envelope(places.ravel(), line, len(values), color=LINE, lw=width))
            else:
                draw_series(axes, line, width, places.ravel())
        marked, text = time_ticks(times, self.panel)
        ticks = np.add.outer(self.lefts, marked / last).ravel()
        self.axes[-1, 0].set_xticks(ticks, list(map(plain, text)) * len(places))
