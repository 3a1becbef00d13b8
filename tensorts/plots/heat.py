"""Heat maps of labelled matrices."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.tables import Table
from tensorts.plots.grid import new_figure
from tensorts.plots.text import extent, fitted, plain
from tensorts.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The colours of signed values, in every plot: red above zero, and blue below.
SIGNED = "RdBu_r"
#: A longer axis shows every second label, or every third.
MOST_TICKS = 32
#: In inches, the most room for a label, and the least for a row or column that has one.
LABEL, PITCH = 2.6, 0.17


class HeatMap:
    """One matrix, with the room that its labels need."""

    def __init__(self, table: Table) -> None:
        self.table, (n_rows, n_columns) = table, table.estimate.shape
        self.written = n_rows <= 24 and n_columns <= 8
        self.rows, self.columns = self._ticks(table.rows), self._ticks(table.columns)
        left, below = (extent(text, 8)[0] for _, text in (self.rows, self.columns))
        count = len(self.columns[0])
        self.wide = wide = max(2.6, count * (0.45 if self.written else PITCH))
        self.upright = count * (below + 0.08) > wide
        self.title = fitted([table.title], wide + 0.6, 10, 3)[0]
        self.width = left + wide + 1.3
        self.tall = max(2.4, len(self.rows[0]) * PITCH)
        self.above, self.below = extent([self.title], 10)[1], below * self.upright + 0.6

    @staticmethod
    def _ticks(labels: Sequence[str]) -> tuple[range, list[str]]:
        positions = range(0, len(labels), math.ceil(len(labels) / MOST_TICKS))
        return positions, fitted([labels[i] for i in positions], LABEL, 8)

    def draw(self, figure: "Figure", axes: Any) -> None:
        values = self.table.estimate
        limit = float(np.fmax.reduce(np.abs(values), None, initial=0)) or 1.0
        image = axes.imshow(values, cmap=SIGNED, vmin=-limit, vmax=limit, aspect="auto")
        figure.colorbar(image, ax=axes, shrink=0.85).ax.tick_params(labelsize=8)
        axes.set_title(plain(self.title), fontsize=10)
        (places, text), turn = self.columns, 90 * self.upright
        axes.set_xticks(places, list(map(plain, text)), fontsize=8, rotation=turn)
        axes.set_yticks(self.rows[0], list(map(plain, self.rows[1])), fontsize=8)
        digits = ".2f" if 0.1 <= limit < 100 else ".1g"
        for (i, j), value in np.ndenumerate(values) if self.written else ():
            colour = "white" if abs(value) > 0.6 * limit else "black"
            axes.text(j, i, f"{value:{digits}}", ha="center", va="center", size=7, color=colour)


def heat_maps(tables: Sequence[Table], per_row: int, title: str | None, what: str) -> "Figure":
    if not tables or not all(table.estimate.size for table in tables):
        raise InputError(f"fit has no {what} to plot")
    maps, n_columns = list(map(HeatMap, tables)), min(per_row, len(tables), 4)
    rows = [maps[start : start + n_columns] for start in range(0, len(maps), n_columns)]
    widths = [max(each.width for each in maps[j::n_columns]) for j in range(n_columns)]
    inner = [max(each.wide for each in maps[j::n_columns]) for j in range(n_columns)]
    height = sum(max(x.above + x.tall for x in row) + max(x.below for x in row) for row in rows)
    figure = new_figure(max(sum(widths), 5), height, title, layout="constrained")
    talls = [max(each.tall for each in row) for row in rows]
    places = figure.add_gridspec(len(rows), n_columns, width_ratios=inner, height_ratios=talls)
    for position, each in enumerate(maps):
        each.draw(figure, figure.add_subplot(places[position]))
    return figure
