"""The settings and the fit of exponential smoothing, and `smooth_est`."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.fits.register import Stored, register
from tensorts.fits.tables import Table
from tensorts.models.smoothing.recursion import lag_weights, one_step
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.numerics.ties import largest
from tensorts.prepare.recipe import Options
from tensorts.support import checks, limits

ALPHAS = (0.03, 0.1, 0.18, 0.28, 0.4, 0.55, 0.7, 0.85, 1.0)
GAMMAS = (0.05, 0.15, 0.3, 0.5)
#: A cell's own log-likelihood counts this much, beside the mean of all cells'.
OWN, SHARED = 1 / 3, 4 / 3


class MovingAverage(CellwiseProcess):
    """Its weights add up to 1, which is a unit root."""

    def spectral_radius(self) -> float:
        return 1.0


class SmoothingFit(Fit):
    """Exponential smoothing; see `smooth_est`."""

    def _predictor(self) -> Predictor:
        return Predictor(MovingAverage(np.array(self["weights"])))

    def tables(self, errors: bool = True) -> list[Table]:
        rates = np.array([np.quantile(self[key], [0, 0.5, 1]) for key in ("alpha", "gamma")])
        return [Table("rates", rates, None, ["alpha", "gamma"], ["least", "median", "most"])]


@dataclass(frozen=True, kw_only=True)
class Smoothing(Model):
    period: int = 1

    def describe(self) -> str:
        return "exponential smoothing" + f" with period {self.period}" * (self.period > 1)

    def check(self, sample: Sample) -> None:
        sample.require_length(2 * self.period + 2, self.describe())
        states = (self.period + 5) * len(ALPHAS) * len(GAMMAS)
        limits.require(self.describe(), (len(sample) + states) * sample.cells)

    @property
    def tags(self) -> Tags:
        return Tags(unit_roots=True, missing="forward")

    def fit(self, sample: Sample, start: Fit | None = None) -> SmoothingFit:
        rows, period = flat(sample.read(0, len(sample))), self.period
        alpha, gamma = (x.ravel() for x in np.meshgrid(ALPHAS, GAMMAS if period > 1 else [0.0]))
        squares, counts = np.zeros((len(alpha), sample.cells)), np.zeros(sample.cells)
        for row, forecast in zip(rows, one_step(rows, alpha, gamma, period)):
            errors = row - forecast
            if (unknown := np.isnan(errors[0])).any():
                errors[:, unknown] = 0
            squares += errors * errors
            counts += ~unknown
        floor = 1e-12 * squares.max(axis=0) + np.nan_to_num(1e-9 * largest(rows)) ** 2 + 1e-300
        logliks = -counts / 2 * np.log((squares + floor) / floor)
        evidence = OWN * logliks + SHARED * logliks.mean(axis=1, keepdims=True)
        shares = np.exp(evidence - evidence.max(axis=0))
        shares /= shares.sum(axis=0)
        order = max(min(len(rows) // 2, max(5 * period, 36)) // period, 1) * period
        weights = lag_weights(alpha, gamma, period, order).T @ shares
        fields = {
            "alpha": (alpha @ shares).reshape(sample.dims),
            "gamma": (gamma @ shares).reshape(sample.dims),
            "weights": weights.reshape(-1, *sample.dims),
            "df": OWN * sample.cells * (1 + (period > 1)),
            "converged": True,
        }
        return SmoothingFit(fields, sample, self)


@register("Smooth", Stored("Smooth", Smoothing, "period"), Stored("Smooth fit", SmoothingFit))
def smooth_est(xx: Any, period: int = 1, **options: Unpack[Options]) -> Model:
    """Smooth each cell's level, and its changing seasonal pattern, exponentially.

    Each cell averages the forecasts of a grid of rates, weighted by its own likelihood and by
    that of all cells. A forecast reads the last five seasons, or 36 frames if that is more,
    but at most half the series. With ``trend=1`` this is close to the Theta method.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    period : int
        The length of a season whose pattern changes. For a fixed pattern, use ``season``.
    **options

    Returns
    -------
    Fit
        ``alpha`` and ``gamma``, each cell's mean rates for the level and the season;
        ``weights``, a frame for each lag; ``df``; ``res``; ``data``.

    Examples
    --------
    >>> import tensorts as ts
    >>> walk = ts.rnorm(1200, seed=1).reshape(200, 2, 3).cumsum(axis=0)
    >>> bool(ts.smooth_est(walk).alpha.min() > 0.85)
    True
    """
    return Smoothing(period=checks.count(period, "period"))
