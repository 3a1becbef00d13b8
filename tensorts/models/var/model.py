"""The settings of a vector autoregression."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess
from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.kronecker.var import by_lag, solve_var, var_length
from tensorts.models.var.fit import VARFit
from tensorts.numerics.algebra import r_order
from tensorts.numerics.moments import Moments, expanding
from tensorts.numerics.sample import Sample
from tensorts.support.lags import lag_text
from tensorts.support.typing import Dims


@dataclass(frozen=True, kw_only=True)
class VAR(Estimator):
    order: int = 1
    #: The lags below `order` that have no coefficients.
    skipped: Dims = ()

    @classmethod
    def at(cls, lags: Sequence[int]) -> "VAR":
        return cls(order=max(lags), skipped=tuple(sorted(set(range(1, max(lags))) - set(lags))))

    @property
    def rolls_in_r(self) -> bool:
        return not self.skipped

    @property
    def coefficient_lags(self) -> list[int]:
        return sorted(set(range(1, self.order + 1)) - set(self.skipped))

    @property
    def ties_cells(self) -> bool:
        return False

    def describe(self) -> str:
        return f"VAR({lag_text(self.coefficient_lags)})"

    def check(self, sample: Sample) -> None:
        sample.require_length(var_length(sample, self.coefficient_lags), self.describe())

    def fit(self, sample: Sample, start: Fit | None = None) -> VARFit:
        lags = self.coefficient_lags
        matrix = solve_var(Moments(sample, (0, *lags)), lags)
        coef = by_lag([r_order(p, sample.dims) for p in np.split(matrix, len(lags), axis=1)], lags)
        return VARFit({"coef": coef, "method": "VAR", "converged": True}, sample, self)

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        lags = self.coefficient_lags
        for source in expanding(windows, (0, *lags), dense=True):
            process = DenseProcess(solve_var(source, lags), source.sample.dims, lags)
            yield Predictor(process)
