"""Least squares with a sum of nuclear norms, by ADMM (Algorithm 2)."""

import math
from dataclasses import dataclass

import numpy as np

from tensorts.models.lrtar.problem import Problem
from tensorts.models.lrtar.shrinkage import LEAST_ROWS, Shrinker
from tensorts.models.lrtar.unfoldings import matricisations
from tensorts.numerics import linalg
from tensorts.numerics.algebra import squared_norm
from tensorts.numerics.anderson import Anderson
from tensorts.support.progress import tick
from tensorts.support.typing import Array

#: Over-relaxation; Boyd et al. (2011, section 3.4.3) advise 1.5 to 1.8.
RELAXATION = 1.7
#: The objective is off to first order in the primal residual, but to second in the dual.
DUAL_SLACK = 10
#: A direction of the regressors dominates when its variance is this many times the median one.
DOMINANT = 100


@dataclass(frozen=True)
class Solution:
    tensor: Array
    lambda_: float
    df: float
    iterations: int
    converged: bool


class ADMM:
    """Each solve starts where the last one ended, which makes a path of penalties cheap."""

    def __init__(self, problem: Problem, method: str) -> None:
        self.problem, self.parts = problem, matricisations(method, problem.dims)
        # One factorisation serves every step size and every penalty.
        values, self.vectors = np.linalg.eigh(problem.gram)
        self.values = values.clip(0)[:, None]
        variances = values[values > 1e-10 * values[-1]]
        #: The regressors' variance in the median direction.
        self.typical = float(variances[len(variances) // 2]) if len(variances) else 1.0
        self.copies = np.zeros((len(self.parts), *problem.dims * 2))
        self.duals = np.zeros_like(self.copies)
        self.unit = float(self.values.mean()) / len(self.parts) or 1.0
        self.step = self.unit
        self.shrinkers = [Shrinker() for _ in self.parts]
        self.accelerator = Anderson(self.copies.size, single=problem.cells >= LEAST_ROWS)
        #: The step, matrix and offset of the last ridge regression.
        self._smoother = math.nan, np.empty(0), np.empty(0)

    def zero_penalty(self) -> float:
        """A penalty at and above which the solution is zero; the least such for one norm."""
        cross = self.problem.tensor(self.problem.cross)
        norms = [linalg.spectral_norm(part.unfold(cross)) for part in self.parts]
        return 2 / sum(1 / norm for norm in norms) if norms[0] else 0.0

    def restart(self, solution: Solution, duals: Array, step: float) -> None:
        self.copies[:], self.duals, self.step = solution.tensor, duals, step

    def _ridge(self, pull: Array) -> Array:
        """The least-squares tensor, shrunk toward `pull` over the number of copies."""
        if self._smoother[0] != self.step:
            scaled = self.vectors.T / (self.values + self.step * len(self.parts))
            offset = self.vectors.dot(scaled.dot(self.problem.cross))
            self._smoother = self.step, self.vectors.dot(self.step * scaled), offset
        _, matrix, offset = self._smoother
        return self.problem.tensor(matrix.dot(pull.reshape(offset.shape)) + offset)

    def _shrink(self, sums: Array, lambda_: float, allowed: float) -> None:
        threshold = float(lambda_ / (2 * self.step))
        for k, (part, shrinker) in enumerate(zip(self.parts, self.shrinkers)):
            self.copies[k] = part.fold(shrinker.shrink(part.unfold(sums[k]), threshold, allowed))

    def solve(self, lambda_: float, max_iterations: int, tol: float) -> Solution:
        """Iterate on the sum of each copy and its dual, from which the shrinkage recovers both.

        A shrinkage need be no more accurate than the copies' last disagreement.
        """
        # Floors for the scales of the residuals, since a solution or its gradient may be zero.
        gradient_floor, top = 1e-4 * squared_norm(self.problem.cross) + 1e-300, self.values[-1, 0]
        tensor_floor = gradient_floor / (top**2 or 1.0)
        # One large direction, such as a mean, must not make every other look solved.
        if top > DOMINANT * self.typical:
            gradient_floor *= (DOMINANT * self.typical / top) ** 2
        self.accelerator.reset()
        sums, gap = self.copies + self.duals, tol**2 * squared_norm(self.copies)
        for iteration in range(1, max_iterations + 1):
            tick()
            self._shrink(sums, lambda_, math.sqrt(gap))
            total = self.copies.sum(axis=0)
            dual_total = sums.sum(axis=0) - total
            gaps = self._ridge(total - dual_total) - self.copies
            # Squared and relative: the copies' disagreement, and the unbalanced gradient.
            gap, size = squared_norm(gaps), squared_norm(self.copies) + tensor_floor
            primal, dual = gap / size, math.inf
            if primal <= tol**2 or iteration % 10 == 0:
                self.duals = sums - self.copies
                scale = squared_norm(dual_total) + gradient_floor / self.step**2
                dual = squared_norm(gaps.sum(axis=0)) / (DUAL_SLACK**2 * scale)
            if converged := bool(max(primal, dual) <= tol**2) and self._accurate(tol * size**0.5):
                break
            if iteration == max_iterations:
                self.duals = sums - self.copies
            elif iteration % 10 == 0 and self._balance(primal, dual):
                self.accelerator.reset()
                sums = self.copies + self.duals
            else:
                gaps *= RELAXATION
                sums = self.accelerator.next(sums, gaps)
        tensor = total / len(self.parts)
        spectra = [shrinker.spectrum for shrinker in self.shrinkers]
        if not all(map(len, spectra)):  # One copy of rank zero makes the whole tensor zero.
            return Solution(np.zeros_like(tensor), lambda_, 0.0, iteration, converged)
        df = self._degrees_of_freedom(spectra, lambda_)
        return Solution(tensor, lambda_, df, iteration, converged)

    def _accurate(self, error: float) -> bool:
        return all(shrinker.is_within(error) for shrinker in self.shrinkers)

    def _degrees_of_freedom(self, spectra: list[Array], lambda_: float) -> float:
        """Section 5.4: the mean number of parameters in matrices of these ranks.

        The minimiser of a sum of nuclear norms has many tiny singular values. Counting them
        makes BIC choose a nearly empty model, so a value counts only above an eighth of the
        shrinkage that the penalty applies in a typical direction. One norm gives exact ranks.
        """
        shrinkage = len(self.parts) * lambda_ / (2 * self.typical)
        floor = shrinkage / 8 if len(self.parts) > 1 else 0.0
        ranks = [max(int((values > floor).sum()), 1) for values in spectra]
        sizes = [part.n_rows + part.n_columns for part in self.parts]
        return sum(rank * (size - rank) for rank, size in zip(ranks, sizes)) / len(sizes)

    def _balance(self, primal: float, dual: float) -> bool:
        """Move the step if one residual lags far behind the other; say whether it moved."""
        factor = ((primal + 1e-300) / (dual + 1e-300)) ** 0.25
        if 0.4 < factor < 1.7:
            return False
        step = min(max(self.step * min(max(factor, 0.25), 4), 1e-8 * self.unit), 1e4 * self.unit)
        self.duals *= self.step / step
        moved, self.step = step != self.step, step
        return moved
