"""The least-squares baselines: iAR, Pixel-AR, VARX and MAR+LM."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.predictor import CovariateEffects, Predictor, lagged_covariates
from tensorts.fits.dynamics.process import CellwiseProcess, DenseProcess, Process
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.fits.register import MODELS
from tensorts.fits.warnings import warn_of_solver
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, index_blocks
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support import limits
from tensorts.support.errors import InputError
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Dims

#: Cells are regressed in groups whose lagged values are at most this many numbers.
BLOCK = 2**22


class RegressionFit(Fit):
    def _predictor(self) -> Predictor:
        return self["forecaster"]

    @property
    def n_parameters(self) -> float:
        return self.model.n_slopes(self.sample)


@dataclass(frozen=True, kw_only=True)
class Regression(Model):
    """A least-squares baseline on lags of the series and of the covariates."""

    name: str
    order: int = 1
    #: In place of the first `order` lags.
    chosen_lags: Dims = ()
    covariate_order: int = 0
    horizon: int = 1
    intercept: bool = False

    def describe(self) -> str:
        return self.name

    @property
    def tags(self) -> Tags:
        lead = self.horizon if self.covariate_order else None
        return Tags(
            lags=self.lags, missing="forward", covariate_lead=lead, direct_steps=self.horizon
        )

    @property
    def lags(self) -> Dims:
        return self.chosen_lags or tuple(range(self.horizon, self.horizon + self.order))

    @property
    def covariate_lags(self) -> Dims:
        return tuple(range(self.horizon, self.horizon + self.covariate_order))

    @property
    def first(self) -> int:
        return max([*self.lags, *self.covariate_lags])

    @abstractmethod
    def _width(self, sample: Sample) -> int:
        """The lagged cells in one equation."""

    @abstractmethod
    def _solve(self, sample: Sample, shared: Array) -> tuple[Process, Array]:
        """The process, and one frame of coefficients for each column of `shared`."""

    def n_slopes(self, sample: Sample) -> float:
        return self._width(sample) * sample.cells

    def _copies(self) -> int:
        """How many copies of the series a solve holds at once."""
        return len(self.lags) + 2

    def check_missing(self, sample: Sample) -> None:
        if sample.missing is not None:
            raise InputError(
                f"{self.name} needs complete frames, but {sample.name} has {sample.missing.sum()} "
                'missing value(s); leave it out, or use "Pixel-AR" or "MARAC", which take them'
            )

    def check(self, sample: Sample) -> None:
        self.check_missing(sample)
        width = 0 if sample.covariates is None else sample.covariates.shape[1]
        columns = self._width(sample) + width * self.covariate_order + self.intercept
        limits.require(self.name, (len(sample) * self._copies() + 3 * columns) * sample.cells)
        sample.require_length(self.first + columns + 1, self.name)

    def _frames(self, sample: Sample) -> list[Array]:
        """The response, then each lag, with one row per time."""
        values = flat(sample.read(0, len(sample)))
        return [values[self.first - lag : len(values) - lag] for lag in (0, *self.lags)]

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        z = np.empty((len(sample), 0)) if sample.covariates is None else sample.covariates
        rows = lagged_covariates(z, self.covariate_lags, self.first, len(sample))
        ones = np.ones((len(rows), int(self.intercept)))
        process, maps = self._solve(sample, np.hstack([rows, ones]))
        effects = (
            CovariateEffects(maps[: rows.shape[1]], self.covariate_lags) if rows.size else None
        )
        predictor = Predictor(process, effects, maps[-1] if self.intercept else 0.0)
        df = self.n_slopes(sample) + (effects.maps.size if effects else 0)
        return RegressionFit({"forecaster": predictor, "df": df, "converged": True}, sample, self)


def _regress(targets: Array, design: Array) -> Array:
    """Least-squares coefficients, one row per column of `design`."""
    if not design.shape[1]:
        return np.empty((0, targets.shape[1]))
    return linalg.solve(targets.T @ design, design.T @ design).T


@dataclass(frozen=True, kw_only=True)
class Cellwise(Regression):
    """iAR and Pixel-AR: each cell on its own past."""

    def _width(self, sample: Sample) -> int:
        return len(self.lags)

    def _copies(self) -> int:
        return 2

    def _solve(self, sample: Sample, shared: Array) -> tuple[Process, Array]:
        solve = self._together if sample.missing is None else self._apart
        frames = self._frames(sample)
        size = max(BLOCK // (len(frames) * len(frames[0])), 1)
        groups = index_blocks(sample.cells, size)
        with single_threaded(True):
            parts = [solve([frame[:, group] for frame in frames], shared) for group in groups]
        weights, maps = (np.hstack(part).reshape(-1, *sample.dims) for part in zip(*parts))
        return CellwiseProcess(weights, self.lags), maps

    def check_missing(self, sample: Sample) -> None:
        """Any pattern will do."""

    def _apart(self, frames: list[Array], shared: Array) -> tuple[Array, Array]:
        """Each cell on its complete rows. One with too few for that repeats its last value."""
        slopes = np.zeros((len(self.lags) + shared.shape[1], frames[0].shape[1]))
        slopes[0] = 1.0
        for cell, rows in enumerate(np.transpose(frames)):
            complete = ~np.isnan(rows).any(axis=1)
            if complete.sum() > len(slopes):
                design = np.hstack([rows[complete, 1:], shared[complete]])
                sizes = np.linalg.norm(design, axis=0)
                sizes[sizes == 0] = 1.0
                solved = np.linalg.lstsq(design / sizes, rows[complete, 0], rcond=None)[0]
                slopes[:, cell] = solved / sizes
        return slopes[: len(self.lags)], slopes[len(self.lags) :]

    def _together(self, frames: list[Array], shared: Array) -> tuple[Array, Array]:
        # The shared columns are partialled out once for all cells (Frisch and Waugh).
        slopes = np.array([_regress(frame, shared) for frame in frames])
        rest = np.stack([frame.T for frame in frames], axis=1)
        if shared.size:
            rest -= slopes.transpose(2, 0, 1) @ shared.T
        gram = rest @ rest.swapaxes(1, 2)
        weights = (np.linalg.pinv(gram[:, 1:, 1:], hermitian=True) @ gram[:, 1:, :1])[..., 0].T
        return weights, slopes[0] - (weights[:, None] * slopes[1:]).sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class VARX(Regression):
    def _width(self, sample: Sample) -> int:
        return self.order * sample.cells

    def _solve(self, sample: Sample, shared: Array) -> tuple[Process, Array]:
        now, *past = self._frames(sample)
        slopes, width = _regress(now, np.hstack([*past, shared])), self._width(sample)
        skipped = np.zeros((sample.cells, (self.horizon - 1) * sample.cells))
        process = DenseProcess(np.hstack([skipped, slopes[:width].T]), sample.dims)
        return process, slopes[width:].reshape(-1, *sample.dims)


@dataclass(frozen=True, kw_only=True)
class TwoStep(Regression):
    """MAR+LM: a matrix autoregression by likelihood, then its residuals on the covariates."""

    def _first_step(self, sample: Sample) -> Model:
        return MODELS["MARAC"].settings(sample, None, self.order, 0, horizon=self.horizon)

    def _width(self, sample: Sample) -> int:
        return 0

    def n_slopes(self, sample: Sample) -> float:
        return self.order * (sum(size**2 for size in sample.dims) - 1)

    def check(self, sample: Sample) -> None:
        self._first_step(sample).check(sample)
        super().check(sample)

    def _solve(self, sample: Sample, shared: Array) -> tuple[Process, Array]:
        fit = self._first_step(sample).fit(Numbers(sample.read(0, len(sample))))
        warn_of_solver(fit, can_search=False)
        slopes = _regress(flat(fit.residual_array()[-len(shared) :]), shared)
        return fit.terms, slopes.reshape(-1, *sample.dims)
