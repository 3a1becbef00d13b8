"""A fitted factor model, whatever the form of its loadings."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from tensorts.factors.basis import Basis
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.fits.fitted import as_data, restored
from tensorts.fits.tables import Table, loading_table
from tensorts.support import limits
from tensorts.support.typing import Array, Labelled


class FactorProcess(Process):
    """Read the factors of the past, step them, and map them back."""

    def __init__(self, basis: Basis, factors: Process) -> None:
        self.basis, self.factors = basis, factors
        self.dims, self.order = basis.dims, factors.order

    def step(self, past: Sequence[Array]) -> Array:
        return self.basis.expand(self.factors.step([self.basis.read(frames) for frames in past]))

    def spectral_radius(self) -> float:
        return self.factors.spectral_radius()


class FactorFit(Fit):
    """Its `fitted`, `residuals`, `loglik` and `spectral_radius` are those of one-step forecasts
    through an autoregression of the factors. The common component is ``x.hat``."""

    deferred: tuple[str, ...] = ("x.hat", "data")
    #: The field that holds the loadings, and their form.
    _form: ClassVar[tuple[str, type[Basis]]]

    @abstractmethod
    def _dynamics(self) -> Process:
        """Of the factors."""

    def _capture(self) -> None:
        key, kind = self._form
        self._loadings = [matrix.copy() for matrix in self[key]]
        self._basis, self._factors = kind(self._loadings), np.array(self["Ft"])

    def _predictor(self) -> Predictor:
        return Predictor(FactorProcess(self._basis, self._dynamics()), converged=self["converged"])

    @property
    def n_loadings(self) -> int:
        return self._basis.n_free

    def common(self, frames: Array) -> Array:
        """The projection of any `frames` on the loadings."""
        return self._basis.expand(self._basis.read(frames))

    def _derive_x_hat(self) -> Labelled:
        if self.sample.streamed:
            limits.require("x.hat", len(self._factors) * self.sample.cells)
        common = self._basis.expand(self._factors)
        return (
            as_data(self, "x.hat", [common]) if self.sample.lost else restored(self.sample, common)
        )

    def loading_tables(self) -> list[Table]:
        names, key = self.sample.names, self._form[0]
        return [loading_table(names, k, f"{key}[{k}]", each) for k, each in enumerate(self[key])]

    def tables(self, errors: bool = True) -> list[Table]:
        return self.loading_tables()
