"""The information matrix of Kronecker terms as products with the data, for large frames.

Its block for one mode, over all terms, is a Gram matrix times that mode's precision in
Kronecker's sense. White coordinates make those blocks the identity, which leaves only the
blocks between modes. Vectors are laid out as in `inference`, and a stack of them has one a row.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import transform, unfold
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array

#: Numbers in a block of frames.
BLOCK = 2**18


class Curvature:
    """Holds each matrix's regressors. `noise` has a covariance per mode, or none."""

    def __init__(self, sample: Sample, terms: Terms, noise: Sequence[Array]) -> None:
        self.sample, self.terms, self.dims = sample, terms, terms.dims
        self.roots = [np.linalg.cholesky(part) for part in noise or map(np.eye, self.dims)]
        self.weights = [np.linalg.inv(root) for root in self.roots]
        self.size = sum(stack.size for stack in terms.stacks)
        #: By block of time and by mode, with one row for each term and column of its matrix.
        self.blocks = [self._regressors(past) for past in self._lagged()]
        grams = [np.sum([z @ z.T for z in mode], axis=0) for mode in zip(*self.blocks)]
        self.whiteners = [linalg.split_null(gram)[0] for gram in grams]
        self.singular = any(w.shape[0] != w.shape[1] for w in self.whiteners)
        self._colourers = [w.T @ gram for w, gram in zip(self.whiteners, grams)]
        for block in self.blocks:
            block[:] = [w.T @ z for w, z in zip(self.whiteners, block)]

    def _lagged(self) -> Iterator[list[Array]]:
        rows = max(BLOCK // self.sample.cells, 1)
        return self.sample.lagged(range(self.terms.order + 1), self.terms.order, rows)

    def _regressors(self, past: list[Array]) -> list[Array]:
        by_mode: list[list[Array]] = [[] for _ in self.dims]
        for lag, mode, matrices in inference.designs(self.terms):
            weighted = [weight @ matrix for weight, matrix in zip(self.weights, matrices)]
            by_mode[mode].append(unfold(transform(past[lag], weighted, mode), mode + 1))
        return [np.vstack(parts) for parts in by_mode]

    def split(self, vectors: Array) -> list[Array]:
        """For each mode, the transposes of its matrices, one below another."""
        lead, count = vectors.shape[:-1], len(self.terms.lags)
        edges = np.cumsum([size**2 for size in self.dims])
        parts = np.split(vectors.reshape(*lead, count, edges[-1]), edges[:-1], axis=-1)
        return [part.reshape(*lead, count * size, size) for part, size in zip(parts, self.dims)]

    def join(self, parts: Sequence[Array]) -> Array:
        lead, count = parts[0].shape[:-2], len(self.terms.lags)
        rows = [part.reshape(*lead, count, size**2) for part, size in zip(parts, self.dims)]
        return np.concatenate(rows, axis=-1).reshape(*lead, self.size)

    def _between(self, left: Iterable[Array], vectors: Array, right: Iterable[Array]) -> Array:
        return self.join([a @ part @ b.T for a, part, b in zip(left, self.split(vectors), right)])

    def changes(self, white: Array) -> Array:
        """The changes of the parameters that white vectors stand for."""
        return self._between(self.whiteners, white, self.roots)

    def white_gradients(self, gradients: Array) -> Array:
        """The transpose of `changes`."""
        return self._between((w.T for w in self.whiteners), gradients, (r.T for r in self.roots))

    def null_space(self) -> Array:
        """Orthonormal white rows: the changes that move a term's size, or mix two, to no effect."""
        terms, last = self.terms, len(self.dims) - 1
        changes = [
            inference.place(terms, mode, {a: terms.stacks[mode][b]})
            - inference.place(terms, last, {b: terms.stacks[last][a]})
            for rows in terms.by_lag()
            for a, b in itertools.product(rows, repeat=2)
            for mode in range(last)
            if a == b or last == 1
        ]
        white = self._between(self._colourers, np.reshape(changes, (-1, self.size)), self.weights)
        return np.linalg.qr(white.T).Q.T

    def shifts(self, white: Array) -> Iterator[Array]:
        """Block by block, what a change does to the weighted fitted frames."""
        parts = self.split(white)
        for block in self.blocks:
            total = self._folded(parts[0].T @ block[0], 0).copy()
            for mode in range(1, len(parts)):
                total += self._folded(parts[mode].T @ block[mode], mode)
            yield total

    def _folded(self, rows: Array, mode: int) -> Array:
        others = self.dims[:mode] + self.dims[mode + 1 :]
        return np.moveaxis(rows.reshape(len(rows), -1, *others), 0, mode + 1)

    def score(self, frames: Iterable[Array]) -> Array:
        """The transpose of `shifts`."""
        totals = self.split(np.zeros(self.size))
        for block, errors in zip(self.blocks, frames, strict=True):
            for mode, regressors in enumerate(block):
                totals[mode] += regressors @ unfold(errors, mode + 1).T
        return self.join(totals)

    def multiply(self, white: Array) -> Array:
        return self.score(self.shifts(white))

    def lengths(self) -> list[int]:
        """The number of frames in each block."""
        count = len(self.terms.lags) * self.sample.cells
        return [block[0].size // count for block in self.blocks]

    def own_variances(self) -> Array:
        """Of each entry were the other modes known, under the noise that gave the weights."""
        pairs = zip(self.whiteners, self.roots)
        return self.join([np.outer((w**2).sum(axis=1), (r**2).sum(axis=1)) for w, r in pairs])

    def own_variances_under(self, errors: Array) -> Array:
        """The same for least squares, where the noise covariance sums the squares of `errors`.

        Entry (i, j) pairs the covariance within slice i of the noise with that of regressor j.
        """
        parts = []
        for mode, whitener in enumerate(self.whiteners):
            rest = self.sample.cells // self.dims[mode]
            noise = unfold(errors, mode + 1).reshape(-1, len(errors), rest)
            duals = np.empty((len(whitener), sum(self.lengths()), rest))
            for rows, block in zip(np.split(duals, np.cumsum(self.lengths()), 1), self.blocks):
                rows[:] = (whitener @ block[mode]).reshape(rows.shape)
            total, step = np.zeros((len(duals), len(noise))), max(4 * BLOCK // duals[:, 0].size, 1)
            for start in range(0, rest, step):
                left, right = (x[..., start : start + step].mT @ x for x in (duals, noise))
                total += left.reshape(len(left), -1) @ right.reshape(len(right), -1).T
            parts.append(total)
        return self.join(parts)

    def fitted_by(self, other: Terms) -> Iterator[Array]:
        """Block by block, the weighted frames that other terms of the same order predict."""
        return (transform(other.step(past[1:]), self.weights) for past in self._lagged())
