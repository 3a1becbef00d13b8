"""The standard errors of an average: measured over the first steps, and continued past them."""

import numpy as np

from tensorts.auto.average import Average, Mixture
from tensorts.auto.breaks import Adjusted
from tensorts.auto.damping import Extent
from tensorts.auto.shifts import LASTING
from tensorts.numerics.algebra import flat
from tensorts.numerics.cellwise import change_size, quantile
from tensorts.numerics.sample import Sample
from tensorts.numerics.ties import NEGLIGIBLE, largest
from tensorts.prepare.centre import observed_mean
from tensorts.prepare.design import Regressor
from tensorts.prepare.outliers import cleaned
from tensorts.prepare.recipe import Recipe
from tensorts.prepare.short_cells import borrowed, short_cells
from tensorts.prepare.steps import design_for
from tensorts.series.series import Series
from tensorts.support.typing import Array

#: Standard errors of one step are raised by this, over the number of origins.
OPTIMISM = 2.0
#: What a cell's changes suggest of its errors counts as so many origins.
PRIOR = 2
#: A variance that is borrowed is raised by this, over the number of the cell's values.
NEW = 6


def _change_sizes(series: Series, seasons: tuple[float, ...]) -> Array:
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
    return np.fmax(sizes, plain / 2 * (quantile(np.abs(rows - quantile(rows, 0.5)), 0.5) == 0))


def _rare_events(rows: Array) -> Array:
    """A floor for a cell that has seldom left one value, which the validation may never see."""
    apart = rows - quantile(rows, 0.5)
    spread = np.sqrt(observed_mean(apart**2) / (1 + (np.abs(apart) > 0).sum(axis=0)))
    return spread * (quantile(np.abs(apart), 0.5) == 0)


def measured_errors(
    errors: Array, scored: Array, series: Series, seasons: tuple[float, ...]
) -> Array:
    """Standard errors by step and cell, from `errors` by origin, step and cell.

    Each is shrunk toward a cell's size times a step's, and a cell's size toward what its changes
    suggest. They are then scaled so that normal 95% intervals hold 95% of the errors.
    """
    sizes = np.nan_to_num(_change_sizes(series, seasons))
    rows = flat(series.read(0, len(series)))
    sizes = np.maximum(sizes, NEGLIGIBLE * np.nan_to_num(largest(rows)) + 1e-100)
    squares, counts = (errors / sizes) ** 2, scored.sum(axis=0)
    for _ in range(6):  # A few outlying errors must not set the size.
        cells = squares.sum(axis=(0, 1)) / counts.sum(axis=0).clip(1)
        squares = squares.clip(max=16 * cells)
    origins, known = counts.max(axis=0), cells > 0
    typical = max(np.median(cells[known]), 0.25) if known.any() else 1.0
    prior = typical * (1 + NEW / (~np.isnan(rows)).sum(axis=0).clip(1))
    cells = (cells * origins + PRIOR * prior) / (origins + PRIOR)
    steps = (squares / cells).sum(axis=(0, 2)) / (counts * known).sum(axis=1).clip(1)
    steps = np.maximum.accumulate(steps) if steps[0] else np.ones(len(steps))
    se = np.sqrt((squares.sum(axis=0) + 30 * np.outer(steps, cells)) / (counts + 30)) * sizes
    ratios = np.abs(errors / se)[scored]
    factor = np.clip(np.quantile(ratios, 0.95) / 1.96, 0.9, 1.5) if ratios.size else 1.0
    # These same errors set the sizes and the weights, and those of later steps overlap more.
    optimism = OPTIMISM * np.sqrt(np.arange(1, len(se) + 1))[:, None] / max(origins.max(), 2)
    return np.fmax(np.maximum.accumulate(se) * factor * (1 + optimism), _rare_events(rows))


def _continued(mixture: Mixture, measured: Array, n_ahead: int) -> Array:
    """Past the `measured` steps, they grow as each cell's responses to its own shocks add up."""
    if n_ahead <= (last := len(measured)):
        return measured[:n_ahead]
    variances = np.cumsum(mixture.own_responses(n_ahead) ** 2, axis=0)
    return np.concatenate(
        [measured, measured[-1] * np.sqrt(variances[last:] / variances[last - 1])]
    )


def _undecided(adjusted: Adjusted) -> Array:
    """The jump of the last two values where either was taken for a spike: it may be a shift."""
    rows = flat(adjusted.observed.raw[-7:]) * adjusted.factor[-7:] + adjusted.offset[-7:]
    if len(rows) < 3:
        return np.zeros(rows.shape[1])
    before, last = np.nan_to_num(rows[-2:] - quantile(rows[:-2], 0.5))
    together = np.abs(last - before) < np.abs(last + before) / 3
    return np.abs(last) * (together & adjusted.spikes[-2:].any(axis=0))


def standard_errors(average: Average, measured: Array, sample: Sample, n_ahead: int) -> Array:
    """Of the forecasts from the end of `sample`.

    A cell whose last values are missing is that many steps further from its origin. One that has
    stopped is the surer, the longer ago that was.
    """
    source = average.input(sample)
    adjusted, frames = source.adjusted, source.adjusted.ordinary()
    gaps, extent = np.isnan(frames[::-1]).argmin(axis=0), Extent.up_to(frames)
    se = _continued(average.process, measured, n_ahead + int(gaps.max()))
    se = np.take_along_axis(se, np.add.outer(np.arange(n_ahead), gaps), 0)
    se = np.fmax(se, source.apart[1]) if np.ndim(source.apart[1]) else se
    se = np.hypot(se, _undecided(adjusted).reshape(sample.dims) / 2)
    stopped = np.isnan(adjusted.fixed[::-1]).argmax(axis=0).clip(LASTING) / LASTING
    se = se / (adjusted.factor[-1] * np.sqrt(stopped)).reshape(sample.dims)
    # Files before format 4 have no standard error for a cell that validation never scored.
    return np.fmin(np.where(np.isnan(se), extent.span, se), extent.widest)
