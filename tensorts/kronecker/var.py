"""Least squares for the unrestricted VAR, which Kronecker terms restrict and start from."""

from collections.abc import Sequence

import numpy as np

from tensorts.numerics import linalg
from tensorts.numerics.algebra import r_order
from tensorts.numerics.moments import Moments, Source, as_moments
from tensorts.numerics.sample import Sample
from tensorts.support import limits
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims


def try_var(moments: Moments) -> Array | None:
    """``[Phi_1, ..., Phi_P]`` by least squares; None where the lagged cells are collinear."""
    size = moments.sample.cells
    return linalg.solve_exact(moments.gram[:size, size:], moments.gram[size:, size:])


def solve_var(source: Source, lags: Sequence[int]) -> Array:
    moments = as_moments(source, (0, *lags))
    if (matrix := try_var(moments)) is not None:
        return matrix
    sample, size = moments.sample, moments.sample.cells
    cells = [row % size for row in linalg.dependent_rows(moments.gram[size:, size:])]
    raise InputError(
        f"{sample.name} has constant or collinear cells, so its VAR is not unique: "
        f"{sample.names.cells(cells)}. Drop them, or fit a TenAR by LSE"
    )


def var_length(sample: Sample, lags: Sequence[int]) -> int:
    """The fewest time points that leave a VAR one degree of freedom."""
    return max(lags) + len(lags) * sample.cells + 1


def by_lag(matrices: Sequence[Array], lags: Sequence[int]) -> list[Array]:
    """Those of `lags`, with zeros for the lags between."""
    given = dict(zip(lags, matrices, strict=True))
    return [given.get(lag, np.zeros(matrices[0].shape)) for lag in range(1, lags[-1] + 1)]


def starting_var(source: Source, lags: Sequence[int]) -> Array | None:
    """The VAR that a projection can start from; None where it does not exist or fit."""
    cells = source.sample.cells
    if source.n < len(lags) * cells or not limits.fits(((len(lags) + 1) * cells) ** 2):
        return None
    return try_var(as_moments(source, (0, *lags)))


def in_r_order(matrices: Array, dims: Dims) -> list[Array]:
    """Each of the d x d matrices that stand side by side in C order."""
    return [
        r_order(part, dims) for part in np.split(matrices, matrices.shape[1] // len(matrices), 1)
    ]
