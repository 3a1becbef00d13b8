"""Fits that are well or badly specified, for the residual and Kronecker tests."""

import numpy as np

import tensorts as ts
from tensorts.kronecker.terms import Terms
from tests.designs.common import noise, random_root
from tests.designs.coverage import low_rank


def series(case, dims, t, rng, R=1, P=1):
    """A TenAR of spectral radius 0.8 with Kronecker noise, or the awkward `case` of it."""
    if case == "0.9 I":
        return ts.tenAR_sim(t, A=[[[0.9 * np.eye(dims[0]), *map(np.eye, dims[1:])]]], seed=rng)
    if case == "no signal":
        return rng.standard_normal((t, *dims))
    if case in ("t5", "volatile"):
        terms = Terms.from_nested(ts.tenAR_coef(dims, R, P, 0.8, seed=rng), dims)
        volatility = np.repeat(rng.choice([1, 3], t // 25 + 3), 25)[: t + 50]
        scale = rng.chisquare(5, t + 50) ** -0.5 if case == "t5" else volatility
        shocks = (rng.standard_normal((*dims[::-1], t + 50)) * scale).T
        return terms.run(np.zeros((P, *dims)), shocks)[50:]
    xx = ts.tenAR_sim(t, dims, R, P, 0.8, **noise("III", dims, rng), seed=rng)
    if case == "total row":
        return np.concatenate([xx, xx.sum(axis=1, keepdims=True)], axis=1)
    return xx * np.logspace(0, 3, dims[-1]) if case == "units" else xx


def fitted(method, dims, t, case, rng, R=1, P=1):
    """A fit of the true model, or of too small a one if `case` is "term", "lag" or "rank"."""
    rank = 1 if case == "rank" else 2
    if method in ("LTR", "RRR", "TSSN"):
        ranks, root = (2,) * 2 * len(dims), random_root(int(np.prod(dims)), rng)
        xx = ts.LRTAR_sim(t, dims, ranks, 2, Sig=root @ root.T, seed=rng)
        return ts.LRTAR_est(xx, method, None if method == "TSSN" else (rank,) * len(ranks))
    if method in ("RRLSE", "RRMLE"):
        A = [[[low_rank(size, 2, rng) for size in dims]]]
        xx = ts.tenAR_sim(t, A=A, **noise("III", dims, rng), seed=rng)
        return ts.matAR_RR_est(xx, method, k1=rank, k2=rank)
    if method == "factor":
        xx = ts.tenFM_sim(ts.tenAR_sim(t, (2, 2), 1, 1, 0.8, seed=rng), dims, 4, seed=rng)
        return ts.tenFM_est(xx, (rank, rank))
    if method == "MARAC":
        data = ts.MARAC_sim(t, dims, P=1 + (case == "lag"), seed=rng)
        return ts.MARAC_est(data.xx, data.z, lambda_=0.01)
    xx = series(case, dims, t, rng, R + (case == "term"), P + (case == "lag"))
    return ts.tenAR_est(xx, R, P, method)
