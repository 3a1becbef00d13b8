"""Kronecker terms to first order, on frames too large for any d x d array."""

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Window
from tensorts.kronecker.errors import inference
from tensorts.kronecker.errors.influence import TermInfluence
from tensorts.kronecker.terms import Terms
from tensorts.models.tenar.large import deflated
from tensorts.models.tenar.large.curvature import Curvature
from tensorts.numerics import krylov
from tensorts.numerics.algebra import flat
from tensorts.support import limits
from tensorts.support.typing import Array


class LargeInfluence(TermInfluence):
    """The inverse is that of `deflated`. Whatever needs the whole matrix is still refused."""

    def __init__(self, fit: Fit, terms: Terms) -> None:
        self._count, self._separable = fit.n_observations, fit.separable_covariance() or ()
        super().__init__(fit, terms)
        errors = None if self._separable else _noise_frames(fit)
        self.solved = deflated.Deflated(Curvature(self.sample, terms, self._separable), errors)

    def require_room(self, terms: Terms) -> None:
        n, count = self._count, len(terms.lags)
        copies = (2 * count - 1) * len(terms.dims)  # A term's test regresses it on the others.
        copies += 0 if self._separable else count + 4
        size = sum(stack.size for stack in terms.stacks)
        vectors = 2 * min(deflated.STOPS[-1], size) * size
        needed = copies * n * terms.cells + vectors
        limits.require("approximating the standard errors", needed)

    def caveats(self) -> list[str]:
        return [
            "the standard errors and term tests are approximate, to stay within the memory limit; "
            f"the entries of sd that were checked are within {self.solved.error:.2%} of exact"
        ]

    def robust_errors(self) -> list[Array]:
        """Entries that a few time points carry can be far off, and the check does not see it."""
        deflated.refuse("have no robust form")

    def influence(self, window: Window, errors: Array) -> Array:
        return self.solved.solve(self.scores(window.past, errors))

    def explained(self, term: int, whole: Array, others: Array) -> Array:
        terms = self.coefficients
        chosen, counts = np.arange(len(terms.lags)) == term, np.array(terms.counts)
        alone = np.arange(1, terms.order + 1) == terms.lags[term]
        rest = Terms([stack[~chosen] for stack in terms.stacks], (counts - alone).tolist())
        curvature = Curvature(self.sample, rest, self._separable)
        fitted = curvature.fitted_by(Terms([s[chosen] for s in terms.stacks], alone.tolist()))
        solution = krylov.solve(curvature.multiply, curvature.score(fitted), 1e-4)
        if solution is None:
            deflated.refuse("cannot tell the terms apart: fit fewer terms")
        return curvature.changes(solution)


def _noise_frames(fit: Fit) -> Array:
    """Frames whose squares sum to the residuals' covariance, and no more of them than cells."""
    rows = flat(fit.residual_array())
    rows /= np.sqrt(fit.noise_divisor)
    if len(rows) > fit.sample.cells:
        rows = np.asarray(np.linalg.qr(rows, "r"))
    return rows.reshape(-1, *fit.sample.dims)


def needed(terms: Terms) -> bool:
    """Whether the exact standard errors would pass the memory limit."""
    return bool(terms.lags) and not limits.fits(inference.working_numbers(terms))
