"""The BIC of a pattern of zeros, and the adaptive lasso that proposes patterns."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tensorts.fits.columns import Columns
from tensorts.kronecker.sweeps.alternation import Solution
from tensorts.kronecker.sweeps.equations import Equations, precision
from tensorts.kronecker.terms import Terms, free_parameters
from tensorts.models.tenar.sparse.robustness import heteroskedastic_factors, supported
from tensorts.models.tenar.sparse.step import Step, unit_gram
from tensorts.numerics.moments import Source
from tensorts.support.typing import Array

#: A penalty drops an entry whose squared z statistic is below it, where regressors are orthogonal.
#: The steps are finer around log N, where BIC usually ends.
GRID = (0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 11.0, 16.0, 23.0, *(2.0**power for power in range(5, 13)))
#: The lasso's sweeps end when they leave the zeros as they were, or after so many.
MOST_SWEEPS = 20
#: A candidate's refit ends when a sweep gains less than this in BIC.
SLIGHT = 0.5
#: The path ends when BIC has risen twice running, and is this far above the least.
WORSE = 100.0


def pruned(terms: Terms) -> Terms:
    """A term with one zero matrix is zero in all."""
    live = np.all([stack.any(axis=(1, 2)) for stack in terms.stacks], axis=0)
    return Terms([stack * live[:, None, None] + 0.0 for stack in terms.stacks], terms.counts)


def support(terms: Terms) -> list[Array]:
    return [stack != 0 for stack in terms.stacks]


class Selector:
    """Candidates around the `plain` fit, whose noise covariance they all keep.

    The loss is the residual square, weighted under a likelihood. An entry's cost is what freeing
    it takes from that loss, on average, if it is truly zero: 1 under a likelihood, and the noise
    variance for least squares on spherical noise. BIC charges each entry log N times its cost.
    Heteroskedasticity raises the costs as it raises the estimates' variances.
    Where values are missing, an entry has only a share `informed` of its apparent information.
    """

    def __init__(self, source: Source, plain: Solution, informed: float = 1.0) -> None:
        self.source, self.plain, self.settled = source, plain.terms, True
        dims, noise = plain.terms.dims, plain.covariances
        self.precisions = noise and [precision(m, source, k) for k, m in enumerate(noise)]
        self.places = list(itertools.product(range(len(plain.terms.lags)), range(len(dims))[::-1]))
        count, equations = source.n * source.sample.cells, Equations(source, plain.terms)
        self.least, self.bic_penalty = self._loss(equations), math.log(count)
        freedom = max(count - free_parameters(dims, plain.terms.counts), 1)
        self.variance = max(self.least, 1e-13 * self._loss(self._empty()), 1e-300) / freedom
        self.costs = [np.full(s.shape, self.variance / informed) for s in plain.terms.stacks]
        self._curvatures = [np.ones(stack.shape) for stack in plain.terms.stacks]
        self._measure(equations)
        if not source.sample.streamed:
            for costs, factors in zip(self.costs, heteroskedastic_factors(source.sample, plain)):
                costs *= factors

    def _empty(self) -> Equations:
        return Equations(self.source, self.plain.scaled(0.0))

    def _measure(self, equations: Equations) -> None:
        """Least squares' costs follow its sandwich, for the residuals' covariance in each mode."""
        shapes = []
        for mode, size in enumerate(() if self.precisions else self.plain.dims):
            scatter = equations.scatter(mode)
            shapes.append(scatter * size / scatter.trace() if self.least > 0 else np.eye(size))
        for term, mode in self.places:
            gram = equations.normal(term, mode, self.precisions)[1]
            self._curvatures[mode][term] = gram.diagonal().clip(0)
            if self.precisions:
                self._curvatures[mode][term] *= self.precisions[mode].diagonal()[:, None]
                continue
            unit, scale = unit_gram(gram)
            inverse, meat = np.linalg.inv(unit), equations.normal(term, mode, shapes)[1]
            spread = np.vecdot(inverse @ (meat * scale * scale[:, None]), inverse)
            ratios = spread.clip(0) / inverse.diagonal()
            self.costs[mode][term] *= np.outer(shapes[mode].diagonal().clip(0), ratios)

    def _loss(self, equations: Equations) -> float:
        scatter = equations.scatter(0, self.precisions)
        return float(np.vdot(self.precisions[0], scatter) if self.precisions else scatter.trace())

    def _step(self, equations: Equations, term: int, mode: int) -> Step:
        weight = self.precisions[mode] if self.precisions else None
        return Step(*equations.normal(term, mode, self.precisions), weight)

    def charge(self, free: Sequence[Array]) -> float:
        total = sum((costs * mask).sum() for costs, mask in zip(self.costs, free))
        return self.bic_penalty * float(total) / self.variance

    def refit(self, start: Terms, free: Sequence[Array]) -> tuple[float, Terms]:
        """The BIC of the best fit within `free`, from the plain fit's loss, and that fit."""
        equations = Equations(self.source, start)
        stacks, loss = equations.terms.stacks, math.inf
        for _ in range(MOST_SWEEPS):
            for term, mode in self.places:
                mask = np.broadcast_to(free[mode], stacks[mode].shape)[term]
                stacks[mode][term] = self._step(equations, term, mode).restricted(mask)
            before, loss = loss, self._loss(equations)
            if before - loss < SLIGHT * self.variance:
                break
        return (loss - self.least) / self.variance + self.charge(free), pruned(equations.terms)

    def _size(self, terms: Terms, term: int, mode: int) -> float:
        return math.sqrt(np.vdot(self._curvatures[mode][term], terms.stacks[mode][term] ** 2))

    def weights(self, terms: Terms, term: int, mode: int) -> Array:
        """Cost over the plain estimate. A term's matrices can trade scale, so the weights follow
        the size of the others, as if those had been brought to their size in the plain fit."""
        sizes, growth = np.abs(self.plain.stacks[mode][term]), 1.0
        for k in set(range(len(terms.dims))) - {mode}:
            growth *= self._size(terms, term, k) / (self._size(self.plain, term, k) or 1.0)
        allowed, never = (sizes > 0) & (growth > 0), np.full(sizes.shape, np.inf)
        return np.divide(growth * self.costs[mode][term], sizes, out=never, where=allowed)

    def lassos(self, penalties: Iterable[float]) -> Iterator[Terms]:
        """Each starts from the last. They rise, as a term that is zero cannot grow again."""
        equations = Equations(self.source, self.plain)
        terms = equations.terms
        for penalty in penalties:
            for _ in range(MOST_SWEEPS):
                before = support(terms)
                for term, mode in self.places:
                    step, stack = self._step(equations, term, mode), terms.stacks[mode]
                    stack[term] = step.lasso(penalty * self.weights(terms, term, mode), stack[term])
                    self.settled &= step.settled
                if all(map(np.array_equal, before, support(terms))):
                    break
            yield pruned(terms)

    def at(self, penalty: float) -> Terms:
        """The lasso at one penalty, reached as `choose` would reach it."""
        if penalty == math.inf:
            return pruned(self.plain.scaled(0.0))
        *_, terms = self.lassos([*(value for value in GRID if value < penalty), penalty])
        return self.refit(terms, support(terms))[1]

    def choose(self) -> tuple[float, Terms, Columns]:
        """The penalty of least BIC, its refit, and the path. The empty model always competes."""
        scores, fits = [self.charge(support(self.plain))], [self.plain]
        for terms in self.lassos(GRID):
            score, found = self.refit(terms, support(terms))
            scores.append(score)
            fits.append(found)
            rising = len(scores) > 2 and score > scores[-2] > scores[-3]
            if not found.stacks[0].any() or (rising and score > min(scores) + WORSE):
                break
        penalties = [0.0, *GRID[: len(fits) - 1]]
        if fits[-1].stacks[0].any():
            scores.append((self._loss(self._empty()) - self.least) / self.variance)
            fits.append(self.at(math.inf))
            penalties.append(math.inf)
        kept = [sum(map(np.count_nonzero, terms.stacks)) for terms in fits]
        best = int(np.argmin(scores))
        chosen = fits[best]
        if not self.source.sample.streamed:
            chosen = pruned(supported(self.source.sample, chosen))
        penalty = penalties[best] if chosen.stacks[0].any() or not kept[best] else math.inf
        columns = {"sparse": penalties, "nonzero": kept, "BIC": np.array(scores) - scores[best]}
        return penalty, chosen, Columns({k: np.array(v) for k, v in columns.items()})
