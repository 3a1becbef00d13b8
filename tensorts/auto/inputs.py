"""A series as the members of an average take it: the one that was fitted, or a later one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tensorts.auto.breaks import Adjusted, find_breaks
from tensorts.fits.fit import Fit
from tensorts.numerics.sample import Sample
from tensorts.prepare.centre import observed_mean
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.series.seasons import start_within
from tensorts.series.series import Series
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

#: A cell that was constant in the fit, and now moves, is forecast from so many of its last values.
LATEST = 12


def as_series(sample: Sample) -> Series:
    """The numbers of `sample`, which the members prepare further."""
    known = Prepared.of(sample)
    if not (known.recipe.demean or known.recipe.steps):
        return known.series
    return replace(known.series, raw=known.read(0, len(known)))


def _positive(series: Series) -> tuple[Series, Array]:
    """With each cell's least positive value in place of any other; and where that was needed."""
    frames = series.read(0, len(series))
    if not (outside := frames <= 0).any():
        return series, outside
    least = np.nan_to_num(np.fmin.reduce(np.where(outside, np.nan, frames)), nan=1.0)
    return replace(series, raw=np.where(outside, least, frames)), outside


@dataclass(frozen=True)
class Input:
    """`series` is `adjusted`, and begins at `start` in the members' time, if that is known."""

    adjusted: Adjusted
    series: Series
    start: int | None
    #: The forecast and the standard error of the cells that the members cannot forecast, or NaN.
    apart: tuple[Array | float, Array | float] = np.nan, np.nan

    @classmethod
    def later(
        cls, series: Series, own: Adjusted, fitted: Series, seasons: tuple[float, ...], clean: bool
    ) -> "Input":
        """At the level of `fitted`, the members' series. If `clean`, without spikes."""
        skipped = len(own.observed) - len(fitted)
        try:
            start = start_within(series, own.observed)
        except InputError:  # A member that needs to know will say so.
            start = None
        adjusted = Adjusted.of(series, find_breaks(series, seasons, clean))
        adjusted = adjusted.like(own, len(own.observed) if start is None else start)
        series, *apart = _without_new_cells(adjusted.series(), fitted)
        mean, se = adjusted.undo(apart[0][None], len(series))[0], apart[1]
        return cls(adjusted, series, None if start is None else start - skipped, (mean, se))

    def prepared_for(self, members: Sequence[Fit]) -> Iterator[Prepared]:
        samples = dict[Recipe, Prepared]()
        for member in members:
            own, recipe = member.sample, member.sample.recipe
            if recipe not in samples and self.series is members[0].series:
                samples[recipe] = own
            elif recipe not in samples:
                series = _positive(self.series)[0] if recipe.transform == "log" else self.series
                samples[recipe] = own.applied_to(series, self.start)
            yield samples[recipe]

    def weights(self, members: Sequence[Fit], weights: Array, memory: int) -> Array:
        """A logarithm has none in a cell whose last `memory` values leave its domain."""
        logged = np.array(["log" in (member.sample.recipe.transform or "") for member in members])
        outside = _positive(self.series)[1][-memory:].any(axis=0)
        outside &= np.fmin.reduce(members[0].series.raw) > 0
        if logged.all() or not (logged.any() and outside.any()):
            return weights
        others = (weights + 1e-9) * ~logged.reshape(-1, *[1] * outside.ndim)
        return np.where(outside, others / others.sum(axis=0), weights)


def _without_new_cells(series: Series, fitted: Series) -> tuple[Series, Array, Array]:
    """A cell that was constant or absent in `fitted` stays so: the members know no scale for it.

    If it now has other values, the mean and the spread of the latest stand for its forecast.
    """
    old, frames = (each.read(0, len(each)) for each in (fitted, series))
    level, latest = np.fmax.reduce(old), frames[-LATEST:]
    idle = ~(level > np.fmin.reduce(old))
    new = idle & ((frames != level) & ~np.isnan(frames)).any(axis=0)
    mean = np.where(new & ~np.isnan(level), observed_mean(latest), np.nan)
    se = np.sqrt(observed_mean((latest - mean) ** 2) * (1 + 2 / LATEST))
    if new.any():
        series = replace(series, raw=np.where(new, level, frames), incomplete=True)
    return series, mean, se
