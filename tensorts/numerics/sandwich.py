"""The asymptotic covariance of an estimator that is identified by side conditions."""

import numpy as np

from tensorts.numerics import linalg
from tensorts.support.errors import warn
from tensorts.support.typing import Array


class Bread:
    """The inverse of ``bread + constraints @ constraints.T``, within the span of any `basis`.

    Each column of `constraints` is the gradient of a side condition that removes one null
    direction of `bread`. No result depends on their lengths, so they are brought to the scale
    of `bread`: that keeps the units of the data out of it. A likelihood's diagonal spans twice
    the orders of magnitude of the data's squares, and is `exact`: none of it is rounding error.
    """

    def __init__(
        self, bread: Array, constraints: Array, basis: Array | None = None, exact: bool = False
    ) -> None:
        self.scale = scale = linalg.unit_scale(bread, exact)
        total, fixed = bread * np.outer(scale, scale), scale[:, None] * constraints
        self.span = None if basis is None else np.linalg.qr(basis / scale[:, None]).Q
        if self.span is not None:
            total, fixed = self.span.T @ total @ self.span, self.span.T @ fixed
        self.fixed = np.linalg.qr(fixed).Q
        total += self.fixed @ self.fixed.T
        inverse, self.lost = linalg.inverse(total) if total.size else total, np.empty(0, dtype=int)
        if inverse is None or (self.span is not None and (total.diagonal() < 1e-12).any()):
            values, vectors = np.linalg.eigh(total)
            keep = values > 10 * linalg.DEPENDENT * max(values[-1], 1.0)
            inverse = (vectors[:, keep] / values[keep]) @ vectors[:, keep].T
            null = vectors[:, ~keep] if self.span is None else self.span @ vectors[:, ~keep]
            self.lost = np.flatnonzero(np.linalg.norm(null, axis=1) > 1e-4)
        self._inverse = inverse
        if len(self.lost):
            warn(
                f"{len(self.lost)} of {len(bread)} coefficients are not identified (constant or "
                "collinear cells, or more terms than the data support), so their standard errors "
                "are NaN; drop such cells, or fit fewer terms"
            )

    def _unscaled(self, matrix: Array) -> Array:
        matrix = matrix if self.span is None else self.span @ matrix @ self.span.T
        return (matrix + matrix.T) * np.outer(self.scale, self.scale / 2)

    def inverse(self) -> Array:
        """What turns a score into a change of the parameters that keeps the side conditions."""
        correction = self._inverse @ self.fixed
        return self._unscaled(self._inverse - correction @ correction.T)

    def around(self, meat: Array | None) -> Array:
        """The covariance, NaN where unidentified. A `meat` of None stands for the bread."""
        if meat is None:
            result = self.inverse()
        else:
            meat = meat * np.outer(self.scale, self.scale)
            meat = meat if self.span is None else self.span.T @ meat @ self.span
            result = self._unscaled(self._inverse @ meat @ self._inverse)
        result[self.lost, :] = result[:, self.lost] = np.nan
        return result


def sandwich(
    bread: Array, meat: Array | None, constraints: Array, basis: Array | None = None
) -> Array:
    return Bread(bread, constraints, basis, exact=meat is None).around(meat)


def standard_errors(covariance: Array) -> Array:
    """Roots of the diagonal. An entry fixed by a side condition can round below zero."""
    return np.sqrt(covariance.diagonal().clip(0))
