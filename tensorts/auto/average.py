"""The weighted average of several fits' forecasts, in the form that every analysis takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.levels import ahead, in_levels
from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.numerics.sample import Sample
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.series.series import Series
from tensorts.support.errors import TooLargeError
from tensorts.support.typing import Array

#: Missing values are imputed by at most so many members.
IMPUTERS = 3
#: Beyond this order the smoother is slow, so such a member imputes only if no other can.
LONG = 60


def as_series(sample: Sample) -> Series:
    """The numbers of `sample`, which the members prepare further."""
    known = Prepared.of(sample)
    if not (known.recipe.demean or known.recipe.steps):
        return known.series
    return replace(known.series, raw=known.read(0, len(known)))


def _known(member: Fit, sample: Sample) -> Prepared:
    series = as_series(sample)
    return member.sample if series.raw is member.series.raw else member.sample.applied_to(series)


class Mixture(Process):
    """Its responses are the average of the members', a logarithm's taken at the last level."""

    def __init__(self, members: Sequence[Fit], weights: Array) -> None:
        self.members, self.weights, self.dims = members, weights, members[0].sample.dims
        self.parts = [in_levels(m.predictor.process, m.sample.differences) for m in members]
        self.order = max(part.order for part in self.parts)

    @cached_property
    def _units(self) -> list[Array]:
        ones = np.ones((1, *self.dims))
        samples = [member.sample for member in self.members]
        lasts = [np.nan_to_num(s.levels.read(len(s.series) - 1, len(s.series))) for s in samples]
        units = [s.restore_spread(ones, x, len(s.series) - 1) for s, x in zip(samples, lasts)]
        return [np.nan_to_num(unit, nan=1.0) for unit in units]

    def step(self, past: Sequence[Array]) -> Array:
        total = np.zeros(past[0].shape)
        for weight, part, unit in zip(self.weights, self.parts, self._units):
            total += weight * unit * part.step([frames / unit for frames in past[: part.order]])
        return total

    def responses(self, impulses: Array, n_steps: int) -> Iterator[Array]:
        runs = [p.responses(impulses / unit, n_steps) for p, unit in zip(self.parts, self._units)]
        for frames in zip(*runs):
            yield np.sum([w * u * x for w, u, x in zip(self.weights, self._units, frames)], axis=0)

    def spectral_radius(self) -> float:
        return max(max(m.spectral_radius, bool(m.sample.lost)) for m in self.members)


@dataclass(frozen=True)
class Average(Predictor):
    process: Mixture

    def ahead(self, sample: Sample, n_ahead: int) -> Array:
        total, samples = np.zeros((n_ahead, *sample.dims)), dict[Recipe, Prepared]()
        for weight, member in zip(self.process.weights, self.process.members):
            known = samples.setdefault(member.sample.recipe, _known(member, sample))
            path = known.restore(ahead(member.predictor_for(known), known, n_ahead))
            total += weight * np.where(np.isnan(path) | (weight == 0), 0.0, path)
        return total

    @cached_property
    def fitted(self) -> Array:
        """Of the members' own series, from `memory` on."""
        members, weights = self.process.members, self.process.weights
        n = len(members[0].series) - self.memory
        return np.sum([w * np.asarray(m.fitted)[-n:] for w, m in zip(weights, members)], axis=0)

    def errors(self, sample: Sample, start: int) -> Iterator[Array]:
        yield sample.read(start, len(sample)) - self.fitted[start - self.memory :]


@dataclass(frozen=True)
class AverageImputer(Imputer):
    average: Average

    def predictions(self, sample: Sample) -> Array:
        return self.average.fitted

    def noise_frames(self) -> Iterable[Array]:
        errors = next(
            self.average.errors(self.average.process.members[0].series, self.average.memory)
        )
        return [np.nan_to_num(errors) / np.sqrt((~np.isnan(errors)).sum(axis=0).clip(1))]

    def last_frames(self, sample: Sample) -> Array:
        raise NotImplementedError("each member starts from frames of its own")

    last_roots = last_frames

    def for_levels(self, predictor: Predictor) -> Imputer:
        raise NotImplementedError("each member takes differences of its own")

    def imputed(self, sample: Sample) -> tuple[Array, Array]:
        """By the weightiest members that fit in memory."""
        mixture, found = self.average.process, list[tuple[Array, Array, Array]]()
        pairs = sorted(
            zip(mixture.weights, mixture.members), key=lambda p: p[1].predictor.process.order > LONG
        )
        for weight, member in pairs:
            if len(found) == IMPUTERS or (found and member.predictor.process.order > LONG):
                break
            known = _known(member, sample)
            try:
                levels, errors = member.filled_levels(known)
            except TooLargeError:
                if not found and member is pairs[-1][1]:
                    raise
                continue
            spread = known.restore_spread(errors, levels, 0)
            found.append((weight + weight.mean(), known.restore(levels, 0), spread))
        weights, means, spreads = map(np.array, zip(*found))
        # A good forecaster can be a poor smoother, so each also counts by its precision.
        sizes = np.nan_to_num(spreads) + 1e-150
        shares = weights[:, None] * (sizes.min(axis=0) / sizes) ** 2
        shares /= shares.sum(axis=0)
        return (shares * means).sum(axis=0), (shares * spreads).sum(axis=0)
