"""The naive forecasts, as pooled autoregressions whose coefficients are fixed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.fits.register import MODELS, Named
from tensorts.models.pooled.model import Pooled, PooledFit
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import seasonal_lag
from tensorts.support.typing import Array, Dims


@dataclass(frozen=True, kw_only=True)
class Naive(Pooled):
    """RW and SNAIVE have a coefficient of 1 at their lag; ZERO has no lag, and MEAN a constant."""

    name: str

    def describe(self) -> str:
        return self.name

    def check(self, sample: Sample) -> None:
        season = f" with a season of {self.lags[0]}" if self.name == "SNAIVE" else ""
        sample.require_length(max(self.lags, default=1), self.name + season)

    def fit(self, sample: Sample, start: Fit | None = None) -> PooledFit:
        fields = {"constant": _running_mean(sample) if self.name == "MEAN" else 0.0}
        return NaiveFit(fields | {"df": 0, "converged": True}, sample, self)


def _running_mean(sample: Sample) -> Array:
    """Of each cell's observed values. An expanding window adds only its new frames."""
    fresh = 0, np.zeros(sample.dims), np.zeros(sample.dims)
    done, mean, counts = sample.cache.get("mean", fresh) if sample.expanding else fresh
    for frames in sample.blocks(done):
        counts = counts + (~np.isnan(frames)).sum(axis=0)
        mean = mean + np.nansum(frames - mean, axis=0) / counts.clip(1)
    sample.cache["mean"] = len(sample), mean, counts
    return mean


class NaiveFit(PooledFit):
    def _predictor(self) -> Predictor:
        ones = np.ones((len(self.model.lags), *self.sample.dims))
        return LastObserved(CellwiseProcess(ones, self.model.lags), intercept=self["constant"])


class LastObserved(Predictor):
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


def _preset(name: str, lags: Dims, xx: Sample) -> Model:
    return Naive(name=name, lags=lags)


def _seasonal(xx: Sample, season: Any = "auto") -> Model:
    lengths = [checks.number(each, "season", 1) for each in np.ravel(season).tolist()]
    if not lengths:
        raise InputError(
            f"the times of {xx.name} show no season, so it needs the length of a season, as in "
            '("SNAIVE", {"season": 12})'
        )
    return Naive(name="SNAIVE", lags=(seasonal_lag(lengths),))


for _name, _lags in {"MEAN": (), "RW": (1,), "ZERO": ()}.items():
    MODELS[_name] = Named(partial(_preset, _name, _lags))
MODELS["SNAIVE"] = Named(_seasonal)
