"""The papers' formulas, written with full matrices, to check the package's own results.

Nothing here calls tensorts' numerics, so an error there cannot be repeated here. Frames are
rows, and every vec is in R's order.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import scipy.linalg

from tensorts.kronecker.terms import Nested
from tensorts.support.typing import Array, Dims


def vec(matrix: Array) -> Array:
    return matrix.ravel(order="F")


def rows_of(frames: Array) -> Array:
    return np.asarray(frames, dtype=np.float64).reshape(len(frames), -1, order="F")


def kron(term: Sequence[Array]) -> Array:
    return reduce(np.kron, term[::-1])


def var_matrix(A: Nested, cells: int) -> Array:
    """``[Phi_1, ..., Phi_P]``."""
    return np.hstack([sum(map(kron, lag), np.zeros((cells, cells))) for lag in A])


def spectral_radius(phi: Array) -> float:
    companion = np.vstack([phi, np.eye(phi.shape[1] - len(phi), phi.shape[1])])
    return float(np.abs(np.linalg.eigvals(companion)).max())


def lagged(frames: Array, order: int) -> Array:
    """For each time from `order` on, the frames at lags 1 to `order` in one row."""
    return np.hstack([rows_of(frames[order - lag : -lag]) for lag in range(1, order + 1)])


def residuals(frames: Array, phi: Array) -> Array:
    order = phi.shape[1] // len(phi)
    return rows_of(frames[order:]) - lagged(frames, order) @ phi.T


def least_squares_var(frames: Array, order: int) -> Array:
    design = lagged(frames, order)
    scale = np.linalg.norm(design, axis=0)
    return np.linalg.lstsq(design / scale, rows_of(frames[order:]))[0].T / scale


def nearest_terms(phi: Array, dims: Dims, counts: Sequence[int]) -> Nested:
    """The nearest sums of Kronecker products, in the form of Li and Xiao's Proposition 1."""
    (m, n), result = dims, []
    for part, count in zip(np.split(phi, len(counts), axis=1), counts):
        pairs = np.einsum("kilj->ijkl", part.reshape(n, m, n, m)).reshape(m * m, n * n)
        u, values, vt = np.linalg.svd(pairs, full_matrices=False)
        result.append(
            [[u[:, r].reshape(m, m), values[r] * vt[r].reshape(n, n)] for r in range(count)]
        )
    return result


def _derivative(frames: Array, term: Sequence[Array], mode: int) -> Array:
    """Of each frame's image under `term`, by the vec of its matrix for `mode`."""
    for k, matrix in enumerate(term):
        if k != mode:
            frames = np.moveaxis(np.tensordot(frames, matrix, (k + 1, 1)), -1, k + 1)
    size = len(term[mode])
    slopes = np.einsum("t...j,ab->t...abj", np.moveaxis(frames, mode + 1, -1), np.eye(size))
    return np.moveaxis(slopes, -3, mode + 1).reshape(len(frames), -1, size**2, order="F")


