"""The cross-products of the changes, the levels and the lagged changes, formed once."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


def regression_weights(design: Array) -> Array:
    """Its pseudoinverse, in any units. Centred dummies get coefficients that add up to zero."""
    sizes = np.abs(design).max(axis=0, initial=0)
    sizes[sizes == 0] = 1
    return np.linalg.pinv(design / sizes, 1e-9) / sizes[:, None]


class Products:
    """The Gram matrix of the blocks ``dX[t-1], ..., dX[t-P], X[t-1], dX[t]``, in that order.

    Differences and means are taken off the frames and not off the moments of the levels, where
    they would cancel. Taking off a regression on the `design`, which has a row for each frame,
    also concentrates its coefficients out of the objective.
    """

    def __init__(self, sample: Sample, order: int, design: Array, skipped: int = 0) -> None:
        self.sample, self.order, self.dims = sample, order, sample.dims
        self.first, self.blocks = order + 1 + skipped, order + 2
        self.n = len(sample) - self.first
        size = self.blocks * sample.cells
        limits.require(f"the {size} x {size} moment matrix of {sample.name}", 3 * size**2)
        design, self.gram = design[self.first : len(sample)], np.zeros((size, size))
        inverse = regression_weights(design)
        slopes = sum(inverse[:, span] @ rows for span, rows in self._rows())
        #: By block, a frame for each column of the design.
        self.slopes = np.reshape(slopes, (len(inverse), self.blocks, *self.dims)).swapaxes(0, 1)
        for span, rows in self._rows():
            rows -= design[span] @ slopes
            self.gram += rows.T @ rows
        if (extra := sample.uncertainty(range(self.blocks), self.first)) is not None:
            weights = np.kron(self._from_levels(list(np.eye(self.blocks))), np.eye(sample.cells))
            self.gram += weights @ extra @ weights.T
        paired = self.gram.reshape((self.blocks, *self.dims) * 2).transpose(0, 3, 1, 4, 2, 5)
        self._tensor = paired.reshape(self.blocks**2, *(size**2 for size in self.dims))

    @staticmethod
    def _from_levels(frames: list[Array]) -> list[Array]:
        """The blocks, from the levels at lags 0 to P + 1."""
        now, *before = (frames[lag] - frames[lag + 1] for lag in range(len(frames) - 1))
        return [*before, frames[1], now]

    def _rows(self) -> Iterator[tuple[slice, Array]]:
        start, least = 0, min(self.sample.cells, 256)
        for frames in self.sample.lagged(range(self.blocks), self.first, least):
            rows = np.hstack([flat(block) for block in self._from_levels(frames)])
            yield slice(start, start := start + len(rows)), rows

    def along(self, mode: int, weights: Array) -> Array:
        """For each of a stack of `weights`, the Gram matrix of the blocks unfolded along `mode`.

        Block (a, b) of the result is ``sum_t Z_a W_ab Z_b'``, for block (a, b) of the weights.
        """
        count, blocks, size, other = len(weights), self.blocks, self.dims[mode], self.dims[1 - mode]
        pairs = weights.reshape(count, blocks, other, blocks, other).transpose(1, 3, 0, 2, 4)
        grams = pairs.reshape(blocks**2, count, -1) @ (self._tensor if mode else self._tensor.mT)
        grams = grams.reshape(blocks, blocks, count, size, size).transpose(2, 0, 3, 1, 4)
        return grams.reshape(count, blocks * size, -1)

    @cached_property
    def units(self) -> list[Array]:
        """The size of the changes of each row and of each column, as a product of the two."""
        squares = self.gram.diagonal()[-self.sample.cells :].reshape(self.dims) / self.n
        rows = squares.mean(axis=1)
        for _ in range(4):
            columns = (squares / rows[:, None]).mean(axis=0)
            rows = (squares / columns).mean(axis=1)
        return [np.sqrt(rows), np.sqrt(columns)]

    def check(self, model: str) -> None:
        """Refuse slices that repeat one another: their coefficients cannot be told apart."""
        for mode, size in enumerate(self.dims):
            eyes = np.tile(np.eye(self.dims[1 - mode]), (1, self.blocks, self.blocks))
            if linalg.inverse(gram := self.along(mode, eyes)[0]) is None:
                rows = {row % size for row in linalg.dependent_rows(gram)} or range(size)
                names = self.sample.names
                raise InputError(
                    f"{self.sample.name} cannot identify {model}: along {names.modes[mode]}, the "
                    f"cells at index {', '.join(names.along(mode)[row] for row in sorted(rows))} "
                    "are constant, collinear or follow their past exactly. Drop one or more of them"
                )
