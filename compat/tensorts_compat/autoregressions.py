"""What the fields of an autoregression should be, without the defects of R."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tensorts.kronecker.terms import Nested
from tensorts.support.typing import Array
from tensorts_compat import defects, dense
from tensorts_compat.align import Fields
from tensorts_compat.calls import Call

#: Estimates count as an optimum if one more step would change them by less than this share.
SETTLED = 0.01
NOISE = ("SIGMA", "Sig1", "Sig2")


def _terms(fit: Mapping[str, Any]) -> Nested:
    return fit["A"] if "A" in fit else [[[fit["A1"], fit["A2"]]]]


def _separable(fit: Mapping[str, Any]) -> list[Array]:
    return list(fit["SIGMA"]) if "SIGMA" in fit else [fit[key] for key in NOISE if key in fit]


def _identified(A: Nested, xx: Array) -> Nested:
    if xx.ndim == 3 and max(map(len, A)) > 1:
        return dense.nearest_terms(dense.var_matrix(A, xx[0].size), xx.shape[1:], list(map(len, A)))

    def scaled(term: list[Array]) -> list[Array]:
        norms = [np.linalg.norm(matrix) for matrix in term[:-1]]
        return [*(matrix / norm for matrix, norm in zip(term, norms)), term[-1] * np.prod(norms)]

    return [list(map(scaled, lag)) for lag in A]


def _noise_has_settled(errors: Array, noise: list[Array], n: int) -> bool:
    """Whether each mode's covariance is that of the residuals, given the other modes'."""
    for k, matrix in enumerate(noise):
        errors = np.moveaxis(errors, k + 1, -1) @ np.linalg.inv(np.linalg.cholesky(matrix)).T
        errors = np.moveaxis(errors, -1, k + 1)
    unfolded = (np.moveaxis(errors, k + 1, 0).reshape(len(m), -1) for k, m in enumerate(noise))
    gaps = [u @ u.T * len(u) / (n * errors[0].size) - np.eye(len(u)) for u in unfolded]
    gaps += [np.linalg.norm(matrix, 2) - 1 for matrix in noise[:-1]]
    return all(np.abs(gap).max() <= SETTLED for gap in gaps)


def _is_optimum(fit: Mapping[str, Any], xx: Array, ranks: Any) -> bool:
    """Whether a Gauss-Newton step leaves the fitted values of every cell where they are."""
    A, noise, cells = _terms(fit), _separable(fit), xx[0].size
    errors = dense.residuals(xx, dense.var_matrix(A, cells))
    weight, conditions = dense.weight_of(noise or np.eye(cells)), dense.side_conditions(A)
    if ranks:
        conditions = np.vstack([conditions, dense.rank_conditions(A[0][0], ranks)])
    score, done = 0.0, 0
    for block in dense.jacobians(xx, A):
        score += np.tensordot(errors[done : done + len(block)] @ weight, block, 2)
        done += len(block)
    step = dense.constrained_inverse(dense.information(xx, A, weight), conditions).dot(score)
    moved = np.linalg.norm(np.vstack([block @ step for block in dense.jacobians(xx, A)]), axis=0)
    if not (moved <= SETTLED * np.linalg.norm(dense.rows_of(xx[len(A) :]) - errors, axis=0)).all():
        return False
    frames = errors.reshape(-1, *xx.shape[1:], order="F")
    return not noise or _noise_has_settled(frames, noise, len(xx) - (not ranks))


def _stops_after(call: Call, sweeps: int) -> bool:
    """Whether that is the least limit under which the solver converges."""

    def converges(limit: int) -> bool:
        return limit > 0 and call.with_arguments(niter=limit).in_python()["converged"]

    return converges(sweeps) and not converges(sweeps - 1)


def _estimates(call: Call, ours: Any, theirs: Any, xx: Array, ranks: Any = None) -> Fields:
    """The estimates, and what follows from them alone.

    They are R's, unless its pseudo-inverse may have spoilt those and ours prove to be an optimum.
    """
    trusted = defects.badly_scaled(call) and _is_optimum(ours, xx, ranks)
    fit = ours if trusted else theirs
    A = _identified(_terms(fit), xx)
    errors = dense.residuals(xx, dense.var_matrix(A, xx[0].size))
    fields = {key: fit[key] for key in NOISE if key in fit}
    if trusted and _stops_after(call, int(ours["niter"]) - (not ranks)):
        fields["niter"] = ours["niter"]
    fields["res"] = errors.reshape(-1, *xx.shape[1:], order="F")
    return fields | {"A": A, "Sig": errors.T @ errors / (len(xx) - 1)}


def tenar(call: Call, ours: Any, theirs: Any) -> Fields:
    xx = call.numbers("xx")
    if call.arguments["method"] == "PROJ":
        counts = np.broadcast_to(call.arguments["R"], call.arguments["P"]).tolist()
        phi = dense.least_squares_var(xx, len(counts))
        return {"A": dense.nearest_terms(phi, xx.shape[1:], counts)}
    fields, n = _estimates(call, ours, theirs, xx), len(xx)
    A = fields["A"]
    cov = dense.covariance(xx, A, _separable(fields) or fields["Sig"], dense.side_conditions(A))
    errors = iter(np.sqrt(cov.diagonal().clip(0)))
    sd = [
        [[np.fromiter(errors, float, m.size).reshape(m.shape).T for m in term] for term in lag]
        for lag in A
    ]
    BIC = math.log(np.sum(fields["res"] ** 2) / xx.size) / 2 + sum(map(len, A)) * math.log(n) / n
    return fields | {"cov": cov, "sd": sd, "BIC": BIC}


def _matrix_projection(xx: Array) -> Fields:
    first, second = dense.nearest_terms(dense.least_squares_var(xx, 1), xx.shape[1:], [1])[0][0]
    norm, errors = np.linalg.norm(first, 2), dense.residuals(xx, np.kron(second, first))
    return {"A1": first / norm, "A2": second * norm, "Sig": errors.T @ errors / len(errors)}


def matrix(call: Call, ours: Any, theirs: Any) -> Fields:
    xx, ranks = call.numbers("xx"), (call.arguments["k1"], call.arguments["k2"])
    if call.arguments["method"] == "PROJ":
        return _matrix_projection(xx)
    fields, (t, m, n) = _estimates(call, ours, theirs, xx, ranks), xx.shape
    pair = fields.pop("A")[0][0]
    cov = dense.rank_covariances(pair, ranks, _separable(fields) or fields["Sig"])
    errors = np.sqrt(cov["Sigma"].diagonal().clip(0) / t)
    penalty = sum(math.log(t * m * n / d) * k * (2 * d - k) for d, k in zip((m, n), ranks))
    (u1, _, vt1), (u2, _, vt2) = map(np.linalg.svd, pair)
    return fields | {
        "A1": pair[0],
        "A2": pair[1],
        "loading": {"U1": u1, "V1": vt1.T, "U2": u2, "V2": vt2.T},
        "BIC": math.log(np.sum(fields["res"] ** 2) / xx.size) + penalty / xx.size,
        "cov": cov,
        "sd.A1": errors[: m * m].reshape(m, m).T,
        "sd.A2": errors[m * m :].reshape(n, n),
    }
