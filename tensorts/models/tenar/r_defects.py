"""What tensorTS 1.0.2 returns where it is wrong; numbered as in docs/from-r.md."""

from collections.abc import Mapping, Sequence

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.kronecker.projection import nearest_kronecker, unit_first
from tensorts.kronecker.r_defects import ginv
from tensorts.kronecker.terms import Nested, Terms
from tensorts.numerics.algebra import r_order
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.typing import Array, Dims


def covariance(
    sample: Sample, terms: Terms, last_sweep: Sequence[Sequence[Array]], noise: Array | list[Array]
) -> Array:
    """Defect 1: stale regressors, the first P of them twice, and unscaled side conditions."""
    before, after = last_sweep
    regressors = [
        inference.Design(lag, k, [stack[a] for stack in (*before[:k], *after[k:])])
        for a, lag in enumerate(terms.lags)
        for k in range(len(terms.dims))
    ]
    moments = Moments(sample, range(1, terms.order + 1))
    moments.add(Numbers(sample.read(0, 2 * terms.order)), terms.order)
    bread, meat = inference.bread_and_meat(moments.block, regressors, noise, terms.dims)
    conditions = np.array(
        [
            inference.place(terms, mode, {a: stack[b]})
            for rows in terms.by_lag()
            for a in rows
            for b in (rows if len(terms.dims) == 2 else [a])
            for mode, stack in enumerate(terms.stacks[:-1])
        ]
    )
    inverse = ginv(bread / len(sample) + conditions.T @ conditions)
    return inverse @ (bread if meat is None else meat) @ inverse / len(sample) ** 2


def swapped_projection(var: Array, dims: Dims, counts: Sequence[int]) -> dict[str, Nested]:
    """Defect 6: the matrix projection with its modes swapped, inside a second list."""
    matrices = [r_order(part, dims) for part in np.split(var, len(counts), axis=1)]
    lags = [nearest_kronecker(m, (dims[1], dims[0]), r) for m, r in zip(matrices, counts)]
    return {"A": [[unit_first(pair) for pair in lag] for lag in lags]}


def unswap(field: Mapping[str, Nested]) -> Nested:
    return [[term[::-1] for term in lag] for lag in field["A"]]


def scaled_once(terms: Terms, radius: float) -> Terms:
    """Defect 7: one rescaling, as if the radius were proportional to the coefficients."""
    return terms.scaled(radius / terms.spectral_radius())
