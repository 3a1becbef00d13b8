"""The coverage of each coefficient matrix's intervals, beside R's."""

import numpy as np
from scipy.stats import ortho_group

import tensorts as ts
from tensorts_compat.align import aligned
from tests.designs.common import covered, noise


def orthogonal_form(terms):
    """Proposition 1, by a dense SVD."""
    shapes = [matrix.shape for matrix in terms[0]]
    u, values, vt = np.linalg.svd(sum(np.outer(first, second) for first, second in terms))
    return [
        [u[:, r].reshape(shapes[0]), values[r] * vt[r].reshape(shapes[1])]
        for r in range(len(terms))
    ]


def tenar_run(dims, R, P, t, setting, method, rng, niter=150):
    """Coverage by (r_compat, lag, term, mode), for freshly drawn coefficients."""
    truth = ts.tenAR_coef(dims, R, P, 0.8, seed=rng)
    if len(dims) == 2:
        truth = [orthogonal_form(lag) for lag in truth]
    xx = ts.tenAR_sim(t, A=truth, **noise(setting, dims, rng), seed=rng)
    result = {}
    for r_compat in False, True:
        fit = ts.tenAR_est(xx, R, P, method, niter=niter, r_compat=r_compat)
        near = aligned({"A": fit.A, "sd": fit.sd}, {"A": truth})
        for index in np.ndindex(P, R, len(dims)):
            parts = (
                nested[index[0]][index[1]][index[2]] for nested in (near["A"], truth, near["sd"])
            )
            result[r_compat, *index] = covered(*parts)
    return result


def low_rank(size, rank, rng):
    u, v = (ortho_group.rvs(size, random_state=rng)[:, :rank] for _ in range(2))
    return u * np.linspace(0.95, 0.55, rank) @ v.T


def rr_run(dims, ranks, t, setting, method, rng):
    """Coverage by (r_compat, name), for the coefficients and their singular vectors."""
    A1, A2 = (low_rank(size, rank, rng) for size, rank in zip(dims, ranks))
    reduced = method.startswith("RR")
    scale = np.linalg.norm(A1, "fro" if reduced else 2)
    truth = [A1 / scale, A2 * scale]
    xx = ts.tenAR_sim(t, A=[[truth]], **noise(setting, dims, rng), seed=rng)
    result = {}
    for r_compat in (False, True) if reduced else (False,):
        fit = ts.matAR_RR_est(xx, method, k1=ranks[0], k2=ranks[1], tol=1e-7, r_compat=r_compat)
        sign = np.sign(np.vdot(fit.A1, truth[0]))
        for k, matrix in enumerate(truth, 1):
            result[r_compat, f"A{k}"] = covered(sign * fit[f"A{k}"], matrix, fit[f"sd.A{k}"])
        if not reduced:  # R's only standard errors here are the diagonal of its matrix sd.
            errors = np.split(np.sqrt(fit.sd.diagonal()), [A1.size])
            for k, se in enumerate((errors[0].reshape(A1.shape).T, errors[1].reshape(A2.shape))):
                result[True, f"A{k + 1}"] = covered(sign * fit[f"A{k + 1}"], truth[k], se)
            continue
        for k, (matrix, rank) in enumerate(zip(truth, ranks), 1):
            u, _, vt = np.linalg.svd(matrix)
            for side, vectors in (("U", u[:, :rank]), ("V", vt[:rank].T)):
                found = fit.loading[f"{side}{k}"][:, :rank]
                with np.errstate(invalid="ignore"):
                    se = np.sqrt(fit.cov[f"Theta{k}.{side.lower()}"].diagonal() / t)
                found = found * np.sign((found * vectors).sum(axis=0))
                result[r_compat, f"{side}{k}"] = covered(found, vectors, se.reshape(rank, -1).T)
    return result
