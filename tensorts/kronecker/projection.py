"""The projection estimator (Li and Xiao, section 3.3): Kronecker products nearest a VAR."""

import math
from collections.abc import Sequence

import numpy as np

from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import contract_around, outer_rows, rearrange, squared_norm
from tensorts.numerics.moments import Moments, Source
from tensorts.support.random import Stream
from tensorts.support.typing import Array, Dims

CP_SWEEPS = 99
CP_TOLERANCE = 1e-6


def cp_decompose(tensor: Array, start: Sequence[Array]) -> tuple[list[Array], bool]:
    """CP by alternating least squares; each factor has one row per component.

    This takes the steps of tensorly's parafac. It is written out because importing tensorly
    takes longer than a whole fit.
    """
    factors, total, error = list(start), squared_norm(tensor), math.inf
    for _ in range(CP_SWEEPS):
        for mode in range(len(factors)):
            gram = math.prod(f @ f.T for k, f in enumerate(factors) if k != mode)
            before, after = outer_rows(factors[:mode]), outer_rows(factors[mode + 1 :])
            cross = contract_around(tensor, before, after, tensor.shape[mode])
            factors[mode] = linalg.solve(cross.T, np.asarray(gram)).T
        previous, error = error, math.sqrt(max(total - np.vdot(cross, factors[-1]), 0))
        if abs(previous - error) <= CP_TOLERANCE * math.sqrt(total):
            return factors, True
    return factors, False


def nearest_kronecker(matrix: Array, sizes: tuple[int, int], count: int) -> list[list[Array]]:
    """Pairs (B, C) whose sum of ``np.kron(B, C)`` is nearest `matrix` (Van Loan and Pitsianis).

    The rearranged matrix is indexed as R indexes it, so that the SVD picks R's signs.
    """
    u, values, vt = np.linalg.svd(rearrange(matrix.T, sizes), full_matrices=False)
    return [
        [u[:, r].reshape(sizes[0], -1).T, values[r] * vt[r].reshape(sizes[1], -1).T]
        for r in range(count)
    ]


def _project_lag(
    matrix: Array, dims: Dims, count: int, stream: Stream
) -> tuple[list[list[Array]], bool]:
    if len(dims) == 1:
        return [[matrix]] * count, True
    if len(dims) == 2:
        return nearest_kronecker(matrix, (dims[0], dims[1]), count), True
    start = [np.moveaxis(stream.normal(d, d, count), -1, 0).reshape(count, -1) for d in dims]
    factors, converged = cp_decompose(rearrange(matrix, dims), start)
    return [[f[r].reshape(d, d) for f, d in zip(factors, dims)] for r in range(count)], converged


def project(
    var: Array, dims: Dims, counts: Sequence[int], stream: Stream, at: Sequence[int] | None = None
) -> tuple[Terms, bool]:
    """Project a VAR `at` those lags, by default all; say whether every decomposition converged."""
    at = range(1, len(counts) + 1) if at is None else at
    matrices = dict(zip(at, np.split(var, len(at), axis=1)))
    lags = [
        _project_lag(matrices[lag], dims, count, stream) if count else ([], True)
        for lag, count in enumerate(counts, 1)
    ]
    terms = Terms.from_nested([lag for lag, _ in lags], dims)
    return terms.normalised(), all(converged for _, converged in lags)


def as_regression(source: Source, var: Array, lags: Sequence[int]) -> Moments:
    """Moments whose least squares is the projection: white lags, and `var` times them.

    White noise of variance 1 is added, which moves no optimum, and puts the distances between
    optima on the scale of a log-likelihood.
    """
    eye = np.eye(var.shape[1])
    gram = np.block([[var @ var.T + eye[: len(var), : len(var)], var], [var.T, eye]])
    return Moments.given(source.sample, lags, source.n * gram, source.n)


def unit_first(pair: Sequence[Array]) -> list[Array]:
    """The same Kronecker product, with a first matrix of spectral norm 1."""
    norm = linalg.spectral_norm(pair[0]) or 1.0
    return [pair[0] / norm, pair[1] * norm]
