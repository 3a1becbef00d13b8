"""The penalised likelihood of MARAC and its alternating minimisation (Algorithm 1)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tensorts.kronecker.sweeps.alternation import rescale
from tensorts.kronecker.sweeps.equations import (
    RESOLVED,
    precision,
    singular_noise,
    unit_covariances,
)
from tensorts.kronecker.terms import Terms
from tensorts.models.marac.basis import Basis
from tensorts.models.marac.products import Products
from tensorts.numerics import linalg
from tensorts.numerics.algebra import kron_distance, squared_norm
from tensorts.numerics.anderson import Anderson
from tensorts.support.progress import tick
from tensorts.support.typing import Array

#: Several lags compete for one signal until a sweep changes each term by less than this.
SETTLED = 0.03
#: A rise in the objective below this is rounding.
ROUNDING = 1e-13
#: The plain sweeps that one of ours stands for, in the budgets of the search and of the check.
WORTH = 2


@dataclass(frozen=True)
class State:
    terms: Terms
    maps: Array
    covariances: list[Array]
    objective: list[float] = field(default_factory=list)
    converged: bool = False
    sweeps: int = 0


def _relative_change(new: Sequence[Array], old: Sequence[Array]) -> float:
    size = math.sqrt(squared_norm(new[0]) * squared_norm(new[1]))
    return kron_distance(new, old) / size if size else 0.0


class Solver:
    def __init__(self, source: Products, basis: Basis | None, diagonal: bool) -> None:
        self.source, self.basis, self.diagonal = source, basis, diagonal
        # The update of the maps decouples along the eigenvectors of the covariate moments.
        gram = source.moments.gram / source.n
        rank = linalg.split_null(gram)[0].shape[1] if len(gram) else 0
        values, vectors = np.linalg.eigh(gram)
        self.strengths, self.directions = values[len(gram) - rank :], vectors[:, len(gram) - rank :]

    def update_maps(
        self, terms: Terms, precisions: Sequence[Array], penalty: float
    ) -> tuple[Array, float]:
        """Equation 18 for all lags at once: the maps, and the penalty that they incur."""
        moments = self.source.moments
        if self.basis is None or penalty == math.inf or not len(self.strengths):
            return np.zeros_like(moments.frames[0]), 0.0
        targets = (moments.frames[0] - terms.step(moments.past(terms.order))) / self.source.n
        rotated = np.tensordot(self.directions.T, targets, 1)
        maps, norm = self.basis.ridge(rotated, self.strengths, precisions, penalty)
        return np.tensordot(self.directions, maps, 1), penalty * norm / 2

    def precisions(self, covariances: Sequence[Array]) -> list[Array]:
        return [precision(matrix, self.source.plain, k) for k, matrix in enumerate(covariances)]

    def _covariance(self, gram: Array, stack: Array, mode: int) -> tuple[Array, Array]:
        """The update of one mode's covariance from its regression, and its inverse."""
        source, size = self.source, stack.shape[1]
        residual = _residual(stack)
        scatter = residual @ gram @ residual.T
        if (lost := scatter.diagonal() < RESOLVED * gram.diagonal()[:size]).any():
            raise singular_noise(np.diag(np.where(lost, 0.0, 1.0)), source.plain, mode, len(stack))
        scatter = np.diag(scatter.diagonal()) if self.diagonal else (scatter + scatter.T) / 2
        scatter *= size / (source.n * source.sample.cells)
        return scatter, precision(scatter, source.plain, mode, len(stack))

    def opening_sweep(self, start: State, penalty: float) -> tuple[State, float]:
        """One matrix at a time, in the paper's order, which decides the optimum that is reached."""
        source, terms, noise = self.source, start.terms.copy(), list(start.covariances)
        precisions = self.precisions(noise)
        for term, mode in itertools.product(range(len(terms.lags)), (0, 1)):
            gram = source.regression(terms, mode, noise[1 - mode])(start.maps)
            _regress(gram, terms.stacks[mode], slice(term, term + 1))
        maps, cost = self.update_maps(terms, precisions, penalty)
        for mode, stack in enumerate(terms.stacks):
            gram = source.regression(terms, mode, noise[1 - mode])(maps)
            noise[mode] = self._covariance(gram, stack, mode)[0]
        return _scored(terms, maps, noise, cost)

    def fused_sweep(self, start: State, penalty: float) -> tuple[State, float]:
        """One read for every A and their covariance, and one for every B, the maps and theirs."""
        source, terms = self.source, start.terms.copy()
        rows, columns = terms.stacks
        gram = source.regression(terms, 0, start.covariances[1])(start.maps)
        _regress(gram, rows)
        row_noise, row_precision = self._covariance(gram, rows, 0)
        regression = source.regression(terms, 1, row_noise)
        _regress(regression(start.maps), columns)
        precisions = [row_precision, precision(start.covariances[1], source.plain, 1)]
        maps, cost = self.update_maps(terms, precisions, penalty)
        column_noise = self._covariance(regression(maps), columns, 1)[0]
        return _scored(terms, maps, [row_noise, column_noise], cost)

    def solve(self, start: State, penalty: float, max_sweeps: int, tol: float) -> State:
        """Once settled, sweeps start from extrapolated points, unless the objective then rises."""
        state, point, change, settled = start, start, math.inf, start.converged
        objective: list[float] = []
        extrapolation = None
        while len(objective) < max_sweeps and change >= tol:
            tick()
            new, value = (self.fused_sweep if settled else self.opening_sweep)(point, penalty)
            if point is not state and value > objective[-1] + ROUNDING:
                point, extrapolation = state, None
                continue
            objective.append(value)
            state, change = new, _change(new, point)
            if settled:
                extrapolation = extrapolation or _Extrapolation(state)
            settled = settled or len(new.terms.lags) < 2 or _terms_change(new, point) < SETTLED
            point = extrapolation.next(point, state) if extrapolation else state
        noise, sweeps = unit_covariances(state.covariances), WORTH * len(objective)
        return State(state.terms, state.maps, noise, objective, change < tol, sweeps)


