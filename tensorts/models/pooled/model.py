"""The settings and the fit of a pooled autoregression."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.missing.forward import fill_forward
from tensorts.fits.model import Model, Tags
from tensorts.fits.tables import Table
from tensorts.models.pooled.process import PooledProcess, group_axes
from tensorts.models.pooled.solver import POOLED, Estimates, Problem, solve
from tensorts.models.pooled.stationary import made_stationary
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.typing import Array, Dims

ARRAYS = ("own", "cross", "common")
#: A cell lacks few values up to this share; so many complete cells join it in a preliminary fit.
FEW, COMPANIONS = 0.1, 8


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
        limits.require(
            self.describe(), frames * sample.cells + width**2 * min(sample.cells, POOLED)
        )

    def fit(self, sample: Sample, start: Fit | None = None) -> PooledFit:
        values = frames = sample.read(0, len(sample))
        missing = sample.missing if self.lags else None
        passes = [] if missing is None else _preliminary(missing)
        # Through long gaps an explosive process must not impute. Otherwise it is restricted last.
        late = all(cells is not None for cells in passes)
        if late and start is not None and self._only_restricts(start, sample):
            return self._finished(sample, {key: start[key].copy() for key in ARRAYS}, start)
        if missing is not None:
            # Among the regressors, a missing value takes its forecast from the frames before it.
            frames, started = np.nan_to_num(values), np.maximum.accumulate(~missing)
            imputer = replace(self, stationary=self.stationary and not late)
            for cells in passes:
                predictor = imputer._fit(sample, frames, values, cells).predictor
                frames = np.where(started, fill_forward(predictor, sample), 0.0)
        return self._fit(sample, frames, values)

    def _only_restricts(self, fit: Fit, sample: Sample) -> bool:
        """Whether `fit` has the same regressions on `sample`, and is only not made stationary."""
        plain = replace(self, stationary=False, recipe=fit.model.recipe)
        return fit.sample is sample and fit.model == plain

    def _fit(
        self, sample: Sample, frames: Array, targets: Array, cells: Array | None = None
    ) -> PooledFit:
        """If `cells` are given, the others have coefficients of zero."""
        dims, n_groups = sample.dims, len(group_axes(sample.dims))
        rows = np.zeros((len(self.lags) + len(self.cross_lags) * n_groups, sample.cells))
        found = Estimates(np.empty(0), np.empty(0), np.inf, 0.0)

        def problem(part: Array | None) -> Problem:
            chosen = part if cells is None else cells if part is None else cells[part]
            return Problem(frames, targets, self.lags, self.cross_lags, chosen)

        if self.lags:
            found = solve(problem, sample.cells if cells is None else len(cells), self.shrink)
            rows[:, slice(None) if cells is None else cells] = found.coefficients.T
            # A cell that was never observed is zero in the groups' means, and must stay so.
            rows *= ~np.isnan(targets).all(axis=0).ravel()
        own, cross = np.split(rows, [len(self.lags)])
        cross = cross.reshape(len(self.cross_lags), n_groups, *dims)
        arrays = {"own": own.reshape(len(own), *dims), "cross": cross, "common": found.common}
        return self._finished(sample, arrays, found._asdict())

    def _finished(
        self, sample: Sample, arrays: dict[str, Array], found: Mapping[str, Any]
    ) -> PooledFit:
        if self.stationary and self.lags:
            process = PooledProcess(arrays["own"], self.lags, arrays["cross"], self.cross_lags)
            arrays["own"], arrays["cross"] = made_stationary(process, arrays["common"])
        fields = {**arrays, "shrink": found["shrink"], "df": found["df"], "converged": True}
        return PooledFit(fields, sample, self)


def _preliminary(missing: Array) -> list[Array | None]:
    """The cells of each fit that only serves to impute; None for all.

    Where a few cells lack a few values, one fit will do, to those and a sample of the others.
    """
    shares = flat(missing).mean(axis=0)
    lacking, others = np.flatnonzero(shares), np.flatnonzero(shares == 0)
    if shares.max() > FEW or len(others) < 3 * max(len(lacking), COMPANIONS):
        return [None, None]
    return [np.r_[lacking, others[np.linspace(0, len(others) - 1, COMPANIONS).astype(int)]]]
