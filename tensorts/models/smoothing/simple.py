"""The baseline ES: simple exponential smoothing at one given rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.fits.dynamics.residuals import MOST, first_frames
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.fits.register import MODELS, Named
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.typing import Array


@dataclass(frozen=True, kw_only=True)
class SimpleSmoothing(Model):
    alpha: float

    @property
    def tags(self) -> Tags:
        return Tags(unit_roots=True, missing="forward")

    def describe(self) -> str:
        return "ES"

    def check(self, sample: Sample) -> None:
        sample.require_length(1, "ES")

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        fresh = 0, np.zeros(sample.dims), np.zeros(sample.dims)
        done, level, counts = sample.cache.get("level", fresh) if sample.expanding else fresh
        for frames in sample.blocks(done):
            level, counts = self._updated(level, counts, frames)
        sample.cache["level"] = len(sample), level, counts
        return LevelFit({"level": level, "df": 0, "converged": True}, sample, self)

    def _updated(self, level: Array, counts: Array, frames: Array) -> tuple[Array, Array]:
        """The level and each cell's count of values, after some more frames."""
        seen = ~np.isnan(frames)
        totals = counts + np.cumsum(seen, axis=0)
        weights = seen * np.where(totals > 1, self.alpha, 1.0)
        # What each value keeps of its weight once the later ones have had theirs.
        weights[:-1] *= np.cumprod(1 - weights[:0:-1], axis=0)[::-1]
        return level + (weights * np.where(seen, frames - level, 0.0)).sum(axis=0), totals[-1]


class LevelFit(Fit):
    def _predictor(self) -> Predictor:
        process = LocalLevel(self.sample.dims, self.model.alpha)
        return LevelPredictor(process, intercept=self["level"])

    def residual_blocks(self) -> Iterator[Array]:
        """Its own errors pass through missing values, so no imputer's are needed."""
        return self.predictor.errors(self.sample, self.first)

    def sampled_residuals(self) -> Array:
        return flat(first_frames(self.residual_blocks(), MOST))


class LocalLevel(CellwiseProcess):
    """No dynamics about a level, which itself keeps the share `alpha` of every shock."""

    def __init__(self, dims: Sequence[int], alpha: float) -> None:
        super().__init__(np.zeros((1, *dims)))
        self.alpha = alpha

    def responses(self, impulses: Array, n_steps: int) -> Iterator[Array]:
        yield impulses
        yield from [self.alpha * impulses] * n_steps


class LevelPredictor(Predictor):
    """Its past errors are about the level of their own time, not about the last one."""

    process: LocalLevel

    @property
    def is_local(self) -> bool:
        return False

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


def _settings(xx: Sample, alpha: float = 2 / 64) -> Model:
    return SimpleSmoothing(alpha=checks.number(alpha, "alpha", 0, 1))


MODELS["ES"] = Named(_settings)
