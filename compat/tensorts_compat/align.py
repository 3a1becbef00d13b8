"""Bring what a model does not identify (signs, order of terms, rotations) in line with R's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tensorts.kronecker.terms import Terms, infer_terms
from tensorts.numerics.algebra import flat, transform
from tensorts.support.typing import Array

Fields = dict[str, Any]


def _sign(ours: Array, theirs: Array) -> float:
    return -1.0 if np.vdot(ours, theirs) < 0 else 1.0


def _match_terms(ours: Terms, theirs: Terms) -> tuple[list[int], Array]:
    """Which of our terms goes with each of theirs, and signs by term and mode of product 1."""
    from scipy.optimize import linear_sum_assignment

    inner = np.array([flat(a) @ flat(b).T for a, b in zip(theirs.stacks, ours.stacks)])
    overlap = np.where(np.equal.outer(ours.lags, ours.lags), inner.prod(axis=0), -np.inf)
    rows, order = linear_sum_assignment(overlap, maximize=True)
    signs = np.where(inner[:, rows, order].T < 0, -1.0, 1.0)
    signs[:, -1] = signs[:, :-1].prod(axis=1)
    return order.tolist(), signs


def _terms(ours: Fields, theirs: Fields) -> Fields:
    if isinstance(ours["A"], Mapping) != isinstance(theirs["A"], Mapping):
        return {}
    if isinstance(ours["A"], Mapping):
        return {"A": _terms(dict(ours["A"]), dict(theirs["A"])) or ours["A"]}
    mine, other = infer_terms(ours["A"], "A"), infer_terms(theirs["A"], "A")
    if (mine.dims, mine.counts) != (other.dims, other.counts):
        return {}
    order, signs = _match_terms(mine, other)
    stacks = [stack[order] * signs[:, k, None, None] for k, stack in enumerate(mine.stacks)]
    result: Fields = {"A": Terms(stacks, mine.counts).nested()}
    if "sd" in ours:
        errors = Terms.from_nested(ours["sd"], mine.dims).stacks
        result["sd"] = Terms([stack[order] for stack in errors], mine.counts).nested()
    if "cov" in ours:
        index = np.arange(len(ours["cov"])).reshape(len(order), -1)[order].ravel()
        flips = np.repeat(signs, [size**2 for size in mine.dims], axis=1).ravel()
        result["cov"] = ours["cov"][np.ix_(index, index)] * np.outer(flips, flips)
    return result


def _rotation(ours: Array, theirs: Array) -> Array:
    """The rotation of our columns that comes nearest theirs."""
    u, _, vt = np.linalg.svd(ours.T @ theirs)
    return u @ vt


def _singular_vectors(ours: Array, theirs: Array, matrix: Array) -> Array:
    """Each leading vector at its sign; the null vectors as a space."""
    rank = int(np.linalg.matrix_rank(matrix, rtol=1e-12))
    leading = ours[:, :rank] * [_sign(ours[:, j], theirs[:, j]) for j in range(rank)]
    return np.hstack([leading, ours[:, rank:] @ _rotation(ours[:, rank:], theirs[:, rank:])])


def _vector_covariances(ours: Mapping[str, Any], theirs: Mapping[str, Any], dims: Any) -> Fields:
    """Flip the blocks of each Theta as a flip of its singular vectors would."""
    result = dict(ours)
    for key in (key for key in theirs if key.startswith("Theta")):
        size, mine, other = dims[int(key[5]) - 1], ours[key], np.atleast_2d(theirs[key])
        if mine.shape == other.shape:
            blocks = (mine * other).reshape(-1, size, len(mine) // size, size).sum(axis=(1, 3))
            flips = np.repeat(np.where(blocks[0] < 0, -1.0, 1.0), size)
            result[key] = mine * np.outer(flips, flips)
    return result


def _pair(ours: Fields, theirs: Fields) -> Fields:
    if any(ours[key].shape != theirs[key].shape for key in ("A1", "A2")):
        return {}
    sign = _sign(ours["A1"], theirs["A1"])
    result: Fields = {"A1": sign * ours["A1"], "A2": sign * ours["A2"]}
    if "loading" in ours:
        result["loading"] = {
            key: _singular_vectors(vectors, theirs["loading"][key], theirs[f"A{key[1]}"])
            for key, vectors in ours["loading"].items()
        }
        dims = len(ours["A1"]), len(ours["A2"])
        result["cov"] = _vector_covariances(ours["cov"], theirs["cov"], dims)
    return result


def _factors(ours: Fields, theirs: Fields) -> Fields:
    if [q.shape for q in ours["Q"]] != [q.shape for q in theirs["Q"]]:
        return {}
    rotations = list(map(_rotation, ours["Q"], theirs["Q"]))
    back = [rotation.T for rotation in rotations]
    return {
        "Q": [q @ rotation for q, rotation in zip(ours["Q"], rotations)],
        "Ft": transform(ours["Ft"], back),
        "Ft.all": transform(ours["Ft.all"], back, first_axis=0),
    }


def _sizes(covariances: Fields) -> tuple[int, int]:
    """d1 and d2, from a Sigma of order d1^2 + d2^2 and Thetas of order d_i k_i."""
    total, first, second = (len(covariances[key]) for key in ("Sigma", "Theta1.u", "Theta2.u"))
    divisors = [[d for d in range(1, n + 1) if n % d == 0 and n <= d * d] for n in (first, second)]
    return next((a, b) for a in divisors[0] for b in divisors[1] if a * a + b * b == total)


def finite(value: Any) -> bool:
    """Whether every number in a field is finite."""
    if isinstance(value, Mapping | list):
        return all(map(finite, value.values() if isinstance(value, Mapping) else value))
    return value is None or bool(np.isfinite(np.asarray(value, dtype=np.float64)).all())


def aligned(ours: Fields, theirs: Fields) -> Fields:
    """`ours`, in the equivalent form that is nearest `theirs`, unless a NaN hides that form."""
    guides = ("A", "A1", "A2", "loading", "Q")
    if not finite([side.get(key) for side in (ours, theirs) for key in guides]):
        return ours
    if "Theta1.u" in ours:
        return _vector_covariances(ours, theirs, _sizes(ours))
    for key, align in (("A", _terms), ("A1", _pair), ("Q", _factors)):
        if key in ours:
            return ours | align(ours, theirs)
    return ours
