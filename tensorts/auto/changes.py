"""The size of each cell's ordinary changes, which stands in for errors that were never measured."""

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.cellwise import change_size, quantile
from tensorts.numerics.ties import NEGLIGIBLE, largest
from tensorts.prepare.design import Regressor
from tensorts.prepare.outliers import cleaned
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.short_cells import borrowed, short_cells
from tensorts.prepare.steps import design_for
from tensorts.series.series import Series
from tensorts.support.typing import Array


def change_sizes(series: Series, seasons: tuple[float, ...]) -> Array:
    """The size of each cell's changes, without seasons and outliers. A short cell borrows it."""
    rows = flat(series.read(0, len(series)))
    seen = tuple(length for length in seasons if 1.5 * length <= len(rows))
    design = design_for(series, Recipe(season=seen, difference=1, demean=True), rows)
    changes = np.diff(rows, axis=0)
    regressor = Regressor(design.rows(0, len(rows), None), (1,), np.isnan(changes), True)
    changes = cleaned(regressor, changes, rows, (1,), True)[0]
    coefficients, short = np.nan_to_num(regressor(changes)), short_cells(changes, regressor.rank)
    sizes = borrowed(regressor.design, changes, coefficients, rows, short, 0)[1]
    plain = change_size(rows)
    # The seasons explain all by chance where values are few, or where most of them tie.
    few = (~np.isnan(changes)).sum(axis=0) < regressor.rank + 4
    sizes = np.where(few & (np.nan_to_num(sizes) < plain / 20), plain, sizes)
    sizes = np.fmax(sizes, plain / 2 * (quantile(np.abs(rows - quantile(rows, 0.5)), 0.5) == 0))
    return np.fmax(sizes, NEGLIGIBLE * np.nan_to_num(largest(rows)) + 1e-100)
