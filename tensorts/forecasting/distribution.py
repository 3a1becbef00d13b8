"""The predictive distribution of any fit: its quantiles, its mean and its paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tensorts.fits.dynamics.errors import ForecastErrors
from tensorts.fits.fit import Fit
from tensorts.forecasting.errors import ModelErrors
from tensorts.forecasting.floor import floor_of, refitted
from tensorts.forecasting.origin import check_horizon, point_forecasts
from tensorts.forecasting.regressors import check_future, leverages
from tensorts.forecasting.uncertainty import LEAST_FREEDOM
from tensorts.forecasting.variances import residual_freedom
from tensorts.numerics.shapes import Shape, normal_scores, quadrature
from tensorts.prepare.prepared import Prepared
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.random import Stream
from tensorts.support.typing import Array

METHODS = ("auto", "normal", "empirical")
#: Paths are drawn so many numbers at a time, and ranked among at least `RANKED`.
BLOCK, RANKED = 2**21, 100


def check_probabilities(quantiles: Any) -> list[float]:
    values = checks.floats(quantiles, "quantiles")
    if values.ndim > 1 or not values.size or not ((values > 0) & (values < 1)).all():
        raise InputError(f"quantiles must lie between 0 and 1, as in [0.1, 0.9]; got {quantiles!r}")
    return list(values.reshape(-1))


def tails(*levels: float) -> list[float]:
    """The probabilities at the ends of these central intervals, in rising order."""
    return sorted({(1 + sign * level) / 2 for level in levels for sign in (-1, 1)})


def check_steps(fit: Fit, n_ahead: Any) -> int:
    """And warn if the fit cannot measure its noise."""
    n_ahead = check_horizon(fit, n_ahead, 12)
    if 1 < (direct := fit.model.tags.direct_steps) < n_ahead:
        raise InputError(
            f"n_ahead must be at most the fit's horizon of {direct}: "
            "a direct fit has no standard errors beyond it"
        )
    if not fit.model.tags.ensemble and (free := residual_freedom(fit)) < LEAST_FREEDOM:
        warn(
            f"the fit leaves each cell's noise {free:.2g} degrees of freedom, so the intervals "
            "are unreliable; use a longer series or a smaller model"
        )
    return n_ahead


@dataclass(frozen=True)
class Distribution:
    """Of the frames that follow `known`. Without a `shape`, the errors are normal."""

    known: Prepared
    #: The point forecasts of ``known.levels``.
    path: Array
    errors: ForecastErrors
    shape: Shape | None
    floor: Array

    @classmethod
    def of(
        cls, fit: Fit, known: Prepared, n_ahead: int, method: str = "auto", nonnegative: Any = None
    ) -> Self:
        floor, path = floor_of(known.series, nonnegative), point_forecasts(fit, known, n_ahead)
        check_future(fit, known, n_ahead)
        if (errors := fit.measured_errors(known, path)) is None:
            errors = ModelErrors(fit, known, n_ahead)
        else:  # The validation took the effects of any regressors as known.
            added = np.multiply.outer(leverages(fit, known, n_ahead), errors.se[0] ** 2)
            errors.se = np.sqrt(errors.se**2 + added) if added.any() else errors.se
        normal = method == "normal" or (method == "auto" and errors.normal)
        found = cls(known, path, errors, None, floor)
        return found if normal else found.shaped(errors.shape())

    def shaped(self, shape: Shape) -> Self:
        """With errors of this `shape`, which keep their mean and variance above the floor."""
        found = replace(self, shape=shape)
        if self.linear and (cut := found.unfloored(-3.0) < self.floor).any():
            above = self.known.restore(self.path) - self.floor
            room = np.divide(
                above,
                self.spread(self.errors.se),
                out=np.full(cut.shape, 50.0),
                where=cut & (self.errors.se > 0),
            )
            stretch, shift = refitted(shape, room.clip(-50, 50))
            values = np.moveaxis(np.moveaxis(shape.values, 0, -1) * stretch[..., None], -1, 0)
            return replace(self, shape=Shape(shape.scores, values - shift))
        return found

    @property
    def linear(self) -> bool:
        return self.known.recipe.transform is None

    @cached_property
    def point(self) -> Array:
        """The mean; or under a transform, what the mean of the transformed series stands for."""
        return np.maximum(self.known.restore(self.path), self.floor)

    def spread(self, se: Array) -> Array:
        return self.known.restore_spread(se, self.path)

    def unfloored(self, scores: Array | float) -> Array:
        ratios = scores if self.shape is None else self.shape(scores)
        return self.known.restore(self.path + ratios * self.errors.se)

    def at(self, scores: Array | float) -> Array:
        return np.maximum(self.unfloored(scores), self.floor)

    def quantiles(self, probabilities: Sequence[float]) -> Array:
        return np.array([self.at(score) for score in normal_scores(np.array(probabilities))])

    def mean(self) -> Array:
        if self.linear:
            return self.point
        return np.maximum(sum(w * self.unfloored(z) for z, w in quadrature()), self.floor)

    def scores(self, n_paths: int, stream: Stream) -> Iterator[Array]:
        """Standard normals for `at`, in blocks of paths, that depend on each other as errors do."""
        from scipy.special import ndtr

        size = int(np.clip(BLOCK // self.path.size, RANKED, 10 * RANKED))
        for start in range(0, n_paths, size):
            count = min(size, n_paths - start)
            if self.shape is None:
                yield self.errors.draws(count, stream, False)
                continue
            draws = self.errors.draws(max(count, RANKED), stream, True)
            ranks = draws.argsort(axis=0).argsort(axis=0)[:count]
            within = ndtr(stream.normal(count, *[1] * self.path.ndim).clip(-5, 5))
            yield normal_scores((ranks + within) / len(draws))
