"""The equations of large frames, each from one pass over the data.

`Source.cross` treats every pair of terms apart. Here a block is transformed once and serves both
sides of the equations, and the noise is split into triangular roots, so that every Gram matrix is
a symmetric product.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tensorts.kronecker.sweeps.equations import RESOLVED, Equations, Precisions
from tensorts.kronecker.terms import Terms
from tensorts.numerics.linalg import upper_roots
from tensorts.numerics.moments import Frames
from tensorts.numerics.unfolded import cross, half_gram, less_product, mirrored, product, unfolded
from tensorts.support.typing import Array

#: The most residuals that are kept from one mode's covariance for the next; others are redone.
KEPT = 2**22


def _roots(precisions: Precisions, mode: int) -> list[Array] | None:
    return upper_roots([matrix for k, matrix in enumerate(precisions or ()) if k != mode])


class FrameEquations(Equations):
    source: Frames

    def __init__(self, source: Frames, start: Terms) -> None:
        super().__init__(source, start)
        #: The first blocks of residuals, and the terms that left them.
        self._kept: list[Array] = []
        self._kept_for = start.copy()

    def _whitened(self, mode: int, roots: Sequence[Array]) -> list[list[Array]]:
        """Each term's matrices for the other modes, times the `roots` if there are any."""
        others = [stack for k, stack in enumerate(self.terms.stacks) if k != mode]
        terms = [[stack[term] for stack in others] for term in range(len(self.terms.lags))]
        return [list(map(product, roots, term)) for term in terms] if roots else terms

    def normal(self, term: int, mode: int, precisions: Precisions = None) -> tuple[Array, Array]:
        if (roots := _roots(precisions, mode)) is None:
            return super().normal(term, mode, precisions)
        stack, matrices = self.terms.stacks[mode], self._whitened(mode, roots)
        products, gram = np.zeros((2, *stack[term].shape))
        for response, *past in self.source.pieces(self._lags):
            target = unfolded(response, mode, roots, upper=True)
            for other, frames in enumerate(past):
                if other != term:
                    rows = unfolded(frames, mode, matrices[other])
                    target = less_product(target, stack[other], rows)
            rows = unfolded(past[term], mode, matrices[term])
            products += cross(target, rows)
            gram += half_gram(rows)
        return products, mirrored(gram)

    def _residuals(self) -> Iterator[Array]:
        if not all(map(np.array_equal, self.terms.stacks, self._kept_for.stacks)):
            self._kept, self._kept_for = [], self.terms.copy()
        matrices, dims, count = self._whitened(0, ()), self.terms.dims, 0
        for index, (response, *past) in enumerate(self.source.pieces(self._lags)):
            count += response.size
            if index < len(self._kept):
                yield self._kept[index]
                continue
            rows = unfolded(response, 0, ())
            for first, others, frames in zip(self.terms.stacks[0], matrices, past):
                rows = less_product(rows, first, unfolded(frames, 0, others))
            residuals = rows.reshape(dims[0], -1, *dims[1:]).swapaxes(0, 1)
            if count <= KEPT:
                self._kept.append(residuals)
            yield residuals

    def scatter(self, mode: int, precisions: Precisions = None) -> Array:
        if (roots := _roots(precisions, mode)) is None:
            return super().scatter(mode, precisions)
        total = np.zeros((self.terms.dims[mode],) * 2)
        for block in self._residuals():
            total += half_gram(unfolded(block, mode, roots, upper=True))
        return mirrored(total)

    @cached_property
    def _cell_squares(self) -> Array:
        blocks = self.source.sample.blocks(self.source.start)
        return np.asarray(sum(np.einsum("t...,t...->...", block, block) for block in blocks))

    def _response_bound(self, mode: int, precisions: Precisions) -> Array:
        """At least the diagonal of `response_scatter`: P <= d diag(P) for any d x d precision."""
        bound = np.moveaxis(self._cell_squares, mode, 0)
        for k, size in reversed(list(enumerate(self.terms.dims))):
            if k != mode:
                bound = (bound * (size * precisions[k].diagonal() if precisions else 1)).sum(-1)
        return bound

    def resolved_scatter(self, mode: int, precisions: Precisions) -> Array:
        scatter = self.scatter(mode, precisions)
        if (scatter.diagonal() < RESOLVED * self._response_bound(mode, precisions)).any():
            self.require_noise(scatter, self.response_scatter(mode, precisions), mode)
        return scatter
