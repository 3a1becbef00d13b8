"""Factor series with heavy tails and outliers."""

import numpy as np

import tensorts as ts

RANKS = (3, 3)


NOISES = {
    "normal": {},
    "multivariate t(3)": {"df": 3},
    "independent t(3)": {"df": 3, "tails": "cells"},
    "1% of cells off by 50": {},
}


def draw(rng, noise, dims=(20, 20), t=200, ranks=RANKS, strength=1):
    """The series, its loadings and its common component, whose cells have sd `strength`.

    The factors are independent AR(1) series with coefficient 0.6.
    """
    A = [0.6 * np.eye(ranks[0]), *map(np.eye, ranks[1:])]
    Ft = (
        0.8
        * strength
        * np.sqrt(np.prod(dims) / np.prod(ranks))
        * ts.tenAR_sim(t, A=[[A]], seed=rng)
    )
    Q = [np.linalg.qr(rng.standard_normal(shape)).Q for shape in zip(dims, ranks)]
    x = ts.tenFM_sim(Ft, A=Q, seed=rng, **NOISES[noise])
    if "off by" in noise:
        x += rng.choice([-50, 0, 50], x.shape, p=[0.005, 0.99, 0.005])
    common = Ft
    for q in Q:
        common = np.tensordot(common, q, (1, 1))
    return x, Q, common


def loading_error(found, truth):
    """The root mean square sine of the angles between the spaces, averaged over the modes."""
    bases = [np.linalg.qr(np.asarray(q)).Q for q in found]
    gaps = [np.linalg.norm(b - q @ (q.T @ b)) / np.sqrt(q.shape[1]) for b, q in zip(bases, truth)]
    return float(np.mean(gaps))