def jacobians(frames: Array, A: Nested) -> Iterator[Array]:
    """In blocks of times, the derivative of the fitted frame by all coefficients."""
    width = sum(matrix.size for lag in A for term in lag for matrix in term)
    step = max(2**21 // (frames[0].size * width), 1)
    for start in range(len(A), len(frames), step):
        times = np.arange(start, min(start + step, len(frames)))
        parts = [
            _derivative(frames[times - lag], term, mode)
            for lag, terms in enumerate(A, 1)
            for term in terms
            for mode in range(len(term))
        ]
        yield np.concatenate(parts, axis=2)


def information(frames: Array, A: Nested, weight: Array) -> Array:
    """The sum over time of ``J' weight J``."""
    return np.sum([np.tensordot(j, weight @ j, ([0, 1], [0, 1])) for j in jacobians(frames, A)], 0)


def side_conditions(A: Nested) -> Array:
    """Rows of gradients: of the unit norms and, with two modes, of the orthogonality."""
    keys = [
        (i, r, k) for i, lag in enumerate(A) for r, term in enumerate(lag) for k in range(len(term))
    ]

    def gradient(lag: int, mode: int, a: int, b: int) -> Array:
        """Of the inner product of two terms' matrices."""
        other = {(lag, a, mode): A[lag][b][mode], (lag, b, mode): A[lag][a][mode]}
        return np.concatenate([vec(other.get((i, r, k), 0 * A[i][r][k])) for i, r, k in keys])

    rows = [gradient(i, k, r, r) for i, r, k in keys if k < len(A[i][r]) - 1]
    rows += [gradient(i, k, r, b) for i, r, k in keys if len(A[i][r]) == 2 for b in range(r)]
    return np.reshape(rows, (len(rows), sum(A[i][r][k].size for i, r, k in keys)))


def rank_conditions(pair: Sequence[Array], ranks: Dims) -> Array:
    """Rows of gradients that keep the ranks: a change has no part between the null spaces."""
    blocks = []
    for matrix, rank in zip(pair, ranks):
        u, _, vt = np.linalg.svd(matrix)
        blocks.append(np.kron(vt[rank:], u[:, rank:].T))
    return scipy.linalg.block_diag(*blocks)


def constrained_inverse(matrix: Array, conditions: Array) -> Array:
    """The inverse of `matrix` on the directions that `conditions` leave free."""
    scale = matrix.diagonal() ** -0.5
    free = scale[:, None] * np.linalg.qr((conditions * scale).T, "complete").Q[:, len(conditions) :]
    return free @ np.linalg.solve(free.T @ matrix @ free, free.T)


def weight_of(noise: Array | list[Array]) -> Array:
    """The identity for least squares; for a likelihood, whose `noise` is a list, the precision."""
    return (
        kron([np.linalg.inv(m) for m in noise]) if isinstance(noise, list) else np.eye(len(noise))
    )


def covariance(frames: Array, A: Nested, noise: Array | list[Array], conditions: Array) -> Array:
    """Theorems 1 and 2 of Li and Xiao."""
    inverse = constrained_inverse(information(frames, A, weight_of(noise)), conditions)
    return inverse if isinstance(noise, list) else inverse @ information(frames, A, noise) @ inverse


def _vector_slopes(matrix: Array, rank: int) -> tuple[Array, Array]:
    """The derivatives of the leading left and right singular vectors by vec(matrix)."""
    u, values, vt = np.linalg.svd(matrix)
    values[rank:], size = 0, len(matrix)
    gaps = values[:rank] ** 2 - values[:, None] ** 2
    np.fill_diagonal(gaps, np.inf)
    changes = u.T @ np.eye(size**2).reshape(-1, size, size, order="F") @ vt.T

    def slopes(vectors: Array, change: Array) -> Array:
        product = change * values
        return rows_of(vectors @ ((product + product.mT)[..., :rank] / gaps)).T

    return slopes(u, changes), slopes(vt.T, changes.mT)


def rank_covariances(
    pair: list[Array],
    ranks: Dims,
    noise: Array | list[Array],
    rotations: Sequence[Array | None] = (None,) * 4,
    mpower: int = 100,
) -> dict[str, Array]:
    """The fields of `matAR_RR_se`."""
    (m, n), phi = map(len, pair), kron(pair)
    moments = first = kron(noise) if isinstance(noise, list) else noise
    for _ in range(mpower):
        moments = first + phi @ moments @ phi.T
    # Frames whose products sum to those moments; the last of a series is never a regressor.
    scale = np.sqrt(moments.diagonal())
    values, vectors = np.linalg.eigh(moments / np.outer(scale, scale))
    roots = np.vstack([(vectors * np.sqrt(values.clip(0))).T * scale, np.zeros(m * n)])
    conditions = np.vstack([side_conditions([[pair]]), rank_conditions(pair, ranks)])
    total = covariance(roots.reshape(-1, m, n, order="F"), [[pair]], noise, conditions)
    order = np.r_[: m * m, m * m + vec(np.arange(n * n).reshape(n, n))].astype(int)
    fields = {"Sigma": total[np.ix_(order, order)]}
    for k, block in enumerate((total[: m * m, : m * m], total[m * m :, m * m :])):
        for side, slopes, turn in zip("uv", _vector_slopes(pair[k], ranks[k]), rotations[2 * k :]):
            if turn is not None:
                slopes = np.kron(np.transpose(turn), np.eye(len(pair[k]))) @ slopes
            fields[f"Theta{k + 1}.{side}"] = slopes @ block @ slopes.T
    return fields
