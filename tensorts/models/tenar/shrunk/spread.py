"""How much a shrunk estimate follows the noise: its degrees of freedom and its sampling spread.

The spread is that of the first-order change of the estimate, the pooled target's included, with
the strength and the regressors held fixed. It says nothing of the bias.
"""

from collections.abc import Sequence

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.kronecker.shrinkage.prior import TOTAL, Prior
from tensorts.kronecker.terms import Terms, free_parameters
from tensorts.numerics import linalg
from tensorts.numerics.algebra import kron
from tensorts.numerics.moments import Source, as_moments
from tensorts.numerics.sandwich import sandwich
from tensorts.support.typing import Array


def _mode_gram(source: Source, terms: Terms, mode: int, precisions: Sequence[Array]) -> Array:
    """Of the regressors of all terms' matrices for `mode`."""
    groups = [(lag, slice(r.start, r.stop)) for lag, r in enumerate(terms.by_lag(), 1) if r]
    others = [(s, p) for k, (s, p) in enumerate(zip(terms.stacks, precisions)) if k != mode]
    columns = [
        source.cross(groups, lag, mode, [s.mT @ (p @ s[term]) for s, p in others])
        for term, lag in enumerate(terms.lags)
    ]
    return np.hstack([np.vstack(list(column)) for column in columns])


def term_freedom(
    prior: Prior, strength: float, added: Source, terms: Terms, noise: Sequence[Array] | None
) -> float:
    """The share that is free is the trace of each mode's ridge regression, over its size."""
    if strength >= TOTAL:
        return float(len(prior.lags))
    precisions = [np.linalg.inv(m) for m in noise or map(np.eye, terms.dims)]
    trace = 0.0
    for mode, size in enumerate(terms.dims):
        grams = (_mode_gram(source, terms, mode, precisions) for source in (prior.source, added))
        trace += size * float(linalg.solve(*grams).trace())
    share = trace / sum(stack.size for stack in terms.stacks)
    return prior.freedom(free_parameters(terms.dims, terms.counts), share)


def term_covariance(
    prior: Prior, strength: float, terms: Terms, noise: Array | list[Array]
) -> Array:
    """Laid out as in `inference`. A list for `noise` asks for the likelihood's weights."""
    dims, eye = terms.dims, np.eye(terms.cells)
    weight, weights = eye, [noise] * 3
    if isinstance(noise, list):
        weight = kron([np.linalg.inv(matrix) for matrix in noise])
        weights = [weight, eye, kron(noise)]
    # A pooled slope is a matrix of the first mode, confined to the multiples of I.
    own = [inference.Design(lag, 0, list(map(np.eye, dims))) for lag in prior.lags]
    slopes = np.kron(np.eye(len(own)), np.eye(dims[0]).reshape(-1, 1))
    designs, size = inference.designs(terms) + own, sum(stack.size for stack in terms.stacks)
    blocks = as_moments(prior.source, ()).block
    penalty = min(strength, TOTAL) * np.diag(prior.squares)

    def invented(left: int, right: int) -> Array:
        return penalty * (left == right)

    data, scores, shared, target = inference.information(
        blocks, designs, [weight, *map(np.asarray, weights)], dims
    )
    extra = inference.information(invented, designs, [weight], dims)[0]
    pull = extra[:size, size:] @ slopes @ linalg.pseudo_inverse(prior.gram) @ slopes.T
    mixed = pull @ shared[size:, :size]
    meat = scores[:size, :size] + mixed + mixed.T + pull @ target[size:, size:] @ pull.T
    return sandwich((data + extra)[:size, :size], meat, inference.side_conditions(terms))
