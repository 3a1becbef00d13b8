"""Alternating least squares and maximum likelihood (Li and Xiao, sections 3.1 and 3.2)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tensorts.kronecker.sweeps.equations import Equations, precision, unit_covariances
from tensorts.kronecker.sweeps.pairs import PairEquations
from tensorts.kronecker.sweeps.passes import FrameEquations
from tensorts.kronecker.terms import Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.anderson import Anderson
from tensorts.numerics.moments import Frames, Moments, Source
from tensorts.numerics.separable import flip_flop
from tensorts.support.progress import tick
from tensorts.support.typing import Array

Solver = Callable[[Array, Array], Array]
#: Takes a term, a mode, their normal equations and, for a likelihood, that mode's precision.
Restriction = Callable[[int, int, Array, Array, Array | None], Array]


@dataclass(frozen=True)
class Solution:
    terms: Terms
    covariances: list[Array] | None
    sweeps: int
    converged: bool
    #: The stacks as the last sweep found them, and as it left them before rescaling.
    last_sweep: tuple[list[Array], list[Array]]


def equations_for(source: Source, start: Terms) -> Equations:
    """The quickest form of the equations that `source` allows."""
    if isinstance(source, Frames):
        return FrameEquations(source, start)
    if isinstance(source, Moments):
        return PairEquations(source, start)
    return Equations(source, start)


def rescale(stacks: Sequence[Array]) -> None:
    """Give all matrices of a term but the last a spectral norm of 1, in place."""
    for term in range(len(stacks[0])):
        total = 1.0
        for stack in stacks[:-1]:
            norm = linalg.spectral_norm(stack[term]) or 1.0
            stack[term] /= norm
            total *= norm
        stacks[-1][term] *= total


def distance(new: Sequence[Array], old: Sequence[Array]) -> float:
    """The root of the summed squared differences, each matrix taken at its nearer sign."""
    total = 0.0
    for now, before in zip(map(flat, new), map(flat, old)):
        difference = now - np.copysign(1.0, np.vecdot(now, before))[:, None] * before
        total += np.vdot(difference, difference)
    return math.sqrt(total)


def _mix(mixer: Anderson, stacks: Sequence[Array], before: Sequence[Array]) -> None:
    old, new = np.concatenate(before, axis=None), np.concatenate(stacks, axis=None)
    mixed = mixer.next(old, new - old)
    for stack in stacks:
        stack[:], mixed = mixed[: stack.size].reshape(stack.shape), mixed[stack.size :]


def alternate(
    source: Source,
    start: Terms,
    covariances: Sequence[Array] | None,
    max_sweeps: int,
    tol: float,
    solve: Solver = linalg.solve,
    restriction: Restriction | None = None,
    mixer: Anderson | None = None,
) -> Solution:
    """Update one matrix at a time. Starting `covariances` ask for maximum likelihood.

    A `restriction` takes the place of `solve`. A `mixer` leaves R's steps, for a start near the
    optimum: each sweep begins at a mixture of earlier ones, and updates the noise only once.
    """
    equations = equations_for(source, start)
    stacks, modes = equations.terms.stacks, range(len(start.dims) - 1, -1, -1)
    noise, precisions = list(covariances or ()), None
    if noise:
        precisions = [precision(matrix, source, k) for k, matrix in enumerate(noise)]
        tol *= math.hypot(*start.dims) * len(start.lags)
    sweeps, change = 0, math.inf
    while sweeps < max_sweeps and change >= tol:
        tick()
        before = [stack.copy() for stack in stacks]
        for term in range(len(start.lags)):
            if precisions is not None and not (mixer and term):
                for mode in modes:
                    noise[mode] = equations.covariance(mode, precisions, len(source.sample) - 1)
                    precisions[mode] = precision(noise[mode], source, mode, len(start.lags))
            for mode in modes:
                normal = equations.normal(term, mode, precisions)
                if restriction is None:
                    stacks[mode][term] = solve(*normal)
                else:
                    weight = precisions[mode] if precisions else None
                    stacks[mode][term] = restriction(term, mode, *normal, weight)
        after = [stack.copy() for stack in stacks]
        rescale(stacks)
        sweeps, change = sweeps + 1, distance(stacks if noise else after, before)
        if mixer and change >= tol and sweeps < max_sweeps:
            _mix(mixer, stacks, before)
    unit = unit_covariances(noise) if noise else None
    return Solution(equations.terms, unit, sweeps, change < tol or not change, (before, after))


def noise_alone(source: Source, terms: Terms) -> list[Array]:
    """The likelihood's covariances for fixed `terms`."""
    equations = equations_for(source, terms)

    def update(mode: int, precisions: list[Array]) -> tuple[Array, Array]:
        covariance = equations.covariance(mode, precisions, source.n)
        return covariance, precision(covariance, source, mode)

    return flip_flop(update, terms.dims, 100)[0]
