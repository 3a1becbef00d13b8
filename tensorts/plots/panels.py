"""Panels that each have a vertical scale of their own, and the choice of cells for them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tensorts.plots.grid import MOST_PANELS, SIZE, Grid, Slice, panel_width, set_range, value_ticks
from tensorts.plots.text import extent, fitted, plain
from tensorts.structural.rows import row_position
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.names import Names
from tensorts.support.typing import Array, Dims


class OwnScales(Grid):
    """A grid with ticks beside every panel."""

    gaps = (0.7, 0.15)

    def _dress(self) -> None:
        super()._dress()
        for axes in self.axes.flat:
            axes.yaxis.set_visible(True)
            value_ticks(axes, 4)
            axes.tick_params(labelsize=8)

    def set_limits(self, span: tuple[float, float], *frames: Array) -> None:
        """`frames` has one column for each panel, row by row."""
        for axes, values in zip(self.figure.axes, np.concatenate(frames).T, strict=True):
            set_range([axes], span, values)


class Gallery(OwnScales):
    """Any cells, in reading order, each under its own labels."""

    def __init__(
        self, names: Names, cells: Sequence[Dims], title: str, xlabel: str, legend: Any = ()
    ) -> None:
        across = len(cells) if len(cells) < 4 else max(math.isqrt(len(cells)), 2)
        down, room = math.ceil(len(cells) / across), panel_width(across)
        parts = [[names.along(k)[i] for i in rows] for k, rows in enumerate(zip(*cells))]
        titles = list(map(", ".join, zip(*parts)))
        if extent(titles, SIZE)[0] > room:
            titles = list(map("\n".join, zip(*(fitted(part, room, SIZE, 2) for part in parts))))
        self.gaps = 0.7, 0.3 + extent(titles, SIZE)[1]
        super().__init__(Slice((), [""] * down, [""] * across, ""), title, xlabel, legend)
        for k, axes in enumerate(self.axes.flat):
            if k >= len(cells):
                axes.remove()
                continue
            axes.set_title(plain(titles[k]), fontsize=SIZE, y=1, pad=4)
            axes.xaxis.set_visible(k + across >= len(cells))
            axes.locator_params("x", nbins=4, integer=True)


def given_cells(names: Names, cells: Any) -> list[Dims]:
    """The positions of one cell or of a list of them."""
    modes = range(len(names.dims))
    if isinstance(cells, Mapping | str) or not np.iterable(cells):
        cells = [cells]
    cells = list(cells)
    if len(modes) > 1 and cells and all(map(np.isscalar, cells)):
        cells = [cells]
    if not 0 < len(cells) <= MOST_PANELS:
        raise InputError(f"cells must hold from 1 to {MOST_PANELS} cells, got {len(cells)}")

    def locate(cell: Any) -> Dims:
        if isinstance(cell, Mapping):
            return names.locate(cell, modes, "cells")
        cell = [cell] if np.isscalar(cell) else cell
        rows = checks.items(cell, "each of cells", len(modes), f"mode in {names.modes}")
        return tuple(row_position(names, k, row, "cells") for k, row in enumerate(rows))

    return list(map(locate, cells))


def spread_cells(frames: Array, count: int) -> list[Dims]:
    """Cells at even steps from the largest to the smallest, of those that have values."""
    sizes = np.abs(frames).mean(axis=0)
    order = np.argsort(-sizes, axis=None, kind="stable")[: max(int((~np.isnan(sizes)).sum()), 1)]
    ranks = np.linspace(0, len(order) - 1, min(count, len(order))).round().astype(int)
    return [tuple(map(int, np.unravel_index(cell, sizes.shape))) for cell in order[ranks]]
