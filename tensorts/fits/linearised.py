"""A fit to first order: how each time point moves its estimates.

Robust standard errors and the tests of terms follow from that alone, whatever the model.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array

#: Terms of the series for a left-out residual. Stopping early also bounds a leverage near 1.
LEVERAGE_TERMS = 3
#: Later errors that stand in for a time point's own, to estimate a constant variance.
SHIFTS = 8


class Window(NamedTuple):
    """Consecutive time points from `start` on: their residuals, and the frames at each lag."""

    start: int
    errors: Array
    past: Sequence[Array]


@dataclass(frozen=True)
class Term:
    lag: int
    number: int
    #: The dimensions of the unit spheres over which the estimator chose the term's direction.
    spheres: Sequence[float]
    #: The positions of its matrices among the fit's tables, if they exist only with the term.
    tables: Sequence[int] = ()


class Linearised(ABC):
    terms: Sequence[Term]
    #: About how many numbers it holds for each time point of a window.
    width: int
    #: How much weights that were estimated from the same residuals flatter a squared t ratio.
    optimism = 1.0

    def __init__(
        self, sample: Sample, order: int, first: int, blocks: Callable[[], Iterable[Array]]
    ) -> None:
        self.sample, self.order, self.first, self._blocks = sample, order, first, blocks

    @abstractmethod
    def left_out(self, window: Window) -> Array:
        """Each residual as it would be had its time point been left out of the fit."""

    @abstractmethod
    def power_sums(self, window: Window, errors: Array) -> Array:
        """The sums of the squares and of the fourth powers of each time's effect on each entry."""

    @abstractmethod
    def by_table(self, entries: Array) -> list[Array]:
        """One number per entry, shaped like the fit's tables; NaN where it is not identified."""

    @abstractmethod
    def parts(self, window: Window) -> Iterable[tuple[Array, Array]]:
        """Each term's fitted values; and, weighted, those less what the others could explain."""

    def caveats(self) -> list[str]:
        """Lines for a summary, on any approximation."""
        return []

    def windows(self) -> Iterator[Window]:
        start, rows = self.first, max(2**21 // self.width, 2 * SHIFTS)
        for block in self._blocks():
            for errors in np.array_split(block, -(-len(block) // rows)):
                frames = self.sample.read(start - self.order, start + len(errors))
                past = [frames[self.order - lag : -lag] for lag in range(1, self.order + 1)]
                yield Window(start, errors, past)
                start += len(errors)

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        powers, terms = np.zeros(()), np.zeros((len(self.terms), 3))
        for window in self.windows():
            errors = self.left_out(window)
            with np.errstate(over="ignore", under="ignore"):
                powers = powers + self.power_sums(window, errors)
            for total, (fitted, own) in zip(terms, self.parts(window)):
                own, rows = flat(own), flat(errors)
                steady = [np.vecdot(own, np.roll(rows, -s, 0)) ** 2 for s in range(1, SHIFTS + 1)]
                robust = (np.vecdot(own, rows) ** 2).sum()
                total += np.vdot(own, window.errors + fitted), np.sum(steady) / SHIFTS, robust
        return powers, terms

    def robust_errors(self) -> list[Array]:
        """The jackknife form of the sandwich, widened as Student's t is where few times matter."""
        squares, fourths = self._sums[0]
        with np.errstate(all="ignore"):
            freedom = np.nan_to_num(3 * squares / fourths * squares, nan=np.inf).clip(3)
        return self.by_table(np.sqrt(squares * (1 + 2 / (freedom - 2))))

    def term_ratios(self) -> list[float]:
        """Each term's t ratio, with its direction held fixed."""
        results = []
        for gain, steady, robust in self._sums[1]:
            variance = self.optimism * max(steady, robust)
            ratio = max(gain, 0) / np.sqrt(variance) if variance else np.inf
            results.append(float(ratio) if gain else 0.0)
        return results


class ByParameters(Linearised):
    """For a model with few enough parameters to hold one row of them for each time point."""

    @abstractmethod
    def influence(self, window: Window, errors: Array) -> Array:
        """Row by row, the change of the parameters that such an error at that time causes."""

    @abstractmethod
    def shift(self, window: Window, changes: Array) -> Array:
        """Row by row, what such a change does to that time's fitted frame."""

    def entries(self, changes: Array) -> Array:
        """The changes of the entries that are reported."""
        return changes

    def left_out(self, window: Window) -> Array:
        errors = window.errors
        for _ in range(LEVERAGE_TERMS):
            errors = window.errors + self.shift(window, self.influence(window, errors))
        return errors

    def power_sums(self, window: Window, errors: Array) -> Array:
        squares = self.entries(self.influence(window, errors)) ** 2
        return np.array([squares.sum(axis=0), (squares**2).sum(axis=0)])
