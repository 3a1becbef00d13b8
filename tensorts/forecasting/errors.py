"""The errors of a single model's forecasts, from its dynamics and its residuals."""

import sys
from functools import cached_property

import numpy as np

from tensorts.fits import preparation_error
from tensorts.fits.dynamics.errors import ForecastErrors, mixing_weights
from tensorts.fits.dynamics.levels import in_levels
from tensorts.fits.dynamics.process import noise_paths
from tensorts.fits.dynamics.residuals import FEWEST, MOST, SAMPLED, first_frames
from tensorts.fits.fit import Fit
from tensorts.fits.noise import noise_frames
from tensorts.forecasting import variances
from tensorts.forecasting.uncertainty import standard_errors
from tensorts.numerics.algebra import flat
from tensorts.numerics.shapes import KNOTS, Shape, normal_scores
from tensorts.prepare.centre import observed_mean
from tensorts.prepare.prepared import Prepared
from tensorts.support.random import Stream
from tensorts.support.typing import Array

#: The residuals are skewed at this t-ratio, if their skewness is at least `MATERIAL`.
CONVINCING, MATERIAL = 4.0, 0.3
#: For a cell's shape, that of all cells counts as `OTHERS` frames; for theirs, the normal counts
#: as `NORMAL` values.
OTHERS, NORMAL = 200, 20


def is_skewed(rows: Array) -> bool:
    """Whether the columns are, as a whole or each in its own way. Heavy tails alone are not."""
    counts, rows = (~np.isnan(rows)).sum(axis=0), rows - observed_mean(rows)
    sizes = np.sqrt(observed_mean(rows**2))
    if not (live := (counts >= FEWEST // 2) & (sizes > 0)).any():
        return False
    ratios = np.nan_to_num(rows[:, live] / sizes[live]).clip(-3, 3)
    ratios = (ratios - ratios.mean(axis=0)) / ratios.std(axis=0)
    terms = ratios**3 - 3 * ratios  # Its mean is the skewness, whatever the error of the centre.
    terms = np.column_stack([terms.mean(axis=1), terms])
    skewness = terms.mean(axis=0)
    squares = len(terms) * skewness**2 / terms.var(axis=0).clip(1e-12)
    together = squares[0] > CONVINCING**2 and abs(skewness[0]) > MATERIAL
    # Cells that move as one would pass a plain chi-squared test too often.
    each = squares[1:].mean() > CONVINCING**2 * (1 + 1 / np.sqrt(live.sum())) / 2
    return bool(together or (each and np.mean(skewness[1:] ** 2) > MATERIAL**2))


class ModelErrors(ForecastErrors):
    def __init__(self, fit: Fit, known: Prepared, n_ahead: int) -> None:
        self.fit, self.process = fit, in_levels(fit.predictor.process, known.differences)
        self.noise_se, self.se = standard_errors(fit, n_ahead, known)
        self._noises: dict[bool, tuple[Array, float, Array]] = {}

    @cached_property
    def _residuals(self) -> Array:
        return self.fit.sampled_residuals()

    @property
    def normal(self) -> bool:
        return not is_skewed(self._residuals)

    @cached_property
    def _pool(self) -> Array:
        """The residual frames, centred. Another value of its cell stands in for a missing one."""
        rows, missing = self._residuals, np.isnan(self._residuals)
        others = np.random.default_rng(0).integers((~missing).sum(axis=0).clip(1), size=rows.shape)
        rows = np.where(missing, np.take_along_axis(np.sort(rows, axis=0), others, 0), rows)
        return np.nan_to_num(rows - rows.mean(axis=0)).reshape(-1, *self.process.dims)

    def shape(self) -> Shape:
        """Of resampled residuals sent through the dynamics, and a normal error of the estimates."""
        pool, rng = self._pool, np.random.default_rng(1)
        counts = (~np.isnan(self._residuals)).sum(axis=0)
        count = max(int(np.clip(SAMPLED // self.se.size, FEWEST, MOST)), len(pool))
        shocks = (pool[rng.permutation(count) % len(pool)] for _ in self.se)
        shares = np.divide(self.noise_se, self.se, out=np.ones_like(self.se), where=self.se > 0)
        normal, own = normal_scores(KNOTS)[:, None], counts / (counts + OTHERS)
        trust, values = counts.sum() / (counts.sum() + NORMAL), []
        for errors, share in zip(map(flat, noise_paths(self.process, shocks)), flat(shares)):
            # The residuals hold the estimates' error at their own frames: half of what is added.
            noise, live = np.sqrt((1 + share.clip(max=1) ** 2) / 2), errors.std(axis=0) > 0
            ratios = errors / np.where(live, errors.std(axis=0), 1) * noise
            ratios += np.sqrt(1 - noise**2) * rng.standard_normal(ratios.shape)
            pooled = np.quantile(ratios[:, live], KNOTS)[:, None] if live.any() else normal
            found = pooled + own * live * (np.quantile(ratios, KNOTS, axis=0) - pooled)
            values.append(normal + trust * (found - normal))
        return Shape.at(KNOTS, np.stack(values, axis=1).reshape(-1, *self.se.shape)).centred()

    def _noise(self, resample: bool) -> tuple[Array, float, Array]:
        """Frames that span the noise, the size of a mean's error in those, and the paths' sizes."""
        if resample:
            frames = self._pool / np.sqrt(len(self._pool))
        else:
            most = (
                max(16 * SAMPLED // self.process.cells, 200)
                if self.fit.series.streamed
                else sys.maxsize
            )
            frames = first_frames(noise_frames(self.fit), most)
        constants = variances.inflation_of(self.fit).constants / 2
        if preparation_error.matters(self.fit):  # At the end, p powers of time add p^2 / n.
            constants = self.fit.sample.powers**2 / self.fit.n_observations
        lasting = variances.Inflation(constants=constants)
        sizes = variances.forecast_variances(self.process, [frames], len(self.se), lasting)[1]
        return flat(frames), np.sqrt(lasting.constants), np.sqrt(np.where(sizes > 0, sizes, np.inf))

    def draws(self, n_paths: int, stream: Stream, resample: bool) -> Array:
        if resample not in self._noises:
            self._noises[resample] = self._noise(resample)
        frames, share, sizes = self._noises[resample]

        def shock(resample: bool) -> Array:
            weights = mixing_weights(n_paths, len(frames), stream, resample)
            return (weights @ frames).reshape(-1, *self.process.dims)

        lasting = share * shock(False)
        paths = noise_paths(self.process, (shock(resample) + lasting for _ in sizes))
        return np.stack(list(paths), axis=1) / sizes
