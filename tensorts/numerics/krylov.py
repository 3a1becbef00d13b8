"""Eigenpairs and solutions of a symmetric matrix that is known only by its products."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tensorts.support.typing import Array

Operator = Callable[[Array], Array]

#: A Ritz pair counts once its residual is below this share of its value.
SETTLED = 0.05


def outlying_pairs(
    multiply: Operator, known: Array, stops: Sequence[int], rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """By Lanczos's method, the eigenvalues that stand apart from 1, and their vectors as rows.

    It yields those that have settled after each number of steps in `stops`. The orthonormal
    rows of `known` span eigenvectors that are left out.
    """
    basis, vector = known, _beyond(known, rng.standard_normal(size=(known.shape[1],)))
    diagonal, lengths = [], [float(np.linalg.norm(vector))]
    for stop in stops:
        filled, stop = len(basis), min(len(known) + stop, len(vector))
        basis = np.vstack([basis, np.empty((stop - filled, len(vector)))])
        while filled < stop and lengths[-1] > 1e-10:
            basis[filled] = vector / lengths[-1]
            product = multiply(basis[filled])
            diagonal.append(product @ basis[filled])
            filled += 1
            vector = _beyond(basis[:filled], product)
            lengths.append(float(np.linalg.norm(vector)))
        values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(lengths[1:-1], -1))
        scale = np.minimum(np.abs(values - 1), np.abs(values))
        settled = lengths[-1] * np.abs(vectors[-1]) < SETTLED * scale
        yield values[settled], vectors[:, settled].T @ basis[len(known) : filled]
        if filled < stop or filled == len(vector):
            return


def _beyond(basis: Array, vector: Array) -> Array:
    for _ in range(2):  # Once leaves rounding error along the basis.
        vector = vector - (basis @ vector) @ basis
    return vector


def solve(multiply: Operator, right: Array, tol: float) -> Array | None:
    """By conjugate gradients, to `tol` of the first residual; None if that is not reached."""
    from scipy.sparse.linalg import LinearOperator, cg

    operator = LinearOperator((len(right),) * 2, multiply, dtype=np.float64)
    solution, failed = cg(operator, right, rtol=tol, maxiter=300)
    return None if failed else solution
