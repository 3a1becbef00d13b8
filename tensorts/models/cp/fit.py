"""A fitted CP factor model, and the dynamics of its factors."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.fits.fit import Fit
from tensorts.fits.tables import Table, loading_table
from tensorts.models.cp.components import cosines, duals, has_one_mode, patterns
from tensorts.models.cp.degeneracy import doubt, white_factors
from tensorts.models.cp.proxies import lags_of
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Numbers
from tensorts.support.errors import warn
from tensorts.support.typing import Array, Labelled


class CPProcess(Process):
    """Regress the past on the components, step the factors, and map them back."""

    def __init__(self, loadings: Sequence[Array], factors: Process) -> None:
        self.patterns, self.duals, self.factors = patterns(loadings), duals(loadings), factors
        self.dims, self.order = tuple(map(len, loadings)), factors.order

    def step(self, past: Sequence[Array]) -> Array:
        following = self.factors.step([flat(frames) @ self.duals for frames in past])
        return (following @ self.patterns.T).reshape(-1, *self.dims)

    def spectral_radius(self) -> float:
        return self.factors.spectral_radius()


def autoregression(factors: Array, order: int, joint: bool) -> Process:
    """By least squares: a VAR if `joint`, and otherwise each factor on its own past."""
    r, past = factors.shape[1], lags_of(factors, order)
    cross, gram, matrix = factors[order:].T @ past, past.T @ past, np.zeros((r, r * order))
    for own in [slice(None)] if joint else [slice(j, None, r) for j in range(r)]:
        matrix[own, own] = linalg.solve(cross[own, own], gram[own, own])
    return DenseProcess(matrix, (r,))


class TenCPFit(Fit):
    """A CP factor model; see `tenCP_est`.

    Its `fitted`, `residuals`, `loglik` and `spectral_radius` are those of one-step forecasts
    through an autoregression of the factors. The common component is ``x.hat``.
    """

    deferred = ("x.hat", "data")

    def _capture(self) -> None:
        self._loadings = [matrix.copy() for matrix in self["loadings"]]
        self._factors = np.array(self["Ft"])

    def _predictor(self) -> Predictor:
        order, joint = self.model.order, self.model.dynamics == "VAR"
        needed = order + self.n_parameters // self.model.rank + 1
        name = f"dynamics={self.model.dynamics!r} with P={order}"
        Numbers(self._factors, "the factor series Ft").require_length(needed, name)
        process = CPProcess(self._loadings, autoregression(self._factors, order, joint))
        return Predictor(process, converged=self["converged"])

    @property
    def n_parameters(self) -> int:
        return int(self.model.order * self.model.rank ** (1 + (self.model.dynamics == "VAR")))

    @property
    def n_loadings(self) -> int:
        """The free numbers in the loadings."""
        rank, dims = int(self.model.rank), self.sample.dims
        return rank * (max(dims) - rank if has_one_mode(dims) else sum(dims) - len(dims))

    def common(self, frames: Array) -> Array:
        """The projection of any `frames` on the components."""
        return self._frames(flat(frames) @ duals(self._loadings))

    def _frames(self, factors: Array) -> Array:
        return (factors @ patterns(self._loadings).T).reshape(-1, *self.sample.dims)

    def _derive_x_hat(self) -> Labelled:
        blocks = (self._frames(self._factors[a:b]) for a, b in self.sample.spans())
        return self._as_data("x.hat", blocks)

    def give_warnings(self) -> None:
        rank, h0, name = self.model.rank, self.model.h0, self.model.describe()
        if rank > 1 and has_one_mode(self.sample.dims):
            warn(
                f"{self.sample.name} has one mode, so the loadings of {name} are not identified: "
                "only their span and x.hat are. Use tenFM_est, which estimates that"
            )
        elif rank > 1 and (cause := doubt(self._loadings, self._factors, self._noise)):
            warn(
                f"the components of {name} are not identified: {cause}. Lower r, use a longer "
                "series, pass standardise=True if the cells differ in units, or use tenFM_est, "
                "which needs only the span of each mode"
            )
        if h0 and (count := white_factors(self._factors, h0, self._noise * max(self.sample.dims))):
            warn(
                f"{count} factor(s) of {name} cannot be told from white noise, so h0={h0} "
                "estimates their loadings poorly; pass h0=0, lower r, or use a longer series"
            )
        super().give_warnings()

    @cached_property
    def _noise(self) -> float:
        """The mean square of the data less ``x.hat``."""
        share, factors = self["fnorm.resid"], self._factors
        explained = np.vdot(cosines(self._loadings), factors.T @ factors)
        return float(explained * share / max(1 - share, 1e-16) / len(factors) / self.sample.cells)

    def loading_tables(self) -> list[Table]:
        names = self.sample.names
        return [loading_table(names, k, f"loadings[{k}]", a) for k, a in enumerate(self.loadings)]

    def tables(self, errors: bool = True) -> list[Table]:
        return self.loading_tables()
