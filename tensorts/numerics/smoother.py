"""The exact law of a Gaussian autoregression's missing values, given the observed ones.

The frames' joint precision is banded in time, so that of the missing values alone is block
tridiagonal. It is solved as it stands. The work grows with the cube of their number in a frame,
where a Kalman smoother's grows with the cube of its cells.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas

from tensorts.numerics import linalg
from tensorts.numerics.filtering import forecast_changes
from tensorts.numerics.pattern import Pattern
from tensorts.support import limits
from tensorts.support.typing import Array


@dataclass(frozen=True)
class Gaussian:
    """``x[t] = matrix @ (x[t-l], ...) + drive[t - first] + noise``, from `first` on.

    The lags l are the active ones of the `Pattern` that it is used with.
    A missing value before `first` is independent, with its cell's `centre` and `spread`.
    """

    matrix: Array
    drive: Array
    noise: Array
    centre: Array
    spread: Array

    @cached_property
    def whitener(self) -> Array:
        return linalg.inverse_root(self.noise)

    @cached_property
    def white(self) -> Array:
        """From a frame and those at the active lags, the whitened error."""
        return np.hstack([self.whitener, -self.whitener @ self.matrix])

    @cached_property
    def precision(self) -> Array:
        return self.white.T @ self.white


def _times(root: Array, matrix: Array, transposed: bool = False) -> Array:
    """The product with a lower triangle, which takes half the work."""
    return blas.dtrmm(1.0, root, matrix.T, side=1, lower=1, trans_a=not transposed).T


def _windows(rows: Array, lags: Sequence[int], first: int) -> Array:
    return np.hstack([rows[first - lag : len(rows) - lag] for lag in lags])


class Smoother:
    """`rows` has one flattened frame for each time, with NaN where `pattern` says."""

    def __init__(self, rows: Array, pattern: Pattern, model: Gaussian) -> None:
        self.pattern, self.model, self.first = pattern, model, len(rows) - len(model.drive)
        self.base = np.where(pattern.missing, model.centre, rows)
        self.lags = pattern.lags
        limits.require(f"filling {pattern.size} missing values", pattern.numbers)

    def _errors(self, rows: Array) -> Array:
        windows = _windows(rows, self.lags, self.first)
        return windows @ self.model.white.T - self.model.drive @ self.model.whitener.T

    @cached_property
    def _prior(self) -> Array:
        """Each unknown's own precision."""
        early = self.pattern.times < self.first
        return early / self.model.spread[self.pattern.cells]

    @cached_property
    def _factors(self) -> list[tuple[Array, Array | None]]:
        """By block: the inverse root of its precision once the earlier ones are integrated out,
        and how its mean follows the next block."""
        pattern, entries, factors = self.pattern, self.model.precision.ravel(), []
        left = np.empty((0, 0))
        for block, (_, begin, end) in enumerate(pattern.edges):
            before = len(left)
            joint = np.zeros((before + end - begin,) * 2)
            for source, target in pattern.pairs(block, self.lags, self.first):
                np.add.at(joint.ravel(), target, entries[source])
            root = linalg.inverse_root(left + joint[:before, :before])
            left, link = joint[before:, before:] + np.diag(self._prior[begin:end]), None
            if joint[:before, before:].any():
                half = _times(root, joint[:before, before:])
                left, link = left - half.T @ half, _times(root, half, True)
            factors.append((root, link))
        return [*factors[1:], (linalg.inverse_root(left), None)]

    def _solve(self, right: Array, shocks: Array | None = None) -> Array:
        """The precision's inverse times `right`, plus a draw if standard normals are given."""
        spans = [slice(begin, end) for _, begin, end in self.pattern.edges]
        steps, result = list(zip(spans, [*spans[1:], None], self._factors)), right.copy()
        for now, then, (_, link) in steps:
            if link is not None:
                result[then] -= result[now] @ link
        for now, then, (root, link) in reversed(steps):
            result[now] = (root @ result[now] + (0 if shocks is None else shocks[now])) @ root
            if link is not None:
                result[now] -= link @ result[then]
        return result

    @cached_property
    def _gradient(self) -> Array:
        pulls, total = self._errors(self.base) @ self.model.white, np.zeros_like(self.base)
        for lag, pull in zip(self.lags, np.split(pulls, len(self.lags), axis=1)):
            total[self.first - lag : len(total) - lag] -= pull
        return total[self.pattern.missing]

    def _filled(self, shocks: Array | None) -> Array:
        rows = self.base.copy()
        rows[self.pattern.missing] += self._solve(self._gradient, shocks)
        return rows

    @cached_property
    def mean(self) -> Array:
        return self._filled(None)

    def response(self, change: Array) -> Array:
        """How `mean` moves if the observed values move by `change`."""
        moved = Smoother(self.base + change, self.pattern, self.model)
        moved._factors = self._factors
        return moved.mean - self.mean

    def draw(self, generator: np.random.Generator) -> Array:
        return self._filled(generator.standard_normal(self.pattern.size))

    def _covariances(self) -> Iterator[tuple[int, Array]]:
        """From the last block back, the joint covariance of each and the one before it."""
        root = self._factors[-1][0]
        later = root.T @ root
        for block in range(len(self._factors) - 1, 0, -1):
            root, link = self._factors[block - 1]
            size = len(root)
            joint = np.zeros((size + len(later),) * 2)
            joint[:size, :size], joint[size:, size:] = root.T @ root, later
            if link is not None:
                joint[:size, size:] = cross = -link @ later
                joint[size:, :size] = cross.T
                joint[:size, :size] -= cross @ link.T
            yield block, joint
            later = joint[:size, :size]
        yield 0, later

    def variances(self) -> Array:
        """Shaped like the rows, and zero where they are observed."""
        values, result = np.empty(self.pattern.size), np.zeros_like(self.base)
        for block, joint in self._covariances():
            start, _, end = self.pattern.edges[block]
            values[start:end] = joint.diagonal()
        result[self.pattern.missing] = values
        return result

    def moments(self, lags: Sequence[int], start: int, stop: int | None = None) -> Array:
        """The covariance of the frames at `lags`, summed over the times from `start` to `stop`."""
        size = len(lags) * self.base.shape[1]
        total = np.zeros(size * size)
        for block, joint in self._covariances():
            for target, source in self.pattern.pairs(block, tuple(lags), start, stop):
                np.add.at(total, target, joint.ravel()[source])
        return total.reshape(size, size)

    def last_roots(self) -> Array:
        """Runs of the last P rows, whose outer products add up to those rows' covariance."""
        pattern, joint = self.pattern, next(self._covariances())[1]
        ages = pattern.times - (len(self.base) - pattern.order)
        count = int((ages >= 0).sum())
        limits.require("the error of the last frames", count * pattern.order * self.base.shape[1])
        roots = np.zeros((count, pattern.order, self.base.shape[1]))
        if count:
            root = np.linalg.cholesky(joint[-count:, -count:])
            roots[:, ages[-count:], pattern.cells[-count:]] = root.T
        return roots

    def loglik(self) -> float:
        """Of the observed values from `first` on, given those before."""
        errors, change = self._errors(self.mean), (self.mean - self.base)[self.pattern.missing]
        squares = np.vdot(errors, errors) + self._prior @ change**2
        roots = sum(np.log(root.diagonal()).sum() for root, _ in self._factors)
        roots += len(errors) * np.log(self.model.whitener.diagonal()).sum()
        roots += np.log(self._prior[self._prior > 0]).sum() / 2
        count = (~self.pattern.missing[self.first :]).sum()
        return float(roots - (squares + count * math.log(2 * math.pi)) / 2)

    def predictions(self) -> Array:
        """From `first` on, each row's mean given the observed values before it."""
        model, cells = self.model, self.base.shape[1]
        result = _windows(self.base, self.lags, self.first)[:, cells:] @ model.matrix.T
        pulls = self._errors(self.base) @ model.white
        changes = forecast_changes(self.pattern, model.precision, pulls, model.spread)
        for row, places, change in changes:
            result[row] += model.matrix[:, places - cells] @ change
        return result + model.drive
