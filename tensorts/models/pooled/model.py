"""The settings and the fit of a pooled autoregression."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.missing.forward import fill_forward
from tensorts.fits.model import Model, Tags
from tensorts.fits.tables import Table
from tensorts.models.pooled.process import PooledProcess, group_axes
from tensorts.models.pooled.solver import Problem, solve
from tensorts.models.pooled.stationary import made_stationary
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.typing import Array, Dims


class PooledFit(Fit):
    """A pooled autoregression; see `poolAR_est`."""

    def _predictor(self) -> Predictor:
        own, cross = np.array(self["own"]), np.array(self["cross"])
        return Predictor(PooledProcess(own, self.model.lags, cross, self.model.cross_lags))

    def tables(self, errors: bool = True) -> list[Table]:
        modes, dims = self.sample.names.modes, self.sample.dims
        kept = [
            [mode for k, mode in enumerate(modes, 1) if k not in axes and dims[k - 1] > 1]
            for axes in group_axes(dims)
        ]
        groups = [f"mean of its {names[0]}" if names else "mean of all" for names in kept]
        rows = [f"own, lag {lag}" for lag in self.model.lags]
        rows += [f"{group}, lag {lag}" for lag in self.model.cross_lags for group in groups]
        return (
            [Table("common", np.reshape(self["common"], (-1, 1)), None, rows, ["all cells"])]
            if rows
            else []
        )


@dataclass(frozen=True, kw_only=True)
class Pooled(Model):
    lags: Dims = (1,)
    cross_lags: Dims = ()
    shrink: float | str = "auto"
    stationary: bool = False

    @property
    def tags(self) -> Tags:
        return Tags(lags=self.lags, missing="forward")

    def describe(self) -> str:
        if self.lags == tuple(range(1, len(self.lags) + 1)):
            return f"pooled AR({len(self.lags)})"
        return f"pooled AR on lags {', '.join(map(str, self.lags))}"

    def check(self, sample: Sample) -> None:
        sample.require_length(max(self.lags, default=1) + 2, self.describe())
        width = len(self.lags) + len(self.cross_lags) * (len(sample.dims) + 1)
        frames = (len(sample.dims) + 8) * len(sample)
        limits.require(self.describe(), (frames + 3 * width**2) * sample.cells)

    def fit(self, sample: Sample, start: Fit | None = None) -> PooledFit:
        values = sample.read(0, len(sample))
        fit = self._fit(sample, np.nan_to_num(values), values)
        if sample.missing is not None and self.lags:
            # Among the regressors, a missing value takes its forecast from the frames before it.
            for _ in range(2):
                filled = np.where(
                    np.maximum.accumulate(~sample.missing), fill_forward(fit.predictor, sample), 0.0
                )
                fit = self._fit(sample, filled, values)
        return fit

    def _fit(self, sample: Sample, frames: Array, targets: Array) -> PooledFit:
        dims, rows = sample.dims, np.empty((0, sample.cells))
        fields: dict[str, Any] = {"common": np.empty(0), "shrink": np.inf, "df": 0.0}
        if self.lags:
            found = solve(Problem(frames, targets, self.lags, self.cross_lags), self.shrink)
            # A cell that was never observed is zero in the groups' means, and must stay so.
            rows = found.coefficients.T * ~np.isnan(targets).all(axis=0).ravel()
            fields = {"common": found.common, "shrink": found.shrink, "df": found.df}
        own, cross = np.split(rows, [len(self.lags)])
        cross = cross.reshape(len(self.cross_lags), len(group_axes(dims)), *dims)
        own = own.reshape(len(own), *dims)
        if self.stationary and self.lags:
            process = PooledProcess(own, self.lags, cross, self.cross_lags)
            own, cross = made_stationary(process, fields["common"])
        fields = {"own": own, "cross": cross, **fields, "converged": True}
        return PooledFit(fields, sample, self)
