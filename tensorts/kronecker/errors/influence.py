"""Kronecker terms to first order. Parameters run as in `inference`."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.linearised import ByParameters, Term, Window
from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, kron, transform
from tensorts.numerics.moments import Moments
from tensorts.numerics.sandwich import Bread
from tensorts.support.typing import Array, Dims


def spheres(dims: Dims, ranks: Dims | None) -> list[float]:
    """A matrix of low rank is as wide as a sphere of up to twice its dimension."""
    return [min(d * d, 2 * k * (2 * d - k)) for d, k in zip(dims, ranks or dims)]


class TermInfluence(ByParameters):
    """Of least squares or, where the fit has separable noise, of the likelihood."""

    def __init__(
        self,
        fit: Fit,
        terms: Terms,
        conditions: Array | None = None,
        basis: Array | None = None,
        ranks: Dims | None = None,
    ) -> None:
        if terms.lags:
            self.require_room(terms)
        super().__init__(fit.sample, terms.order, fit.first, fit.residual_blocks)
        self.coefficients, self.designs, self.basis = terms, inference.designs(terms), basis
        self.conditions = inference.side_conditions(terms) if conditions is None else conditions
        self.precisions = [np.linalg.inv(part) for part in fit.separable_covariance() or ()]
        count = fit.n_observations * terms.cells - fit.n_parameters
        for size in map(len, self.precisions):  # The mean of an inverse Wishart matrix.
            self.optimism /= max(1 - size * (size + 1) / max(count, 1), 0.1)
        self.edges = np.cumsum([0, *(terms.dims[design.mode] ** 2 for design in self.designs)])
        self.width = 2 * int(self.edges[-1]) + (len(self.designs) + 8) * terms.cells
        modes, sizes = len(terms.dims), spheres(terms.dims, ranks)
        self.terms = [
            Term(lag, a - rows.start + 1, sizes, range(a * modes, (a + 1) * modes))
            for lag, rows in enumerate(terms.by_lag(), 1)
            for a in rows
        ]
        self._noise = fit.noise_covariance
        self._cache: tuple[Sequence[Array], list[Array]] | None = None

    def require_room(self, terms: Terms) -> None:
        inference.require_room(terms)

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.sample, self.coefficients.active, self.first)

    @cached_property
    def curvature(self) -> Array:
        inference.require_room(self.coefficients)
        weight = kron(self.precisions) if self.precisions else np.eye(self.sample.cells)
        return inference.information(self.moments.block, self.designs, [weight], self.sample.dims)[
            0
        ]

    @cached_property
    def bread(self) -> Bread:
        return Bread(self.curvature, self.conditions, self.basis, exact=bool(self.precisions))

    @cached_property
    def inverse(self) -> Array:
        return self.bread.inverse() if self.designs else np.empty((0, 0))

    def covariance(self) -> Array:
        """Of the matrices' entries, for noise of constant variance."""
        if self.precisions:
            return self.bread.around(None)
        blocks, dims = self.moments.block, self.sample.dims
        return self.bread.around(
            *inference.information(blocks, self.designs, [self._noise()], dims)
        )

    def regressors(self, past: Sequence[Array]) -> list[Array]:
        """Each matrix's, with its mode first. The last answer is kept."""
        if self._cache is None or self._cache[0] is not past:
            frames = [transform(past[d.lag - 1], d.matrices, d.mode) for d in self.designs]
            self._cache = past, [_unfold(f, d.mode) for f, d in zip(frames, self.designs)]
        return self._cache[1]

    def scores(self, past: Sequence[Array], errors: Array) -> Array:
        weighted = transform(errors, self.precisions)
        unfolded = [_unfold(weighted, mode).mT for mode in range(errors.ndim - 1)]
        pairs = zip(self.regressors(past), self.designs)
        rows = [flat(regressor @ unfolded[design.mode]) for regressor, design in pairs]
        return np.hstack([np.empty((len(errors), 0)), *rows])

    def influence(self, window: Window, errors: Array) -> Array:
        return self.scores(window.past, errors) @ self.inverse

    def shift(self, window: Window, changes: Array) -> Array:
        total = np.zeros(window.errors.shape)
        pieces = np.split(changes, self.edges[1:], axis=1)
        for design, regressor, piece in zip(self.designs, self.regressors(window.past), pieces):
            view, size = np.moveaxis(total, design.mode + 1, 1), regressor.shape[1]
            view += (piece.reshape(-1, size, size).mT @ regressor).reshape(view.shape)
        return total

    def by_table(self, entries: Array) -> list[Array]:
        if not self.designs:
            return []
        entries[self.bread.lost] = np.nan
        pieces = zip(self.designs, np.split(entries, self.edges[1:]))
        return [piece.reshape(self.sample.dims[d.mode], -1).T for d, piece in pieces]

    @cached_property
    def directions(self) -> list[Array]:
        """For each term, as changes of the parameters: itself, and itself less the others' fit."""
        terms, result = self.coefficients, []
        for a, term in enumerate(self.terms):
            whole = inference.place(terms, len(terms.dims) - 1, {a: terms.stacks[-1][a]})
            others = np.ones(len(whole), dtype=bool)
            others[self.edges[term.tables[0]] : self.edges[term.tables[-1] + 1]] = False
            own = whole.copy()
            if others.any():
                own[others] -= self.explained(a, whole, others)
            result.append(np.array([whole, own]))
        return result

    def explained(self, term: int, whole: Array, others: Array) -> Array:
        """The change of the `others` that comes nearest to the change `whole` of a term."""
        scale = linalg.unit_scale(block := self.curvature[np.ix_(others, others)], True)
        whitener = linalg.split_null(block * np.outer(scale, scale))[0] * scale[:, None]
        return whitener @ (whitener.T @ (self.curvature[others] @ whole))

    def parts(self, window: Window) -> Iterable[tuple[Array, Array]]:
        for whole, own in self.directions:
            weighted = transform(self.shift(window, own[None]), self.precisions)
            yield self.shift(window, whole[None]), weighted


def _unfold(frames: Array, mode: int) -> Array:
    return np.moveaxis(frames, mode + 1, 1).reshape(len(frames), frames.shape[mode + 1], -1)


class ProjectionInfluence(TermInfluence):
    """The projection moves with the VAR, whose change is the error times the whitened lags."""

    def __init__(self, fit: Fit, terms: Terms, *others: Any, lags: Sequence[int] = (1,)) -> None:
        """`lags` are the VAR's."""
        super().__init__(fit, terms, *others)
        self.lags = lags

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.sample, self.lags)

    @cached_property
    def precision(self) -> Array:
        whitener = linalg.split_null(self.moments.gram)[0]
        return whitener @ whitener.T

    def _information(self, gram: Array, weight: Array) -> Array:
        blocks = Moments.given(self.sample, self.moments.lags, gram, 1).block
        return inference.information(blocks, self.designs, [weight], self.sample.dims)[0]

    @cached_property
    def bread(self) -> Bread:
        eyes = np.eye(len(self.precision)), np.eye(self.sample.cells)
        return Bread(self._information(*eyes), self.conditions)

    def covariance(self) -> Array:
        """Theorem 5 of Li and Xiao, for any terms and lags."""
        return self.bread.around(self._information(self.precision, self._noise()))

    def influence(self, window: Window, errors: Array) -> Array:
        past = list(window.past)
        white = np.hstack([flat(past[lag - 1]) for lag in self.lags]) @ self.precision
        for lag, part in zip(self.lags, np.split(white, len(self.lags), axis=1)):
            past[lag - 1] = part.reshape(errors.shape)
        return self.scores(past, errors) @ self.inverse
