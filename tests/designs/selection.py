"""Li and Xiao's simulation of model selection."""

import numpy as np

import tensorts as ts
from tensorts.kronecker.terms import Terms
from tests.designs.common import noise


def selection_run(size, t, equal, rng):
    """Whether the separate search finds (2, 2, 0), lag by lag, under each criterion."""
    dims = (size,) * 3
    A = ts.tenAR_coef(dims, 2, 2, 0.8, seed=rng)
    if equal:
        terms = Terms.from_nested(A, dims)
        A = (
            terms.scaled(1 / np.linalg.norm(terms.stacks[-1], axis=(1, 2)))
            .with_radius(0.8)
            .nested()
        )
    xx = ts.tenAR_sim(t, A=A, **noise("II", dims, rng), seed=rng)
    table, result = ts.tenAR_select(xx, progress=False).table, {}
    for lag, truth in enumerate((2, 2, 0)):
        line = table[[R[:lag] + R[lag + 1 :] == (3, 3) for R in table.R]]
        for criterion in "IC1", "IC2":
            result[criterion, lag] = line.R[line[criterion].idxmin()][lag] == truth
    return result
