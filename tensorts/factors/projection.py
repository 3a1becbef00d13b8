"""A series in the coordinates of its loadings, with few passes over its frames."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from tensorts.factors.scaled import Mapped
from tensorts.numerics.algebra import axis_product, squared_norm
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.typing import Array

#: Loadings for some of the modes.
Bases = Mapping[int, Array]


def _contract(bases: Bases, frames: Array, start: int = 0) -> Array:
    """The mode that shrinks most goes first."""
    for mode in sorted(bases, key=lambda k: bases[k].shape[1] / len(bases[k])):
        frames = axis_product(frames, np.ascontiguousarray(bases[mode].T), mode + 1)
    return frames


def _view(sample: Sample, bases: Bases) -> Sample:
    dims = tuple(bases[k].shape[1] if k in bases else d for k, d in enumerate(sample.dims))
    return Mapped(sample, partial(_contract, bases), dims)


def project(sample: Sample, loadings: Sequence[Array]) -> Array:
    """The series in the coordinates of `loadings`."""
    return _view(sample, dict(enumerate(loadings))).gather()


def _leads(wanted: Array | None, known: Array) -> bool:
    """Whether `wanted` is the first columns of `known`."""
    if wanted is None or wanted is known:
        return wanted is known
    return np.array_equal(wanted, known[:, : wanted.shape[1]])


class Projector:
    """Projections of one series under loadings that are replaced one mode at a time.

    The series projected on the mode just updated serves the updates of all the others, so K - 1
    updates share one pass. Nothing is kept of a streamed series.
    """

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        #: The latest projection, then the one on a single mode that it came from.
        self._kept: list[tuple[Bases, Array]] = []

    def reduced(self, loadings: Sequence[Array], skip: int) -> Sample:
        """The series projected in every mode but `skip`; streamed if the series is."""
        bases = {k: matrix for k, matrix in enumerate(loadings) if k != skip}
        if not bases:
            return self.sample
        if self.sample.streamed:
            return _view(self.sample, bases)
        frames = self._project(bases, (skip - 1) % len(loadings))
        self._kept = [(bases, frames), *self._kept[-1:]]
        return Numbers(frames)

    def factors(self, loadings: Sequence[Array]) -> Array:
        if self.sample.streamed or len(loadings) == 1:
            return project(self.sample, loadings)
        return self._project(dict(enumerate(loadings)), len(loadings) - 1)

    def explained(self, loadings: Sequence[Array]) -> float:
        """The factors' sum of squares."""
        if self.sample.streamed:
            return _view(self.sample, dict(enumerate(loadings))).squared_norm()
        return squared_norm(self.factors(loadings))

    def _project(self, bases: Bases, newest: int) -> Array:
        for known, frames in self._kept:
            if all(_leads(bases.get(k), matrix) for k, matrix in known.items()):
                cut = [
                    slice(bases[k].shape[1] if k in known else None) for k in range(frames.ndim - 1)
                ]
                rest = {k: matrix for k, matrix in bases.items() if k not in known}
                return _contract(rest, frames[:, *cut])
        self._kept, first = [], {newest: bases[newest]}
        if 2 * bases[newest].shape[1] > len(bases[newest]):  # Too large to be worth keeping.
            return _view(self.sample, bases).gather()
        self._kept = [(first, frames := _view(self.sample, first).gather())]
        return _contract({k: matrix for k, matrix in bases.items() if k != newest}, frames)


def residual_share(explained: float, total: float) -> float:
    """The residual's norm relative to the data's, from two squared norms."""
    return math.sqrt(max(1 - explained / total, 0.0))
