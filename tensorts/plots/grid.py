"""One small panel for each cell of a matrix series."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.plots.text import LINE_HEIGHT, extent, fitted, plain, tick_number, title_text
from tensorts.plots.ticks import time_ticks
from tensorts.series.labels import Labels, frame_names
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LINE, ACCENT = "#1f4e79", "#c0392b"
MOST_PANELS = 1024
#: The size of labels in points; in inches, the room for a row's, and for a word above a panel.
SIZE, ROW_LABEL, WIDEST_WORD = 9, 1.9, 1.25


def new_figure(
    width: float, height: float, title: object = None, caption: str = "", **options: Any
) -> "Figure":
    """A figure that pyplot knows, so that ``plt.show()`` shows it; taller for a `title`."""
    from matplotlib import pyplot

    from tensorts.plots.figures import ShownOnce

    text = title_text(title, caption, width)
    height += 0.1 + extent([text], 12)[1] if text else 0
    figure = pyplot.figure(figsize=(width, height), FigureClass=ShownOnce, **options)
    if text:
        place = {} if "layout" in options else {"y": 1 - 0.1 / height}
        figure.suptitle(text, fontsize=12, **place)
    return figure


@dataclass(frozen=True)
class Slice:
    """The matrix series at fixed positions along any further modes."""

    positions: Dims
    rows: Sequence[str]
    columns: Sequence[str]
    caption: str

    @classmethod
    def choose(cls, dims: Dims, labels: Labels | None, at: Any, name: str) -> "Slice":
        further = range(2, max(len(dims), 2))
        if at is None and further:
            raise InputError(
                f"{name} has {len(dims)} modes, but a grid shows two; slice it, as in "
                f"xx[:, :, :, 0], or fix the others with at={(0,) * len(further)}"
            )
        at = () if at is None else (at,) if np.isscalar(at) else at
        names = frame_names(labels, dims)
        positions, text = names.locate(at, further, "at"), list(map(names.along, range(len(dims))))
        caption = ", ".join(f"{names.modes[k]} = {text[k][i]}" for k, i in zip(further, positions))
        return cls(positions, text[0], text[1] if len(dims) > 1 else [""], caption)

    def named(self, rows: Any, columns: Any) -> "Slice":
        """With the user's labels in place of the series' own."""
        text = [
            own if given is None else list(map(str, checks.items(given, name, len(own), "panel")))
            for given, own, name in (
                (rows, self.rows, "row_labels"),
                (columns, self.columns, "col_labels"),
            )
        ]
        return Slice(self.positions, text[0], text[1], self.caption)

    def of(self, frames: Any) -> Array:
        values = np.asarray(frames[(..., *self.positions)], dtype=np.float64)
        return values.reshape(len(values), len(self.rows), len(self.columns))


class Grid:
    """The panels, with ticks and labels on the outer ones alone.

    The margins are fixed in inches, because a layout engine takes seconds on 144 panels.
    """

    #: The gaps between panels, in inches beside them and above them, where they need room.
    gaps = (0.0, 0.0)

    def __init__(self, view: Slice, title: str | None, xlabel: str, legend: Any = ()) -> None:
        """`legend` has an artist, with its label, for each thing that the panels draw."""
        n_rows, n_columns = len(view.rows), len(view.columns)
        if n_rows * n_columns > MOST_PANELS:
            raise InputError(
                f"a grid of {n_rows} x {n_columns} panels is not legible; plot a slice of at "
                f"most {MOST_PANELS} cells"
            )
        words = [word for label in view.columns for word in re.split("[ /_]", label)]
        panel = max(panel_width(n_columns), min(extent(words, SIZE)[0] + 0.12, WIDEST_WORD))
        tall = float(np.clip(9 / n_rows, 0.6, 1.7))
        self.columns = fitted(view.columns, panel - 0.1, SIZE, 5)
        self.rows = fitted(view.rows, ROW_LABEL, SIZE, int(0.9 * tall / (SIZE * LINE_HEIGHT)))
        beside, above = self.gaps
        right = 0.25 + extent(self.rows, SIZE)[0] + 0.04 * panel
        width = 0.8 + panel * n_columns + beside * (n_columns - 1) + right
        room = extent([artist.get_label() for artist in legend], SIZE)[0] + 0.6
        across = max(min(int(width / room), len(legend)), 1)
        below = 0.2 * math.ceil(len(legend) / across) + 0.1 * bool(legend)
        bottom, body = 0.7 + below, tall * n_rows + above * (n_rows - 1)
        top = max(0.2 + extent(self.columns, SIZE)[1], above)
        self.figure = new_figure(width, bottom + body + top, title, view.caption)
        height = self.figure.get_figheight()
        margins = {
            "left": 0.8 / width,
            "right": 1 - right / width,
            "wspace": beside / panel or 0.06,
        }
        margins |= {"bottom": bottom / height, "top": (bottom + body) / height}
        self.axes = self._subplots(n_rows, n_columns, margins | {"hspace": above / tall or 0.2})
        self.panel, self.narrow = panel / (1 if beside else 1.06), panel < 1.5
        self.figure.supxlabel(plain(xlabel), fontsize=SIZE, y=(below + 0.08) / height)
        if legend:
            options = {"ncols": across, "frameon": False, "fontsize": SIZE}
            self.figure.legend(handles=legend, loc="lower center", **options)
        self._dress()

    def _subplots(self, n_rows: int, n_columns: int, margins: dict[str, float]) -> Any:
        return self.figure.subplots(n_rows, n_columns, squeeze=False, gridspec_kw=margins)

    def _dress(self) -> None:
        from matplotlib.ticker import MaxNLocator

        for (i, j), axes in self:
            axes.xaxis.set_visible(i == len(self.rows) - 1)
            axes.yaxis.set_visible(j == 0)
            if i == 0:
                axes.set_title(plain(self.columns[j]), fontsize=SIZE, y=1, pad=4)
            if j == len(self.columns) - 1:
                text = plain(self.rows[i])
                axes.text(1.04, 0.5, text, transform=axes.transAxes, va="center", fontsize=SIZE)
        for axes in self.axes[:, 0]:
            value_ticks(axes, 3)
        for axes in self.axes[-1]:
            axes.xaxis.set_major_locator(MaxNLocator(2 if self.narrow else 4, integer=True))
            axes.tick_params("x", labelsize=8)

    def __iter__(self) -> Iterator[tuple[tuple[int, ...], Any]]:
        return iter(np.ndenumerate(self.axes))

    def set_limits(self, span: tuple[float, float], *frames: Array) -> None:
        """One vertical scale per row, as in R, so that the left ticks hold for the whole row."""
        values = np.concatenate(frames)
        for i, row in enumerate(self.axes):
            set_range(row, span, values[:, i])

    def label_times(self, index: Any) -> None:
        """Mark some of `index`, whose times stand at 0, 1, ..., on the bottom axes."""
        places, text = time_ticks(index, self.panel, max(self.gaps[0] / 2 - 0.05, 0))
        for axes in filter(lambda axes: axes.xaxis.get_visible(), self.figure.axes):
            axes.set_xticks(places, list(map(plain, text)))


def panel_width(n_columns: int) -> float:
    return float(np.clip(12 / n_columns, 0.9, 3.0 if n_columns > 1 else 7.0))


def value_ticks(axes: Any, count: int) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axes.yaxis.set_major_locator(MaxNLocator(count))
    axes.yaxis.set_major_formatter(FuncFormatter(tick_number))
    axes.tick_params("y", labelsize=8)


def counting(n: int) -> Any:
    """The times of a series that has none."""
    import pandas as pd

    return pd.RangeIndex(n)


def require_fields(result: Any, key: str, maker: str) -> None:
    if not isinstance(result, Mapping) or key not in result:
        raise InputError(f"result must be what {maker} returns, got {type(result).__name__}")


def set_range(panels: Any, span: tuple[float, float], values: Array) -> None:
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    pad = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    for axes in panels:
        axes.set_xlim(span[0], max(span[1], span[0] + 1e-9))
        axes.set_ylim(low - pad, high + pad)


def draw_series(axes: Any, values: Array, width: float, places: Array | None = None) -> None:
    """A line that breaks at NaN, with a dot for each value that has no neighbour to join."""
    seen = np.pad(np.isfinite(values), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    dots = {"marker": ".", "markersize": 3 * width, "markevery": alone} if alone.any() else {}
    axes.plot(
        np.arange(len(values)) if places is None else places,
        values,
        color=LINE,
        linewidth=width,
        **dots,
    )
