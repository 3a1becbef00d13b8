"""MARAC to first order: the entries of A and B, then the maps."""

from collections.abc import Iterable

import numpy as np

from tensorts.fits.dynamics.predictor import lagged_covariates
from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Window
from tensorts.kronecker.errors.influence import TermInfluence
from tensorts.models.marac.inference import Information
from tensorts.numerics.algebra import flat, transform
from tensorts.support.typing import Array


class MARACInfluence(TermInfluence):
    def __init__(self, fit: Fit, information: Information) -> None:
        super().__init__(fit, information.terms)
        self.information, self.curvature = information, information.curvature
        self.z_lags, self.size = fit.model.covariate_lags, len(information.curvature)
        self.width += 3 * len(information.mixer) * fit.sample.cells

    def _covariates(self, window: Window) -> Array:
        z = self.sample.covariates if self.z_lags else np.empty((len(self.sample), 0))
        assert z is not None
        return lagged_covariates(z, self.z_lags, window.start, window.start + len(window.errors))

    def covariance(self) -> Array:
        return self.information.covariances()[0]

    def _with_maps(self, changes: Array, scores: Array | float) -> Array:
        """Append the change of the maps that goes with `changes` of A and B."""
        known = self.information
        maps = known.mixer @ (scores - np.tensordot(changes, known.slopes, (1, 1))) @ known.span
        return np.hstack([changes, flat(maps)])

    def influence(self, window: Window, errors: Array) -> Array:
        known = self.information
        own = (self._covariates(window) @ known.mixer)[..., None] * (flat(errors) @ known.dual.T)[
            :, None
        ]
        scores = self.scores(window.past, errors) - np.tensordot(
            own, known.slopes, ((1, 2), (0, 2))
        )
        return self._with_maps(scores @ self.inverse, own)

    def shift(self, window: Window, changes: Array) -> Array:
        total = super().shift(window, changes[:, : self.size])
        if changes.shape[1] > self.size:
            maps = changes[:, self.size :].reshape(len(changes), -1, self.sample.cells)
            total += (self._covariates(window)[:, None] @ maps).reshape(total.shape)
        return total

    def by_table(self, entries: Array) -> list[Array]:
        maps = entries[self.size :].reshape(-1, *self.sample.dims)
        maps[self.information.lost] = np.nan
        return [*super().by_table(entries[: self.size]), *maps]

    def parts(self, window: Window) -> Iterable[tuple[Array, Array]]:
        for whole, own in self.directions:
            weighted = transform(
                self.shift(window, self._with_maps(own[None], 0.0)), self.precisions
            )
            yield self.shift(window, whole[None]), weighted
