"""The unrestricted VAR to first order."""

from collections.abc import Iterable

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Linearised, Term, Window
from tensorts.kronecker.var import in_r_order
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.moments import Moments
from tensorts.support.typing import Array


class VARInfluence(Linearised):
    """Each lag is a term. Its entries are identified without it, so they are not tied to it."""

    def __init__(self, fit: Fit) -> None:
        process, cells = fit.predictor.process, fit.sample.cells
        super().__init__(fit.sample, process.order, fit.first, fit.residual_blocks)
        self.lags = lags = fit.model.tags.lags
        whitener = linalg.split_null(Moments(fit.sample, lags).gram)[0]
        self.precision, self.matrices = whitener @ whitener.T, process.matrices(lags)
        self.noise = fit.noise_covariance().diagonal()
        self.width = 4 * (len(lags) + 2) * cells
        self.terms = [Term(lag, 1, [cells**2]) for lag in lags]

    def standard_errors(self) -> list[Array]:
        return self.by_table(np.sqrt(np.outer(self.noise, self.precision.diagonal())))

    def robust_errors(self) -> list[Array]:
        """The jackknife overstates a variance by the share of the sample that the fit spends."""
        kept = 1 - len(self.precision) / (len(self.sample) - self.first)
        return [errors * np.sqrt(kept) for errors in super().robust_errors()]

    def _rows(self, window: Window) -> tuple[Array, Array]:
        rows = np.hstack([flat(window.past[lag - 1]) for lag in self.lags])
        return rows, rows @ self.precision

    def left_out(self, window: Window) -> Array:
        kept = (1 - np.vecdot(*self._rows(window))).clip(1e-8)
        return (flat(window.errors) / kept[:, None]).reshape(window.errors.shape)

    def power_sums(self, window: Window, errors: Array) -> Array:
        left, right = flat(errors) ** 2, self._rows(window)[1] ** 2
        return np.array([left.T @ right, (left**2).T @ right**2])

    def by_table(self, entries: Array) -> list[Array]:
        return in_r_order(entries, self.sample.dims)

    def parts(self, window: Window) -> Iterable[tuple[Array, Array]]:
        (rows, white), size = self._rows(window), self.sample.cells
        for start in range(0, rows.shape[1], size):
            at = slice(start, start + size)
            own = linalg.solve(white[:, at], self.precision[at, at]) @ self.matrices[:, at].T
            fitted = rows[:, at] @ self.matrices[:, at].T
            yield fitted.reshape(window.errors.shape), own / np.where(self.noise, self.noise, 1)
