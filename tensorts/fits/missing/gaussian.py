"""Imputing missing values under an autoregression with Gaussian noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.numerics.algebra import flat
from tensorts.numerics.linalg import symmetric_root
from tensorts.numerics.pattern import Pattern
from tensorts.numerics.sample import Numbers, Sample
from tensorts.numerics.smoother import Gaussian, Smoother
from tensorts.numerics.ties import constant_cells
from tensorts.support import limits
from tensorts.support.errors import TooLargeError
from tensorts.support.names import Names
from tensorts.support.typing import Array

#: Added to the diagonal of noise that a total or a copy leaves nearly singular, as a share of it.
NUGGET = 1e-6
#: A diffuse prior has so many times the variance of a cell's observed values.
DIFFUSE = 1e4


def cell_moments(rows: Array) -> tuple[Array, Array]:
    """Each cell's observed mean and variance; a typical cell's where it has none."""
    counts = (~np.isnan(rows)).sum(axis=0)
    centre = np.nansum(rows, axis=0) / counts.clip(1)
    spread = np.nansum((rows - centre) ** 2, axis=0) / counts.clip(1)
    varies = spread > 1e-24 * centre**2
    typical = np.median(spread[varies]) if varies.any() else 1.0
    return centre, np.where(varies, spread, np.where(counts > 1, 1e-12 * typical, typical))


def require_room(sample: Sample, lags: Sequence[int]) -> None:
    size = (len(lags) + 1) * sample.cells
    limits.require(
        f"imputing the missing values of {sample.name}, at {sample.cells} cells,", 5 * size**2
    )


def has_room(sample: Sample, process: Process) -> bool:
    """Whether the smoother of all cells at once stays within the memory limit."""
    try:
        incomplete = Incomplete(sample, process.order, process.active)
    except TooLargeError:
        return False
    return limits.fits(incomplete.pattern.numbers)


class Incomplete:
    """A sample with missing values, and what every model's smoother needs of it."""

    def __init__(self, sample: Sample, order: int, active: Sequence[int] | None = None) -> None:
        """`active` are the lags that its models may use; by default, all up to `order`."""
        self.active = list(range(1, order + 1) if active is None else active)
        require_room(sample, self.active)
        self.sample, self.rows = sample, flat(sample.read(0, len(sample)))
        self.pattern = Pattern(np.isnan(self.rows), order, self.active)
        self.centre, self.spread = cell_moments(self.rows)
        self.absent = self.pattern.missing.all(axis=0)

    @cached_property
    def constant(self) -> Array:
        return np.isin(np.arange(self.sample.cells), constant_cells(self.sample))

    def gaussian(self, predictor: Predictor, noise: Array, ties_cells: bool) -> Gaussian:
        """Unless the model `ties_cells`, one that is never observed stands apart from the rest."""
        sample, matrix = self.sample, predictor.process.matrices(self.active)
        drive = flat(predictor.drive(sample.covariates, predictor.memory, len(sample)))
        if not ties_cells and self.absent.any():
            seen = ~self.absent
            matrix = matrix * np.outer(seen, np.tile(seen, len(self.active)))
            noise = noise * np.outer(seen, seen) + np.diag(self.absent * self.spread)
        floor = NUGGET * np.maximum(noise.diagonal(), self.spread * NUGGET)
        if lapack.dpotrf(noise - np.diag(floor))[1]:
            noise = noise + np.diag(floor)
        # Where a series wanders, a cell's later values say little of where it began.
        spread = self.spread * (DIFFUSE if predictor.process.wanders else 1.0)
        return Gaussian(matrix, drive, noise, self.centre, spread)

    def smoother(self, model: Gaussian) -> Smoother:
        return Smoother(self.rows, self.pattern, model)

    def frames(self, rows: Array) -> Array:
        return rows.reshape(-1, *self.sample.dims)


class Completed(Numbers):
    """The conditional means, whose covariances reach every model through its moments."""

    def __init__(
        self, incomplete: Incomplete, smoother: Smoother, length: int | None = None
    ) -> None:
        sample, self.incomplete, self.smoother = incomplete.sample, incomplete, smoother
        covariates = None if sample.covariates is None else sample.covariates[:length]
        super().__init__(incomplete.frames(smoother.mean)[:length], sample.name, covariates)
        self._sums: dict[tuple[tuple[int, ...], int], Array] = {}

    @property
    def names(self) -> Names:
        return self.incomplete.sample.names

    @property
    def filled(self) -> bool:
        return True

    def uncertainty(self, lags: Sequence[int], start: int) -> Array:
        if (key := (tuple(lags), start)) not in self._sums:
            self._sums[key] = self.smoother.moments(lags, start, len(self))
        return self._sums[key]

    def split(self, n: int) -> tuple[Sample, Sample]:
        return Completed(self.incomplete, self.smoother, n), self

    def error_covariance(self, predictor: Predictor) -> Array:
        """The expected mean product of the one-step errors."""
        errors = np.vstack([flat(block) for block in predictor.errors(self, predictor.memory)])
        weights = np.hstack(
            [np.eye(self.cells), -predictor.process.matrices(self.incomplete.active)]
        )
        extra = self.uncertainty(self.incomplete.pattern.lags, predictor.memory)
        return (errors.T @ errors + weights @ extra @ weights.T) / len(errors)


@dataclass(frozen=True)
class GaussianImputer(Imputer):
    predictor: Predictor
    noise: Array
    ties_cells: bool

    def _smoother(self, sample: Sample) -> tuple[Incomplete, Smoother]:
        incomplete = Incomplete(sample, self.predictor.process.order, self.predictor.process.active)
        return incomplete, incomplete.smoother(
            incomplete.gaussian(self.predictor, self.noise, self.ties_cells)
        )

    def last_frames(self, sample: Sample) -> Array:
        incomplete, smoother = self._smoother(sample)
        return incomplete.frames(smoother.mean[-incomplete.pattern.order :])

    def last_roots(self, sample: Sample) -> Array:
        return (
            self._smoother(sample)[1]
            .last_roots()
            .reshape(-1, self.predictor.process.order, *sample.dims)
        )

    def for_levels(self, predictor: Predictor) -> Imputer:
        return replace(self, predictor=predictor)

    def imputed(self, sample: Sample) -> tuple[Array, Array]:
        incomplete, smoother = self._smoother(sample)
        return incomplete.frames(smoother.mean), incomplete.frames(np.sqrt(smoother.variances()))

    def responses(self, sample: Sample, changes: Iterable[Array]) -> Iterator[Array]:
        incomplete, smoother = self._smoother(sample)
        return (incomplete.frames(smoother.response(flat(change))) for change in changes)

    def predictions(self, sample: Sample) -> Array:
        incomplete, smoother = self._smoother(sample)
        return incomplete.frames(smoother.predictions())

    def draw(self, sample: Sample, generator: np.random.Generator) -> Array:
        incomplete, smoother = self._smoother(sample)
        return incomplete.frames(smoother.draw(generator))

    def loglik(self, sample: Sample) -> float:
        return self._smoother(sample)[1].loglik()

    def noise_frames(self) -> Iterable[Array]:
        sizes = np.sqrt(self.noise.diagonal()) + (self.noise.diagonal() == 0)
        root = symmetric_root(self.noise / np.outer(sizes, sizes)) * sizes
        return [root.reshape(-1, *self.predictor.process.dims)]
