"""Standard errors by Theorems 1 and 2 of Li and Xiao.

Parameters run by lag, term and mode, each matrix in R's vec order. Every block of
``sum_t W_t Omega W_t'`` is a contraction of Omega with the lag moments, so no Jacobian W_t
is formed.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tensorts.kronecker.terms import Nested, Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import axis_product, flat, kron, mode_gram, transform
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Sample
from tensorts.numerics.sandwich import sandwich, standard_errors
from tensorts.support import limits
from tensorts.support.typing import Array, Dims

#: The lag moments: ``sum_t vec(X[t - i]) vec(X[t - j])'`` for lags i and j.
LagMoments = Callable[[int, int], Array]


class Design(NamedTuple):
    """The regressors of one matrix: the frames at `lag` times `matrices` in the other modes."""

    lag: int
    mode: int
    matrices: Sequence[Array]


def designs(terms: Terms) -> list[Design]:
    modes = range(len(terms.dims))
    return [Design(lag, k, terms.term(a)) for a, lag in enumerate(terms.lags) for k in modes]


def working_numbers(terms: Terms) -> int:
    """How many numbers the exact covariance holds at once."""
    size = sum(stack.size for stack in terms.stacks)
    return 6 * size**2 + (len(terms.active) ** 2 + 6) * terms.cells**2


def require_room(terms: Terms) -> None:
    """Refuse a covariance that passes the memory limit, itself or by its working arrays."""
    size = sum(stack.size for stack in terms.stacks)
    limits.require(f"cov ({size} x {size}), from which the standard errors come,", size**2)
    limits.require(
        f"computing cov ({size} x {size}) and the standard errors", working_numbers(terms)
    )


def _pair_rows(tensor: Array, dims: Dims, left: int, right: int) -> Array:
    """A d x d tensor with one row for each index pair along the modes `left` and `right`."""
    front = (left, len(dims) + right)
    axes = [*front, *(axis for axis in range(2 * len(dims)) if axis not in front)]
    return tensor.reshape(dims + dims).transpose(axes).reshape(dims[left] * dims[right], -1)


def information(
    moments: LagMoments, regressors: Sequence[Design], weights: Sequence[Array], dims: Dims
) -> list[Array]:
    """``sum_t W_t Omega W_t'`` for each d x d matrix Omega in `weights`."""
    edges = np.cumsum([0, *(dims[design.mode] ** 2 for design in regressors)])
    results = [np.empty((edges[-1], edges[-1])) for _ in weights]
    for modes in itertools.combinations_with_replacement(range(len(dims)), 2):
        paired = [_pair_rows(weight, dims, *modes) for weight in weights]
        m, n = (dims[mode] for mode in modes)
        for (a, left), (b, right) in itertools.product(enumerate(regressors), repeat=2):
            if (left.mode, right.mode) != modes or (left.mode == right.mode and a > b):
                continue
            tensor = moments(left.lag, right.lag).reshape(dims + dims)
            tensor = transform(tensor, left.matrices, left.mode, first_axis=0)
            tensor = transform(tensor, right.matrices, right.mode, first_axis=len(dims))
            products = _pair_rows(tensor, dims, *modes)
            rows, columns = slice(edges[a], edges[a + 1]), slice(edges[b], edges[b + 1])
            for result, weight in zip(results, paired):
                block = (products @ weight.T).reshape(m, n, m, n).transpose(0, 2, 1, 3)
                result[rows, columns] = block.reshape(m * m, n * n)
                result[columns, rows] = result[rows, columns].T
    return results


def bread_and_meat(
    moments: LagMoments, regressors: Sequence[Design], noise: Array | list[Array], dims: Dims
) -> tuple[Array, Array | None]:
    """Theorem 1 for a d x d `noise` covariance; Theorem 2, whose two parts agree, for a list."""
    if isinstance(noise, list):
        weight = kron([np.linalg.inv(matrix) for matrix in noise])
        return information(moments, regressors, [weight], dims)[0], None
    bread, meat = information(moments, regressors, [np.eye(len(noise)), noise], dims)
    return bread, meat


def place(terms: Terms, mode: int, entries: dict[int, Array]) -> Array:
    """A parameter vector that is zero but for the given terms' matrices for `mode`."""
    edges = np.cumsum([0, *(size**2 for size in terms.dims)])
    vector = np.zeros((len(terms.lags), edges[-1]))
    for term, matrix in entries.items():
        vector[term, edges[mode] : edges[mode + 1]] = matrix.T.ravel()
    return vector.ravel()


def side_conditions(terms: Terms) -> Array:
    """Gradients of the unit norms and, with two modes, of the terms' orthogonality."""
    columns = [
        place(terms, mode, {term: matrix})
        for mode, stack in enumerate(terms.stacks[:-1])
        for term, matrix in enumerate(stack)
    ]
    if len(terms.dims) == 2:
        columns += [
            place(terms, mode, {a: stack[b], b: stack[a]})
            for rows in terms.by_lag()
            for a, b in itertools.combinations(rows, 2)
            for mode, stack in enumerate(terms.stacks)
        ]
    return np.reshape(columns, (len(columns), sum(s.size for s in terms.stacks))).T


def covariance(moments: LagMoments, terms: Terms, noise: Array | list[Array]) -> Array:
    """The covariance of the estimates, already divided by the sample size."""
    if not terms.lags:
        return np.empty((0, 0))
    bread, meat = bread_and_meat(moments, designs(terms), noise, terms.dims)
    return sandwich(bread, meat, side_conditions(terms))


def aligned_errors(cov: Array, terms: Terms) -> Nested:
    """Standard errors, nested like the coefficients."""
    return aligned(standard_errors(cov), terms)


def aligned(entries: Array, terms: Terms) -> Nested:
    """One number per parameter, nested like the coefficients."""
    edges = np.cumsum([size**2 for size in terms.dims])
    parts = np.split(entries.reshape(-1, edges[-1]), edges[:-1], axis=1)
    stacks = [p.reshape(-1, d, d).transpose(0, 2, 1) for p, d in zip(parts, terms.dims)]
    return Terms(stacks, terms.counts).nested()


def efficient_residuals(
    sample: Sample, terms: Terms, errors: Array, weight: Array, basis: Array | None = None
) -> Array:
    """`errors` after one Gauss-Newton step under `weight`, within the columns of any `basis`."""
    if not terms.lags:
        return errors
    require_room(terms)
    regressors, first = designs(terms), len(sample) - len(errors)
    moments = Moments(sample, terms.active, first)
    curvature = information(moments.block, regressors, [weight], terms.dims)[0]
    weighted = (flat(errors) @ weight).reshape(errors.shape)

    def frames(design: Design) -> Array:
        past = sample.read(first - design.lag, len(sample) - design.lag)
        return transform(past, design.matrices, design.mode)

    score = np.concatenate([mode_gram(frames(d), weighted, d.mode).ravel() for d in regressors])
    basis = np.eye(len(score)) if basis is None else basis
    step = basis @ linalg.solve((score @ basis)[None], basis.T @ curvature @ basis)[0]
    edges = np.cumsum([terms.dims[design.mode] ** 2 for design in regressors])
    for design, entries in zip(regressors, np.split(step, edges)):
        change = entries.reshape(terms.dims[design.mode], -1).T
        errors = errors - axis_product(frames(design), change, design.mode + 1)
    return errors
