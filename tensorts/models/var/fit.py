"""A fitted vector autoregression."""

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess
from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Linearised
from tensorts.fits.tables import Table, cell_table
from tensorts.kronecker.errors.var_influence import VARInfluence
from tensorts.kronecker.var import by_lag
from tensorts.numerics.algebra import c_order, vec_r
from tensorts.support.typing import Array


class VARFit(Fit):
    """A vector autoregression; see `tenAR_est`."""

    coefficient_fields = ("coef",)
    deferred: tuple[str, ...] = ("res", "sd", "sd.robust", "data")

    def _capture(self) -> None:
        lags = self.model.tags.lags
        matrices = [c_order(self["coef"][lag - 1], self.sample.dims) for lag in lags]
        self._process = DenseProcess(np.hstack(matrices), self.sample.dims, lags)

    def _predictor(self) -> Predictor:
        return Predictor(self._process)

    @property
    def n_parameters(self) -> float:
        return self._process.matrix.size

    @property
    def noise_divisor(self) -> int:
        return max(self.n_observations - round(self.n_parameters / self.sample.cells), 1)

    def _derive_res(self) -> Array:
        return vec_r(self.residual_array()).T

    def _linearise(self) -> Linearised:
        return VARInfluence(self)

    def _derive_sd(self) -> list[Array]:
        return by_lag(self.linearised.standard_errors(), self._process.lags)

    def _derive_sd_robust(self) -> list[Array]:
        return by_lag(self.linearised.robust_errors(), self._process.lags)

    def tables(self, errors: bool = True) -> list[Table]:
        sd = self.get("sd") if errors else None
        return [
            cell_table(self.sample.names, f"coef[{i}]", matrix, sd[i] if sd else None, i + 1)
            for i, matrix in enumerate(self["coef"])
            if i + 1 in self._process.lags
        ]
