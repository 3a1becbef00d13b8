"""The Gaussian likelihood of residuals, maximised over a form of covariance.

Each form returns the log-likelihood and the number of parameters in the covariance.
"""

import math
from collections.abc import Callable

import numpy as np

from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, mode_gram, transform
from tensorts.numerics.separable import flip_flop
from tensorts.support import limits
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

SWEEPS = 1000


class UnboundedError(InputError):
    """The likelihood has no maximum under this form of covariance."""


def _independent(gram: Array) -> list[int]:
    """The variables that the earlier ones do not determine."""
    if linalg.inverse(gram) is not None:
        return list(range(len(gram)))
    scale = linalg.unit_scale(gram)
    rest, kept = gram * np.outer(scale, scale), []
    for row in range(len(gram)):
        if rest[row, row] > 10 * linalg.DEPENDENT:
            rest = rest - np.outer(rest[row], rest[row]) / rest[row, row]
            kept.append(row)
    return kept


def informative(data: Array) -> tuple[Array, ...]:
    """An index into a frame that drops constant rows, and totals and copies, along each mode."""
    changes = np.nan_to_num(np.diff(data, axis=0))
    kept = []
    for mode, size in enumerate(data.shape[1:]):
        short = changes.size < size**2  # Then any rows are dependent.
        kept.append(range(size) if short else _independent(mode_gram(changes, changes, mode)))
    if not all(kept):
        raise InputError("fits are of a series that never changes, which has no likelihood")
    return np.ix_(*kept)


def _gaussian(count: int, log_determinants: float) -> float:
    return -(count * (math.log(2 * math.pi) + 1) + log_determinants) / 2


def separable(errors: Array) -> tuple[float, int]:
    """One covariance per mode."""
    if np.isnan(errors).any():
        raise UnboundedError("some of its residuals are missing")
    dims = errors.shape[1:]

    def update(mode: int, precisions: list[Array]) -> tuple[Array, Array]:
        rows = errors.size // dims[mode]
        part = mode_gram(errors, transform(errors, precisions, skip=mode), mode) / rows
        part = (part + part.T) / 2
        if rows <= dims[mode] or (inverse := linalg.inverse(part)) is None:
            raise UnboundedError(f"its residuals are too few or collinear in mode {mode + 1}")
        return part, inverse

    # The log-likelihood's error is the square of the covariances'.
    parts, converged = flip_flop(update, dims, SWEEPS, 1e-6)
    if not converged:
        raise UnboundedError("its residuals are too few to settle one covariance per mode")
    total = sum(errors.size / len(part) * linalg.log_determinant(part) for part in parts)
    return _gaussian(errors.size, total), sum(size * (size + 1) // 2 - 1 for size in dims) + 1


def diagonal(errors: Array) -> tuple[float, int]:
    counts = (~np.isnan(flat(errors))).sum(axis=0)
    squares = np.nansum(flat(errors) ** 2, axis=0)[counts > 0]
    if not squares.all():
        raise UnboundedError("it fits a cell without error; drop the rows of constant cells")
    counts = counts[counts > 0]
    return _gaussian(int(counts.sum()), float(counts @ np.log(squares / counts))), len(counts)


def full(errors: Array) -> tuple[float, int]:
    n, cells = flat(errors).shape
    if n <= cells:
        raise UnboundedError(f"it has {n} residuals for {cells} cells")
    limits.require(f"a {cells} x {cells} covariance", 3 * cells**2)
    return separable(flat(errors))


FORMS: dict[str, Callable[[Array], tuple[float, int]]] = {
    "separable": separable,
    "diagonal": diagonal,
    "full": full,
}
