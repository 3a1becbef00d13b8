"""The baselines that estimate no coefficient."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.models.baselines.fit import Baseline
from tensorts.models.baselines.processes import Smoothed, own_lags
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array


@dataclass(frozen=True, kw_only=True)
class Naive(Baseline):
    """MEAN, the mean so far; RW, the last frame; ES, its exponential smoothing; ZERO.

    Each cell counts only its observed values.
    """

    name: str
    alpha: float = 2 / 64

    def describe(self) -> str:
        return self.name

    def check(self, sample: Sample) -> None:
        sample.require_length(1, self.name)

    def _weight(self, earlier: Array) -> Array | float:
        """The share in the level of a value that follows so many `earlier` ones."""
        if self.name == "ES":
            return np.where(earlier, self.alpha, 1.0)
        return 1 / (earlier + 1) if self.name == "MEAN" else 0.0

    def _updated(self, level: Array, counts: Array, frames: Array) -> tuple[Array, Array]:
        """The level and each cell's count of values, after some more frames."""
        seen = ~np.isnan(frames)
        totals = counts + np.cumsum(seen, axis=0)
        weights = seen * self._weight(totals - seen)
        # What each value keeps of its weight once the later ones have had theirs.
        weights[:-1] *= np.cumprod(1 - weights[:0:-1], axis=0)[::-1]
        return level + (weights * np.where(seen, frames - level, 0.0)).sum(axis=0), totals[-1]

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        done = 0
        for window in windows:
            if not done or window.shift is None or np.any(window.shift):
                level, counts, done = np.zeros(window.dims), np.zeros(window.dims), 0
            for frames in window.blocks(done):
                level, counts = self._updated(level, counts, frames)
            done = len(window)
            if self.name == "ES":
                yield SmoothingPredictor(Smoothed(window.dims, self.alpha), intercept=level)
            else:
                weights = np.full((1, *window.dims), float(self.name == "RW"))
                yield Predictor(own_lags(weights, [1]), intercept=level)


class SmoothingPredictor(Predictor):
    """Its past errors are about the level of their own time, not about the last one."""

    process: Smoothed

    def errors(self, sample: Sample, start: int) -> Iterator[Array]:
        level = np.full(sample.dims, np.nan)
        for begin, end in sample.spans():
            frames = sample.read(begin, end)
            errors = np.empty_like(frames)
            for t, frame in enumerate(frames):
                errors[t] = frame - level
                moved = level + self.process.alpha * np.nan_to_num(errors[t])
                level = np.where(np.isnan(level), frame, moved)
            if end > start:
                yield errors[max(start - begin, 0) :]


@dataclass(frozen=True, kw_only=True)
class SeasonalNaive(Baseline):
    """SNAIVE: the last value that was observed at the same position in the season."""

    period: int

    def describe(self) -> str:
        return "SNAIVE"

    def check(self, sample: Sample) -> None:
        sample.require_length(self.period, f"SNAIVE with a season of {self.period}")

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        for window in windows:
            yield SeasonalPredictor(own_lags(np.ones((1, *window.dims)), [self.period]))


class SeasonalPredictor(Predictor):
    """At a position of the season that a cell never showed, it takes the cell's last value."""

    def last_frames(self, sample: Sample) -> Array:
        if sample.missing is None:
            return super().last_frames(sample)
        values, period = sample.read(0, len(sample)), self.process.order
        starts = np.arange(len(values) - period, len(values)) % period
        frames = np.array([_last_seen(values[start::period]) for start in starts])
        return np.where(np.isnan(frames), np.nan_to_num(_last_seen(values)), frames)


def _last_seen(values: Array) -> Array:
    """Each cell's last observed value; NaN if it has none."""
    back = np.isnan(values[::-1]).argmin(axis=0)
    return np.take_along_axis(values[::-1], back[None], axis=0)[0]