def _scored(terms: Terms, maps: Array, noise: list[Array], cost: float) -> tuple[State, float]:
    """Just after a covariance update the quadratic form equals the number of cells."""
    rescale(terms.stacks)
    return State(terms, maps, noise), (noise_log_determinant(noise) + terms.cells) / 2 + cost


class _Extrapolation:
    """Anderson mixing of B and the maps, each relative to its size. A sweep finds A from them."""

    def __init__(self, state: State) -> None:
        parts = state.terms.stacks[1], state.maps
        self.units = np.concatenate([np.full(p.size, np.linalg.norm(p) or 1.0) for p in parts])
        self.anderson = Anderson(len(self.units))

    def _pack(self, state: State) -> Array:
        return np.concatenate([state.terms.stacks[1], state.maps], axis=None) / self.units

    def next(self, old: State, new: State) -> State:
        (rows, columns), point = new.terms.stacks, self._pack(old)
        mixed = self.anderson.next(point, self._pack(new) - point) * self.units
        terms = Terms([rows, mixed[: columns.size].reshape(columns.shape)], new.terms.counts)
        return State(terms, mixed[columns.size :].reshape(new.maps.shape), new.covariances)


def _regress(gram: Array, stack: Array, free: slice = slice(None)) -> None:
    """Solve for one mode's matrices at the `free` lags together, in place."""
    if len(stack):
        size, (first, last, _) = stack.shape[1], free.indices(len(stack))
        own, stack[free] = slice(size * (first + 1), size * (last + 1)), 0.0
        best = linalg.solve(_residual(stack) @ gram[:, own], gram[own, own])
        stack[free] = best.reshape(size, -1, size).swapaxes(0, 1)


def _residual(stack: Array) -> Array:
    """What turns the blocks of a regression into its residual."""
    return np.hstack([np.eye(stack.shape[1]), *-stack])


def noise_log_determinant(covariances: Sequence[Array]) -> float:
    rows, columns = covariances
    return len(columns) * linalg.log_determinant(rows) + len(rows) * linalg.log_determinant(columns)


def _terms_change(new: State, old: State) -> float:
    terms = range(len(new.terms.lags))
    return max((_relative_change(new.terms.term(a), old.terms.term(a)) for a in terms), default=0)


def _change(new: State, old: State) -> float:
    """The largest relative change of a Kronecker product or of the maps."""
    changes = [_relative_change(new.covariances, old.covariances), _terms_change(new, old)]
    if size := squared_norm(new.maps):
        changes.append(math.sqrt(squared_norm(new.maps - old.maps) / size))
    return max(changes)
