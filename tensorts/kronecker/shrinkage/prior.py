"""Shrinkage toward the pooled autoregression, as invented observations.

The penalty is ``strength * n * sum_l tr((Phi_l - phi_l I) D (Phi_l - phi_l I)')``, where D holds
the cells' mean squares. That is the residual square of frames in which one cell at one lag is not
zero and the pooled model holds exactly (Theil and Goldberger, 1961). So it is added to the source,
and every solver, search and check then works on the one penalised objective.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.moments import Groups, Moments, Source
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: From this strength on the fit is the pooled one; the penalty would round the data away.
TOTAL = 1e8
#: A cell's mean square below this share of the largest is rounding error.
NEGLIGIBLE = 1e-24


def _own_products(source: Source, lags: Sequence[int]) -> Array:
    """For each pair of lags and each cell, the sum of that cell's products with itself."""
    if isinstance(source, Moments):
        return np.array([[source.block(a, b).diagonal() for b in lags] for a in lags])
    total = np.zeros((len(lags), len(lags), source.sample.cells))
    for blocks in source.sample.lagged(lags, len(source.sample) - source.n):
        rows = np.array(list(map(flat, blocks)))
        total += np.einsum("atc,btc->abc", rows, rows)
    return total


class Prior:
    """The pooled autoregression of `source` at `lags`, and the scale of a pull toward it."""

    def __init__(self, source: Source, lags: Sequence[int]) -> None:
        self.source, self.lags = source, list(lags)
        products = _own_products(source, [0, *lags])
        #: The pooled regressors' Gram matrix, and their coefficients.
        self.gram = products[1:, 1:].sum(axis=2)
        self.slopes = linalg.solve(products[:1, 1:].sum(axis=2), self.gram)[0]
        squares = np.einsum("aac->c", products[1:, 1:]) / len(lags)
        #: ``n D``. A cell that never moves is given the mean, which holds it at the target.
        self.squares = np.where(squares > NEGLIGIBLE * squares.max(), squares, squares.mean())

    def products(self, left: int, right: int) -> float:
        """The invented frames' moments at two lags, as a multiple of their diagonal matrix."""
        rows = np.vstack([self.slopes, np.eye(len(self.lags))])
        at = dict(zip([0, *self.lags], rows))
        return float(at[left] @ at[right]) if left in at and right in at else 0.0

    def added(self, strength: float) -> Source:
        """The source with the invented observations."""
        source, weights = self.source, min(strength, TOTAL) * self.squares
        if not isinstance(source, Moments):
            return _Augmented(self, weights)
        gram, cells = source.gram.copy(), np.arange(len(weights))
        for (a, left), (b, right) in itertools.product(enumerate(source.lags), repeat=2):
            at = a * len(cells) + cells, b * len(cells) + cells
            gram[at] += self.products(left, right) * weights
        return Moments.given(source.sample, source.lags, gram, source.n)

    def terms(self, counts: Sequence[int]) -> Terms:
        """The pooled model. Further terms are zero in their last mode only, so they can grow."""
        terms = Terms.scalar(1.0, self.source.sample.dims, counts)
        generator, sizes = np.random.default_rng(FIXED_SEED), np.zeros(len(terms.lags))
        for slope, (first, *further) in zip(self.slopes, filter(None, terms.by_lag())):
            sizes[first] = slope
            for stack in terms.stacks[:-1]:
                draws = generator.standard_normal(stack[further].shape)
                stack[further] = draws / math.sqrt(stack.shape[1])
        return terms.scaled(sizes)

    def matrix(self) -> Array:
        """The pooled model as a VAR's matrices at `lags`, side by side."""
        return np.kron(self.slopes, np.eye(len(self.squares)))

    def freedom(self, most: int, share: float) -> float:
        """From the pooled model's number of coefficients at a share of 0 to the `most` at 1."""
        return len(self.lags) + share * (most - len(self.lags))


class _Augmented:
    """A source that has no d x d matrix, with the invented observations."""

    shares_reads = False

    def __init__(self, prior: Prior, weights: Array) -> None:
        self.prior, self.sample, self.n = prior, prior.source.sample, prior.source.n
        self.weights = weights.reshape(self.sample.dims)

    def cross(self, groups: Groups, lag: int, mode: int, weights: Sequence[Array]) -> Array:
        result = self.prior.source.cross(groups, lag, mode, weights)
        for left, rows in groups:
            for row in range(rows.start, rows.stop):
                diagonal = np.moveaxis(self.weights, mode, 0)
                for stack in reversed(weights):
                    diagonal = diagonal @ stack[row].diagonal()
                result[row] += np.diag(self.prior.products(left, lag) * diagonal)
        return result
