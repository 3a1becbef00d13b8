"""The settings of a vector autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.kronecker.var import by_lag, in_r_order, solve_var, var_length
from tensorts.models.var.fit import VARFit
from tensorts.numerics.moments import make_source
from tensorts.numerics.sample import Sample
from tensorts.support.lags import lag_text
from tensorts.support.typing import Array, Dims


@dataclass(frozen=True, kw_only=True)
class VAR(Model):
    order: int = 1
    #: The lags below `order` that have no coefficients.
    skipped: Dims = ()

    @classmethod
    def at(cls, lags: Sequence[int]) -> "VAR":
        return cls(order=max(lags), skipped=tuple(sorted(set(range(1, max(lags))) - set(lags))))

    @property
    def tags(self) -> Tags:
        rolling: dict[str, Any] | None = None if self.skipped else {}
        return Tags(lags=self.lags, unrestricted=True, ties_cells=False, r_rolling=rolling)

    @property
    def lags(self) -> list[int]:
        return sorted(set(range(1, self.order + 1)) - set(self.skipped))

    def describe(self) -> str:
        return f"VAR({lag_text(self.lags)})"

    def check(self, sample: Sample) -> None:
        sample.require_length(var_length(sample, self.lags), self.describe())

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        matrix = solve_var(make_source(sample, (0, *self.lags), dense=True), self.lags)
        return VARFit(self.fields_of(matrix, sample.dims), sample, self)

    def fields_of(self, matrix: Array, dims: Dims) -> dict[str, Any]:
        coef = by_lag(in_r_order(matrix, dims), self.lags)
        return {"coef": coef, "method": "VAR", "converged": True}
