"""Imputing under a factor model: smoothed factors, and independent noise in each cell."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.missing.gaussian import GaussianImputer
from tensorts.models.factor.missing.kalman import Kalman
from tensorts.models.factor.missing.refill import FLOOR, Observed, cell_variances, weighted_grams
from tensorts.numerics.algebra import flat, transform, transposed
from tensorts.numerics.linalg import symmetric_root
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: A cell with fewer degrees of freedom makes them up from the typical cell's noise variance.
FEW = 5
#: The least share of the projected series' shocks that is put down to the factors themselves.
LEAST_SIGNAL = 0.05


def noise_variances(data: Observed, loadings: Sequence[Array]) -> Array:
    """Of each cell, from the regression of each frame's observed cells on the loadings."""
    ranks, inverses = [q.shape[1] for q in loadings], _inverses(data.grams(loadings))
    factors = (inverses @ data.scores(loadings)[:, :, None]).reshape(-1, *ranks)
    squares = (data.errors(factors, loadings) ** 2).sum(axis=0)
    free = ((1 - cell_variances(inverses, loadings)) * data.seen).sum(axis=0).clip(0)
    typical = np.median(squares[free > 0.5] / free[free > 0.5]) if (free > 0.5).any() else 0.0
    lent = (FEW - free).clip(0)
    return ((squares + lent * typical) / (free + lent)).clip(FLOOR * data.total / data.count)


def _inverses(grams: Array) -> Array:
    return np.linalg.inv(grams + 1e-9 * np.eye(grams.shape[1]))


class FactorImputer(Imputer):
    """`dynamics` and `shocks` are those of the `factors`, the projection of the fitted `sample`."""

    def __init__(
        self,
        sample: Sample,
        predictor: Predictor,
        loadings: Sequence[Array],
        factors: Array,
        dynamics: Process,
        shocks: Array,
    ) -> None:
        self.sample, self.predictor, self.loadings = sample, predictor, loadings
        self.dynamics, data, rows = dynamics, Observed(sample), flat(factors)
        self.noise = noise_variances(data, loadings)
        floor = FLOOR * data.total / data.count * np.eye(rows.shape[1])
        self.prior = rows.T @ rows / len(rows) + floor
        # The projection carries some of the cells' noise, which must not count twice.
        root, carried = (
            np.linalg.cholesky(shocks + floor),
            self._projected_noise(np.ones_like(data.seen[:1])),
        )
        shares, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, carried[0]).T))
        self.shocks = (root @ axes * (1 - shares).clip(LEAST_SIGNAL)) @ (root @ axes).T
        # Each slice's loadings are a regression on its own observed values.
        counts, modes = data.seen.sum(axis=0), range(len(loadings))
        self.inflation = 1 + sum(
            q.shape[1] / counts.sum(axis=tuple(j for j in modes if j != k), keepdims=True).clip(1)
            for k, q in enumerate(loadings)
        )

    def _projected_noise(self, cells: Array) -> Array:
        """The covariance of the noise in `cells`, once projected."""
        return weighted_grams(cells * self.noise, self.loadings)

    def _filter(self, sample: Sample) -> tuple[Observed, Kalman]:
        data, weights = Observed(sample), 1 / self.noise
        grams, scores = data.grams(self.loadings, weights), data.scores(self.loadings, weights)
        return data, Kalman(self.dynamics.dense(), self.shocks, self.prior, grams, scores)

    def _common(self, factors: Array) -> Array:
        return transform(factors.reshape(-1, *self.dynamics.dims), self.loadings)

    def imputed(self, sample: Sample) -> tuple[Array, Array]:
        data, kalman = self._filter(sample)
        means, covariances = kalman.smoothed()
        variances = (
            cell_variances(covariances, self.loadings).clip(0) + self.noise
        ) * self.inflation
        return np.where(data.seen, data.values, self._common(means)), np.sqrt(
            variances
        ) * ~data.seen

    def draw(self, sample: Sample, generator: np.random.Generator) -> Array:
        data, kalman = self._filter(sample)
        noise = np.sqrt(self.noise) * generator.standard_normal(data.values.shape)
        # Drawn for the cells and projected, so that the loadings' signs do not change the draw.
        frames = generator.standard_normal((len(noise) * self.dynamics.order, *sample.dims))
        normals = transform(frames, transposed(self.loadings)).reshape(kalman.means.shape)
        return np.where(data.seen, data.values, self._common(kalman.draw(normals)) + noise)

    def last_frames(self, sample: Sample) -> Array:
        (data, kalman), order = self._filter(sample), self.dynamics.order
        common = self._common(kalman.means[-1])[::-1]  # The state has the newest first.
        return np.where(data.seen[-order:], data.values[-order:], common)

    def last_roots(self, sample: Sample) -> Array:
        """They carry only the error of the projection, which is all that a forecast reads."""
        from scipy.linalg import block_diag

        (data, kalman), order = self._filter(sample), self.dynamics.order
        missing = ~data.seen[: -order - 1 : -1]
        hidden = block_diag(*weighted_grams(missing * 1.0, self.loadings))
        error = hidden @ kalman.covariances[-1] @ hidden + block_diag(
            *self._projected_noise(missing)
        )
        return self._common(symmetric_root(error)).reshape(-1, order, *sample.dims)[:, ::-1]

    def for_levels(self, predictor: Predictor) -> Imputer:
        return GaussianImputer(predictor, self.noise_covariance(), ties_cells=False)

    def predictions(self, sample: Sample) -> Array:
        (data, kalman), order = self._filter(sample), self.dynamics.order
        past = []
        for lag, means in enumerate(np.split(kalman.means[order - 1 : -1], order, axis=1), 1):
            times = slice(order - lag, -lag)
            frames = np.where(data.seen[times], data.values[times], self._common(means))
            past.append(transform(frames, transposed(self.loadings)))
        return self._common(self.dynamics.step(past))

    @cached_property
    def _errors(self) -> list[Array]:
        """Those of a draw, which keep the observed cells' correlations without a d x d matrix."""
        frames = Numbers(self.draw(self.sample, np.random.default_rng(FIXED_SEED)))
        first = self.predictor.memory
        return [e / np.sqrt(len(frames) - first) for e in self.predictor.errors(frames, first)]

    def noise_frames(self) -> Iterable[Array]:
        return self._errors
