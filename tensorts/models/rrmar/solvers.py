"""Alternating solvers for ``X[t] = A1 X[t-1] A2' + E[t]``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tensorts.kronecker.sweeps.alternation import Solver, rescale
from tensorts.kronecker.sweeps.equations import (
    Equations,
    precision,
    singular_noise,
    unit_covariances,
)
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import kron_distance, squared_norm
from tensorts.numerics.moments import Source
from tensorts.support.typing import Array, Dims


@dataclass(frozen=True)
class Solution:
    matrices: list[Array]
    covariances: list[Array] | None
    sweeps: int
    converged: bool

    @property
    def terms(self) -> Terms:
        return one_term(self.matrices)


def one_term(matrices: Sequence[Array]) -> Terms:
    return Terms([np.array(matrix)[None] for matrix in matrices], [1])


def unrestricted(
    source: Source, start: Sequence[Array], noise: list[Array] | None, max_sweeps: int, tol: float
) -> Solution:
    """Least squares, or with starting `noise` maximum likelihood (Chen, Xiao and Yang)."""
    equations = Equations(source, one_term(start))
    matrices, sweeps, change = equations.terms.term(0), 0, math.inf
    while sweeps < max_sweeps and change >= tol:
        before = [matrix.copy() for matrix in matrices]
        precisions = noise and [precision(m, source, k) for k, m in enumerate(noise)]
        for mode in (1, 0):
            matrices[mode][:] = linalg.solve(*equations.normal(0, mode, precisions))
        rescale(equations.terms.stacks)
        sweeps, change = sweeps + 1, kron_distance(matrices, before)
        if noise and precisions:
            previous, noise = noise, _update_noise(equations, precisions)
            moved = kron_distance(noise, previous)
            # This change is in the data's units: in large ones only rounding error remains.
            if moved > 1e-13 * math.sqrt(squared_norm(noise[0]) * squared_norm(noise[1])):
                change = max(change, moved)
    return Solution(matrices, noise, sweeps, change < tol)


def _update_noise(equations: Equations, precisions: list[Array]) -> list[Array]:
    source = equations.source
    columns = equations.covariance(1, precisions, len(source.sample))
    precisions = [precisions[0], precision(columns, source, 1)]
    rows = equations.covariance(0, precisions, len(source.sample))
    precision(rows, source, 0)
    return unit_covariances([rows, columns])


def reduced_rank(
    source: Source,
    start: Sequence[Array],
    noise: list[Array] | None,
    ranks: Dims,
    max_sweeps: int,
    tol: float,
    solve: Solver = linalg.solve,
) -> Solution:
    """Alternate reduced-rank regressions (Xiao, Han, Chen and Liu).

    Least squares keeps the leading principal components of the fitted values. Maximum
    likelihood, asked for by a starting `noise`, keeps the leading canonical variates.
    """
    equations = Equations(source, one_term(start))
    matrices, sample = equations.terms.term(0), source.sample
    noise = noise and list(noise)
    precisions = noise and [precision(m, source, k) for k, m in enumerate(noise)]
    tol *= math.hypot(*sample.dims)
    sweeps, change = 0, math.inf
    while sweeps < max_sweeps and change >= tol:
        squares = 0.0
        for mode, rank in enumerate(ranks):
            cross, gram = equations.normal(0, mode, precisions)
            full = solve(cross, gram)
            if noise and precisions:
                total = equations.response_scatter(mode, precisions)
                _, vectors, info = lapack.dsygv(full.dot(cross.T), total)
                if info:
                    raise singular_noise(total, source, mode)
                kept = vectors[:, -rank:]
                new = total.dot(kept).dot(kept.T.dot(full))
                scatter = total - new.dot(cross.T)
                noise[mode] = (scatter + scatter.T) / (2 * len(sample) * sample.dims[1 - mode])
                precisions[mode] = precision(noise[mode], source, mode)
            else:
                kept = lapack.dsyev(full.dot(cross.T))[1][:, -rank:]
                new = kept.dot(kept.T.dot(full))
            if mode == 0:
                new /= linalg.spectral_norm(new) or 1.0
            squares += squared_norm(new - matrices[mode])
            matrices[mode][:] = new
        sweeps, change = sweeps + 1, math.sqrt(squares)
    return Solution(matrices, noise and unit_covariances(noise), sweeps, change < tol)
