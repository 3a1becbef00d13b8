"""The simulations of Wang, Zheng and Li, and their convex problems for cvxpy."""

import itertools

import numpy as np

import tensorts as ts
from tests.designs.common import covered, random_root

PAPER = {"gamma": "paper", "criterion": "BIC"}


def draw(dims, ranks, t, rng, **options):
    A = ts.LRTAR_coef(dims, ranks, seed=rng)
    return A, ts.LRTAR_sim(t, A=A, seed=rng, **options)


def errors_run(dims, ranks, t, methods, rng, **options):
    """Each method's Frobenius error; for TSSN also whether it found the ranks."""
    A, xx = draw(dims, ranks, t, rng)
    result = {}
    for method in methods:
        fit = ts.LRTAR_est(xx, method, ranks if method in ("RRR", "LTR") else None, **options)
        result[method] = np.linalg.norm(fit.A - A)
        if method == "TSSN":
            result["true ranks"] = fit.ranks == ranks
    return result


def ranks_run(dims, ranks, t, sd, rng):
    """Whether the defaults, and the paper's choices, find the ranks at this noise level."""
    xx = sd * draw(dims, ranks, t, rng)[1]
    choices = {"defaults": {}, "paper": PAPER}
    return {name: ts.LRTAR_est(xx, **k).ranks == ranks for name, k in choices.items()}


def white_noise(kind, dims, t, rng):
    xx = rng.standard_t(3, (t, *dims)) if kind == "t(3)" else rng.standard_normal((t, *dims))
    if kind == "common shock":
        xx += 2 * rng.standard_normal((t, *[1] * len(dims)))
    if kind == "unequal scales":
        xx *= np.exp(rng.standard_normal(dims))
    return xx


def white_noise_run(kind, dims, t, criteria, rng):
    """Whether each criterion finds structure where there is none."""
    xx = white_noise(kind, dims, t, rng)
    return {name: any(ts.LRTAR_est(xx, criterion=name).ranks) for name in criteria}


def coverage_run(dims, ranks, t, correlated, rng):
    root = random_root(int(np.prod(dims)), rng)
    A, xx = draw(dims, ranks, t, rng, Sig=root @ root.T if correlated else None)
    fit = ts.LRTAR_est(xx, "LTR", ranks)
    return {key: covered(fit.A, A, fit[key]) for key in ("sd", "sd.robust")}


def matricisation_rows(method, n_modes):
    """The paper's index sets, counted from 0."""
    if method == "SN":
        return [(axis,) for axis in range(2 * n_modes)]
    if method == "MN":
        return [tuple(range(n_modes))]
    return list(itertools.product([0], *((k, n_modes + k) for k in range(1, n_modes))))


def convex_problem(xx, method, penalty):
    """The estimator's objective in cvxpy, and its variable: the flattened transition tensor."""
    import cvxpy as cp

    dims, rows = xx.shape[1:], xx.reshape(len(xx), -1)
    size = rows.shape[1]
    entries, positions = cp.Variable(size**2), np.arange(size**2).reshape(dims * 2)
    norms = []
    for axes in matricisation_rows(method, len(dims)):
        moved = np.moveaxis(positions, axes, range(len(axes)))
        shape = (int(np.prod(moved.shape[: len(axes)])), -1)
        norms.append(cp.normNuc(entries[moved.ravel()].reshape(moved.reshape(shape).shape, "C")))
    # The same loss on a triangular factor of the data, so that cvxpy's size is free of T too.
    factor = np.linalg.qr(np.hstack([rows[:-1], rows[1:]]), mode="r")
    residual = factor[:, size:] - factor[:, :size] @ entries.reshape((size, size), "C")
    loss = cp.sum_squares(residual) / (len(xx) - 1)
    return cp.Problem(cp.Minimize(loss + penalty * sum(norms))), entries


def objective(xx, A, method, penalty):
    n_modes = xx.ndim - 1
    loss = np.sum((xx[1:] - np.tensordot(xx[:-1], A, n_modes)) ** 2) / (len(xx) - 1)
    for axes in matricisation_rows(method, n_modes):
        moved = np.moveaxis(A, axes, range(len(axes)))
        loss += penalty * np.linalg.norm(
            moved.reshape(np.prod(moved.shape[: len(axes)]), -1), "nuc"
        )
    return loss
