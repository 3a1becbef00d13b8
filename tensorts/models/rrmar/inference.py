"""Asymptotic covariances of reduced-rank estimates and of their singular vectors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg

from tensorts.fits.result import Result
from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Terms
from tensorts.models.rrmar import r_defects
from tensorts.models.rrmar.solvers import one_term
from tensorts.numerics import linalg
from tensorts.numerics.algebra import c_order, kron, transform
from tensorts.numerics.sandwich import sandwich
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Dims

MPOWER = 100


def matAR_RR_se(
    A1: Any,
    A2: Any,
    k1: int,
    k2: int,
    method: str,
    Sigma_e: Any = None,
    Sigma1: Any = None,
    Sigma2: Any = None,
    RU1: Any = None,
    RV1: Any = None,
    RU2: Any = None,
    RV2: Any = None,
    mpower: int = MPOWER,
    *,
    r_compat: bool = False,
) -> Result:
    """Asymptotic covariances in the reduced-rank matrix autoregression.

    Parameters
    ----------
    A1, A2 : array_like
        The coefficient matrices.
    k1, k2 : int
        Their ranks.
    method : {"RRLSE", "RRMLE"}
        The estimator.
    Sigma_e : array_like, optional
        For RRLSE, the covariance of the noise in R's vec order.
    Sigma1, Sigma2 : array_like, optional
        For RRMLE, the row and column covariances of the noise.
    RU1, RV1, RU2, RV2 : array_like, optional
        Rotations: ``Theta1.u`` then refers to ``U1 @ RU1``, and so on.
    mpower : int
        The covariance of the series sums its moving-average form up to this power.
    r_compat : bool
        Reproduce the defects of tensorTS 1.0.2.

    Returns
    -------
    Result
        ``Sigma``, for (vec A1, vec A2') with the Frobenius norm of A1 held fixed, and
        ``Theta1.u``, ``Theta1.v``, ``Theta2.u``, ``Theta2.v``, for the vecs of the leading
        singular vectors. Divide by T for a sample of that length.

    Examples
    --------
    >>> import numpy as np, tensorts as ts
    >>> A1, A2 = np.diag([0.8, 0.6, 0.0]), np.diag([0.9, 0.0])
    >>> ts.matAR_RR_se(A1, A2, 2, 1, "RRLSE", Sigma_e=np.eye(6)).Theta1_u.shape
    (6, 6)
    """
    matrices = [checks.square(A1, "A1"), checks.square(A2, "A2")]
    dims = (len(matrices[0]), len(matrices[1]))
    ranks = check_ranks(k1, k2, dims)
    for k, (matrix, rank) in enumerate(zip(matrices, ranks), 1):
        if (actual := np.linalg.matrix_rank(matrix)) < rank:
            raise InputError(f"k{k} is {rank}, but A{k} has rank {actual}")
    noise: Array | list[Array]
    if checks.choice(method, "method", ("RRLSE", "RRMLE")) == "RRLSE":
        if Sigma_e is None:
            raise InputError("Sigma_e, the covariance of the noise, is needed for RRLSE")
        size = dims[0] * dims[1]
        noise = c_order(checks.covariance(Sigma_e, "Sigma_e", size, singular_ok=True), dims)
    elif Sigma1 is None or Sigma2 is None:
        raise InputError("Sigma1 and Sigma2, the row and column covariances, are needed for RRMLE")
    else:
        noise = [
            checks.covariance(Sigma1, "Sigma1", dims[0]),
            checks.covariance(Sigma2, "Sigma2", dims[1]),
        ]
    given = zip(("RU1", "RV1", "RU2", "RV2"), (RU1, RV1, RU2, RV2), np.repeat(ranks, 2).tolist())
    rotations = [None if value is None else checks.square(value, n, k) for n, value, k in given]
    mpower = checks.count(mpower, "mpower", 0)
    if checks.flag(r_compat, "r_compat"):  # Defect 9.
        rotations, mpower = [None] * 4, MPOWER
    with single_threaded(dims[0] * dims[1] <= 512):
        return covariances(matrices, ranks, noise, r_compat, rotations, mpower)


def check_ranks(k1: Any, k2: Any, dims: Dims) -> Dims:
    if k1 is None or k2 is None:
        raise InputError("k1 and k2, the ranks of A1 and A2, are needed for RRLSE and RRMLE")
    return checks.count(k1, "k1", 1, dims[0]), checks.count(k2, "k2", 1, dims[1])


def series_covariance(matrices: Sequence[Array], noise: Array, mpower: int) -> Array:
    """The sum of ``B^i noise B^i'`` for i up to `mpower`, doubling the range at each step."""
    dims = tuple(map(len, matrices))

    def spread(tensor: Array, factors: Sequence[Array]) -> Array:
        return transform(tensor, [*factors, *factors], first_axis=0)

    first = noise.reshape(dims + dims)
    total, powers = first, list(matrices)
    for bit in f"{mpower + 1:b}"[1:]:
        total, powers = total + spread(total, powers), [power @ power for power in powers]
        if bit == "1":
            total, powers = first + spread(total, matrices), list(map(np.dot, powers, matrices))
        # Only the product of the two powers matters: keep either from overflowing alone.
        norm = float(np.linalg.norm(powers[0])) or 1.0
        powers = [powers[0] / norm, powers[1] * norm]
    return total.reshape(noise.shape)


def tangent_basis(matrices: Sequence[Array], ranks: Dims) -> Array:
    """How matrices of these ranks can move: the vecs of u_i v_j' with i or j below the rank."""
    blocks = []
    for matrix, rank in zip(matrices, ranks):
        units = linalg.balancing(matrix)  # The SVD would lose a row that is in small units.
        u, _, vt = np.linalg.svd(matrix * units / units[:, None])
        u, vt = u * units[:, None], vt / units
        blocks.append(np.hstack([np.kron(vt[:rank].T, u), np.kron(vt[rank:].T, u[:, :rank])]))
    return scipy.linalg.block_diag(*blocks)


def transposing_order(size: int) -> Any:
    """The positions in vec(A) of the entries of vec(A')."""
    return np.arange(size**2).reshape(size, size).T.ravel()


def reported_order(dims: Dims) -> Any:
    """The index that turns a matrix for (vec A1, vec A2) into one for (vec A1, vec A2')."""
    order = np.concatenate([np.arange(dims[0] ** 2), dims[0] ** 2 + transposing_order(dims[1])])
    return np.ix_(order, order)


def _vector_jacobian(matrix: Array, vectors: Array, values: Array, rank: int) -> Array:
    """The derivative of the leading eigenvectors of A A', which are `vectors`, by vec(A)."""
    squares = np.where(np.arange(len(values)) < rank, values**2, 0.0)
    rows = []
    for j in range(rank):
        gaps = np.delete(squares[j] - squares, j)
        if (np.abs(gaps) <= 1e-12 * squares[0]).any():
            warn("tied singular values leave their vectors unidentified; the covariances are NaN")
            return np.full((rank * len(values), matrix.size), np.nan)
        others = np.delete(vectors, j, axis=1)
        resolvent, vector = (others / gaps) @ others.T, vectors[:, j]
        rows.append(np.kron(vector @ matrix, resolvent) + np.kron(resolvent @ matrix, vector))
    return np.vstack(rows)


def entry_covariance(
    terms: Terms, ranks: Dims, noise: Array | list[Array], r_compat: bool, mpower: int = MPOWER
) -> Array:
    """The unrestricted model's sandwich, confined to the tangent space of the rank constraints."""
    matrices = terms.term(0)
    inference.require_room(terms)
    if (radius := terms.spectral_radius()) >= 1:
        warn(
            f"the model is explosive (spectral radius {radius:.4g}), but these standard errors "
            "assume stationarity; difference the series"
        )
    moments = series_covariance(matrices, kron(noise) if isinstance(noise, list) else noise, mpower)
    regressors, condition = inference.designs(terms), inference.side_conditions(terms)
    bread, meat = inference.bread_and_meat(lambda *_: moments, regressors, noise, terms.dims)
    if r_compat and isinstance(noise, list) and all(np.less(ranks, terms.dims)):
        return r_defects.likelihood_covariance(matrices, ranks, noise, bread, condition)
    return sandwich(bread, meat, condition, tangent_basis(matrices, ranks))


def covariances(
    matrices: Sequence[Array],
    ranks: Dims,
    noise: Array | list[Array],
    r_compat: bool,
    rotations: Sequence[Array | None] = (None,) * 4,
    mpower: int = MPOWER,
) -> Result:
    """Those of the entries, and of the leading singular vectors."""
    terms = one_term(matrices)
    total = entry_covariance(terms, ranks, noise, r_compat, mpower)
    fields = {"Sigma": total[reported_order(terms.dims)]}
    split = terms.dims[0] ** 2
    for k, block in enumerate((total[:split, :split], total[split:, split:])):
        u, values, vt = np.linalg.svd(matrices[k])
        left = _vector_jacobian(matrices[k], u, values, ranks[k])
        right = _vector_jacobian(matrices[k].T, vt.T, values, ranks[k])
        jacobians = {"u": left, "v": right[:, transposing_order(len(u))]}
        for (side, jacobian), rotation in zip(jacobians.items(), rotations[2 * k :]):
            if rotation is not None:
                jacobian = np.kron(rotation.T, np.eye(len(u))) @ jacobian
            fields[f"Theta{k + 1}.{side}"] = jacobian @ block @ jacobian.T
    return Result(fields)
