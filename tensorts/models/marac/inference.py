"""Standard errors by Theorem 9, which lets the penalty vanish.

The maps enter linearly, so they are eliminated from the information matrix first. What is
left is TenAR's information for A and B, less the part that the covariates can explain.
"""

from collections.abc import Sequence

import numpy as np

from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Terms
from tensorts.models.marac.basis import Basis
from tensorts.models.marac.products import CovariateMoments
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, transform
from tensorts.numerics.sandwich import sandwich
from tensorts.support import limits
from tensorts.support.errors import warn
from tensorts.support.typing import Array


def _jacobian(terms: Terms, frames: dict[int, Array], index: int) -> Array:
    """The derivative of ``sum_p A_p F_p B_p'`` by each parameter, for the frames at `index`."""
    parts = [np.empty((0, terms.cells))]
    for term, lag in enumerate(terms.lags):
        (rows, columns), frame = terms.term(term), frames[lag][index]
        by_rows = np.einsum("ia,jb->jiab", np.eye(len(rows)), frame @ columns.T)
        by_columns = np.einsum("ib,aj->jiab", np.eye(len(columns)), rows @ frame)
        parts += [by_rows.reshape(-1, terms.cells), by_columns.reshape(-1, terms.cells)]
    return np.vstack(parts)


def require_room(terms: Terms, n_maps: int, basis: Basis | None) -> None:
    if terms.lags:
        inference.require_room(terms)
    size = sum(stack.size for stack in terms.stacks)
    numbers = (2 * size * n_maps + 4 * (basis.size if basis else 0)) * terms.cells
    limits.require("computing the standard errors", numbers)


class Information:
    """That of A and B, once the maps are eliminated, and what carries it back to the maps."""

    def __init__(
        self,
        terms: Terms,
        noise: Sequence[Array],
        moments: inference.LagMoments,
        covariates: CovariateMoments,
        basis: Basis | None,
    ) -> None:
        self.terms, self.shape = terms, covariates.frames[0].shape
        self.curvature = np.empty((0, 0))
        if terms.lags:
            regressors = inference.designs(terms)
            self.curvature = inference.bread_and_meat(moments, regressors, list(noise), terms.dims)[
                0
            ]
        self.span = self.dual = np.empty((0, terms.cells))
        self.mixer, self.slopes = np.empty((0, 0)), np.empty((0, len(self.curvature), 0))
        self.lost: list[int] = []
        if basis is not None:
            self._eliminate_maps(noise, covariates, basis)

    def _eliminate_maps(
        self, noise: Sequence[Array], covariates: CovariateMoments, basis: Basis
    ) -> None:
        # Rows of `span` are W-orthonormal, and span the maps that the kernel allows.
        roots = [np.linalg.cholesky(matrix) for matrix in noise]
        whiteners = [np.linalg.inv(root) for root in roots]
        white = flat(transform(basis.frames(), whiteners))
        lengths = np.linalg.norm(white, axis=1, keepdims=True)
        white /= lengths.clip(1e-10 * lengths.max())
        _, values, vt = np.linalg.svd(white, full_matrices=False)
        orthonormal = vt[values > 1e-5 * values[0]].reshape(-1, *self.terms.dims)
        self.span = flat(transform(orthonormal, roots))
        self.dual = flat(transform(orthonormal, [whitener.T for whitener in whiteners]))
        self.mixer = linalg.split_null(covariates.gram)[0]
        jacobians = (_jacobian(self.terms, covariates.frames, m) for m in range(len(self.mixer)))
        self.slopes = np.tensordot(self.mixer.T, np.array([j @ self.dual.T for j in jacobians]), 1)
        self.curvature = self.curvature - sum(slope @ slope.T for slope in self.slopes)
        if lost := linalg.dependent_rows(covariates.gram):
            self.lost = lost
            warn(
                f"{len(lost)} of {len(self.mixer)} lagged covariates are constant or collinear, "
                "as a full set of seasonal dummies is with a mean or a second lag, so their maps "
                "are not identified and have NaN standard errors; drop one of them"
            )

    def covariances(self) -> tuple[Array, Array]:
        """The covariance of the entries of A and B, and the variances of the maps."""
        cov, variances = self.curvature, np.zeros(self.shape)
        if self.terms.lags:
            cov = sandwich(self.curvature, None, inference.side_conditions(self.terms))
        for m, weights in enumerate(self.mixer):
            carried = np.tensordot(weights, self.slopes, 1) @ self.span
            direct = weights @ weights * (self.span**2).sum(axis=0)
            variances[m].flat = direct + ((cov @ carried) * carried).sum(axis=0)
        variances[self.lost] = np.nan
        return cov, variances
