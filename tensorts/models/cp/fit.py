"""A fitted CP factor model, and the dynamics of its factors."""

from functools import cached_property

import numpy as np

from tensorts.factors.fit import FactorFit
from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.models.cp.components import CPBasis, has_one_mode
from tensorts.models.cp.degeneracy import degeneracy, white_factors
from tensorts.models.cp.proxies import lags_of
from tensorts.numerics import linalg
from tensorts.numerics.sample import Numbers
from tensorts.support.errors import warn
from tensorts.support.typing import Array


def autoregression(factors: Array, order: int, joint: bool) -> Process:
    """By least squares: a VAR if `joint`, and otherwise each factor on its own past."""
    r, past = factors.shape[1], lags_of(factors, order)
    cross, gram, matrix = factors[order:].T @ past, past.T @ past, np.zeros((r, r * order))
    for own in [slice(None)] if joint else [slice(j, None, r) for j in range(r)]:
        matrix[own, own] = linalg.solve(cross[own, own], gram[own, own])
    return DenseProcess(matrix, (r,))


class TenCPFit(FactorFit):
    """A CP factor model; see `tenCP_est`."""

    _form = "loadings", CPBasis

    def _dynamics(self) -> Process:
        order, joint = self.model.order, self.model.dynamics == "VAR"
        needed = order + self.n_parameters // self.model.rank + 1
        name = f"dynamics={self.model.dynamics!r} with P={order}"
        Numbers(self._factors, "the factor series Ft").require_length(needed, name)
        return autoregression(self._factors, order, joint)

    @property
    def n_parameters(self) -> int:
        return int(self.model.order * self.model.rank ** (1 + (self.model.dynamics == "VAR")))

    def give_warnings(self) -> None:
        rank, h0, name = self.model.rank, self.model.h0, self.model.describe()
        if rank > 1 and has_one_mode(self.sample.dims):
            warn(
                f"{self.sample.name} has one mode, so the loadings of {name} are not identified: "
                "only their span and x.hat are. Use tenFM_est, which estimates that"
            )
        elif rank > 1 and (
            cause := degeneracy(self._loadings, self._factors, self._noise_variance)
        ):
            warn(
                f"the components of {name} are not identified: {cause}. Lower r, use a longer "
                "series, pass standardise=True if the cells differ in units, or use tenFM_est, "
                "which needs only the span of each mode"
            )
        if h0 and (
            count := white_factors(self._factors, h0, self._noise_variance * max(self.sample.dims))
        ):
            warn(
                f"{count} factor(s) of {name} cannot be told from white noise, so h0={h0} "
                "estimates their loadings poorly; pass h0=0, lower r, or use a longer series"
            )
        super().give_warnings()

    @cached_property
    def _noise_variance(self) -> float:
        """The mean square of the data less ``x.hat``."""
        share, factors = self["fnorm.resid"], self._factors
        explained = self._basis.explained(factors)
        return float(explained * share / max(1 - share, 1e-16) / len(factors) / self.sample.cells)
