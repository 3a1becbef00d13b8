"""The errors of an average's forecasts: measured over the first steps, and continued past them."""

from functools import cached_property

import numpy as np

from tensorts.auto.average import Average
from tensorts.auto.breaks import Adjusted
from tensorts.auto.damping import Extent
from tensorts.auto.dependence import Dependence
from tensorts.auto.shifts import LASTING
from tensorts.auto.sizes import Sizes, by_step, empirical_shape, relative_level
from tensorts.fits.dynamics.errors import ForecastErrors
from tensorts.numerics.algebra import flat
from tensorts.numerics.cellwise import quantile
from tensorts.numerics.sample import Sample
from tensorts.numerics.shapes import KNOTS, Shape
from tensorts.prepare.centre import observed_mean
from tensorts.support.random import Stream
from tensorts.support.typing import Array

#: In a cell with zeros, a low level leaves a standard error this share of one count, or more.
ONE = 0.15


def _rare_events(rows: Array) -> Array:
    """A floor for a cell that has seldom left one value, which the validation may never see."""
    apart = rows - quantile(rows, 0.5)
    spread = np.sqrt(observed_mean(apart**2)) / (1 + (np.abs(apart) > 0).sum(axis=0))
    return spread * (quantile(np.abs(apart), 0.5) == 0)


def _undecided(adjusted: Adjusted) -> Array:
    """The jump of the last two values where either was taken for a spike: it may be a shift."""
    rows = flat(adjusted.observed.raw[-7:]) * adjusted.factor[-7:] + adjusted.offset[-7:]
    if len(rows) < 3:
        return np.zeros(rows.shape[1])
    before, last = np.nan_to_num(rows[-2:] - quantile(rows[:-2], 0.5))
    together = np.abs(last - before) < np.abs(last + before) / 3
    return np.abs(last) * (together & adjusted.spikes[-2:].any(axis=0))


class AverageErrors(ForecastErrors):
    """Of `path`, the forecasts from the end of `sample`."""

    def __init__(self, average: Average, sizes: Sizes, sample: Sample, path: Array) -> None:
        self.average, self.sizes, self.source = average, sizes, average.input(sample)
        self.n_ahead, self.dims = len(path), sample.dims
        self.se = self.noise_se = self._standard_errors(flat(path)).reshape(path.shape)

    def _usual(self, gaps: Array) -> Array:
        """A cell whose last values are missing is that many steps further from its origin.

        Past the measured steps, errors grow as each cell's responses to its own shocks add up.
        """
        se, length = self.sizes.se, self.n_ahead + int(gaps.max())
        if length > (last := len(se)):
            variances = np.cumsum(flat(self.average.process.own_responses(length)) ** 2, axis=0)
            se = np.concatenate([se, se[-1] * np.sqrt(variances[last:] / variances[last - 1])])
        if self.source.series is self.average.process.members[0].series:
            se = np.maximum.accumulate(se * by_step(self.sizes.volatility, len(se)))
        return np.take_along_axis(se, np.add.outer(np.arange(self.n_ahead), gaps), 0)

    def _standard_errors(self, path: Array) -> Array:
        """A cell that has stopped is the surer, the longer ago that was."""
        adjusted, sizes = self.source.adjusted, self.sizes
        rows, factor = flat(adjusted.ordinary()), adjusted.factor[-1]
        se, extent = self._usual(np.isnan(rows[::-1]).argmin(axis=0)), Extent.up_to(rows)
        stopped = np.isnan(adjusted.fixed[::-1]).argmax(axis=0)
        level = relative_level(path * factor + adjusted.offset[-1], sizes.level)
        least = np.fmin.reduce(np.where(rows > 0, rows, np.nan)) * factor * (rows == 0).any(axis=0)
        se = np.fmax(se * np.where(stopped, 1, level) ** sizes.power, np.minimum(se, ONE * least))
        se = np.fmax(se, np.ravel(self.source.apart[1]))
        se = np.fmax(se, _rare_events(flat(self.source.series.raw)))
        se = se / (factor * np.sqrt(stopped.clip(LASTING) / LASTING))
        # Files before format 4 have no standard error for a cell that validation never scored.
        se = np.where(np.isnan(self.sizes.se[0]), extent.span, se)
        # A long tail must not take a bound further than a normal one's limit.
        reach = 1 if self.normal else np.abs(self.shape()(np.array([-2, 2]))).max() / 2
        se = np.fmin(se, extent.widest / max(reach, 1))
        return np.hypot(se, _undecided(adjusted) / factor / 2)

    @property
    def normal(self) -> bool:
        return not len(self.sizes.shape)

    @cached_property
    def _residuals(self) -> Array:
        return flat(next(self.average.errors(self.average.own.observed, self.average.memory)))

    def shape(self) -> Shape:
        if len(self.sizes.shape):
            return Shape.at(KNOTS, self.sizes.shape)
        sizes = observed_mean(np.abs(self._residuals))
        shape = empirical_shape((self._residuals / np.where(sizes > 0, sizes, np.nan))[:, None])
        return Shape(shape.scores, shape.values / shape.size())

    @cached_property
    def _dependence(self) -> Dependence:
        responses = flat(self.average.process.own_responses(self.n_ahead))
        return Dependence(self.sizes.errors, self.sizes.se, self._residuals, responses)

    def draws(self, n_paths: int, stream: Stream, resample: bool) -> Array:
        return self._dependence.draws(n_paths, stream, resample).reshape(n_paths, -1, *self.dims)
