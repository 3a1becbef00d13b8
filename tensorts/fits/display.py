"""A table under a few lines, as text and as HTML, cut short by pandas' display options."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.support.text import WIDTH, as_html, one_line, shortened, wrapped

#: A table runs on in a second block before its labels are cut below `NARROWEST` characters; they
#: then have at most `WIDEST`, as the names of its other columns always do.
NARROWEST, WIDEST = 11, 33


def _numbers(column: Any) -> list[str]:
    """With the decimals that give a typical value four digits; p-values each on their own."""
    values = column.to_numpy(np.float64, na_value=np.nan)
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    size = np.quantile(sizes, 0.5) if len(sizes) else 1.0
    if str(column.name).startswith("p_") or not 1e-4 <= size < 1e10:
        text = [f"{value:.4g}" for value in values]
    else:
        decimals = max(3 - int(np.floor(np.log10(size))), 0)
        text = [f"{value:.{decimals}f}" for value in values]
    return [each.replace("nan", "NaN") for each in text]


def _labels(column: Any) -> list[str]:
    if column.dtype.kind == "f":
        return [f"{value:.7g}" for value in column]
    return list(map(one_line, column.astype(str)))


@dataclass(frozen=True)
class Display:
    """`rows` makes the rows at some positions of a table that has `length` of them."""

    lines: Sequence[str]
    rows: Callable[[Any], Any]
    length: int
    #: How many of its first columns hold labels, which are never rounded.
    n_labels: int = 0

    def _grid(self) -> tuple[list[list[str]], list[str]]:
        """Each column under its name, with dots for the rows left out; and a line on those."""
        import pandas as pd

        most, least = map(pd.get_option, ("display.max_rows", "display.min_rows"))
        whole = not most or self.length <= most
        half = self.length if whole else max(min(least or most, most) // 2, 1)
        table = self.rows(np.r_[:half, max(self.length - half, half) : self.length])
        grid = []
        for j, (name, column) in enumerate(table.items()):
            rounded = j >= self.n_labels and column.dtype.kind == "f"
            text = _numbers(column) if rounded else _labels(column)
            grid.append([one_line(name), *text[:half], *["..."] * (not whole), *text[half:]])
        return grid, [] if whole else [f"[{self.length} rows; see to_frame()]"]

    def text(self) -> str:
        title, *rest = self.lines
        grid, count = self._grid() if self.length else ([], [])
        return "\n".join(
            [*wrapped([title]), *wrapped(rest, "  "), *aligned(grid, self.n_labels), *count]
        )

    def html(self) -> str:
        grid, count = self._grid() if self.length else ([], [])
        table = html_table(list(zip(*grid))) if grid else ""
        return as_html(self.lines, table + "".join(f"<p>{line}</p>\n" for line in count))


def aligned(grid: Sequence[Sequence[str]], n_labels: int) -> list[str]:
    """Columns as lines within `WIDTH`. The first `n_labels` are cut, and repeat in each block."""
    labels, numbers = (
        grid[:n_labels],
        [_padded(shortened(x, WIDEST), True) for x in grid[n_labels:]],
    )
    spare = WIDTH - sum(len(column[0]) + 2 for column in numbers)
    widths = np.array([max(map(len, column)) for column in labels], dtype=int)
    fitting = (n for n in range(WIDTH, NARROWEST, -1) if (widths.clip(max=n) + 2).sum() <= spare)
    room = next(fitting, min(max(WIDTH // 2 // max(n_labels, 1) - 2, 3), WIDEST))
    every = [label for column in labels for label in column]
    cut = dict(zip(every, shortened(every, room)))
    labels = [_padded([cut[label] for label in column], False) for column in labels]
    blocks = [list(labels)]
    for column in numbers:
        if sum(len(each[0]) + 2 for each in blocks[-1]) + len(column[0]) > WIDTH:
            blocks.append(list(labels))
        blocks[-1].append(column)
    return ["  ".join(row).rstrip() for block in blocks for row in zip(*block)]


def _padded(column: Sequence[str], right: bool) -> list[str]:
    width = max(map(len, column))
    return [each.rjust(width) if right else each.ljust(width) for each in column]


def html_table(rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """The first of `rows` is the header."""

    def row(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(c)}</{tag}>' for c in cells)}</tr>"

    head = f"<caption>{html.escape(caption)}</caption>" * bool(caption)
    body = [row(rows[0], "th"), *(row(cells, "td") for cells in rows[1:])]
    return "\n".join([f'<table class="dataframe">{head}', *body, "</table>\n"])
