"""What tensorTS 1.0.2 returns where it is wrong; numbered as in docs/from-r.md."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from tensorts.kronecker.projection import nearest_kronecker, unit_first
from tensorts.numerics import linalg
from tensorts.numerics.algebra import r_order
from tensorts.support.typing import Array, Dims


def misread_projection(var: Array, dims: Dims) -> list[Array]:
    """Defect 6: the VAR matrix read as kron(A1, A2'), where it is kron(A2, A1)."""
    first, second = unit_first(nearest_kronecker(r_order(var, dims), (dims[0], dims[1]), 1)[0])
    return [first, second.T]


def unpenalised_bic(squares: float, n_numbers: int) -> float:
    """Defect 5."""
    return n_numbers * math.log(squares / n_numbers) if squares > 0 else -math.inf


def likelihood_covariance(
    matrices: Sequence[Array], ranks: Dims, noise: Sequence[Array], bread: Array, condition: Array
) -> Array:
    """Defect 10: oblique projectors of the scores, not transposed on the right-hand side."""
    lefts, rights, start = [], [], 0
    for matrix, rank, covariance in zip(matrices, ranks, noise):
        size, weight = len(matrix), np.linalg.inv(covariance)
        # Up to a scalar, this matrix's block of the bread is kron(regressors, weight).
        regressors = bread[start : start + size**2 : size, start : start + size**2 : size]
        u, _, vt = np.linalg.svd(matrix)
        rows, columns = _oblique(u[:, :rank], weight), _oblique(vt[:rank].T, regressors)
        eye = np.eye(size)
        lefts.append(np.kron(eye, rows) + np.kron(columns, eye - rows))
        rights.append(np.kron(eye, rows) + np.kron(columns.T, eye - rows))
        start += size**2
    meat = scipy.linalg.block_diag(*lefts) @ bread @ scipy.linalg.block_diag(*rights)
    split = len(lefts[0])
    meat[split:, :split] = meat[:split, split:].T
    inverse = linalg.solve(np.eye(len(bread)), bread + condition @ condition.T)
    return inverse @ meat @ inverse


def _oblique(basis: Array, weight: Array) -> Array:
    return weight @ basis @ np.linalg.solve(basis.T @ weight @ basis, basis.T)
