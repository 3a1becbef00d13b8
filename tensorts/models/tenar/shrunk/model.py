"""The settings of a shrunk TenAR."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.fits.multistart import Outcome
from tensorts.kronecker.shrinkage.prior import TOTAL, Prior
from tensorts.kronecker.shrinkage.shrunk import Shrunk
from tensorts.kronecker.sweeps.alternation import Solution, noise_alone
from tensorts.kronecker.sweeps.equations import unit_covariances
from tensorts.kronecker.terms import Terms
from tensorts.models.tenar.model import TenAR
from tensorts.models.tenar.shrunk import spread
from tensorts.models.tenar.shrunk.fit import ShrunkTenARFit
from tensorts.numerics.moments import make_source
from tensorts.numerics.sample import Sample

#: Validation's fits start from their neighbours on the grid, and need only rank them.
ROUGH_SWEEPS, ROUGH_TOLERANCE = 4, 1e-2


@dataclass(frozen=True, kw_only=True)
class ShrunkTenAR(Shrunk, TenAR):
    def check(self, sample: Sample) -> None:
        # Under a likelihood, the pooled model's residuals must span every mode.
        extra = math.ceil(max(sample.dims) ** 2 / sample.cells) if self.method == "MLE" else 0
        self.require_length(sample, len(self.counts), extra)

    def _prior(self, sample: Sample) -> Prior:
        return Prior(make_source(sample, self.lags), self.coefficient_lags)

    def _pooled(self, prior: Prior) -> Solution:
        source, terms, noise = prior.source, prior.terms(self.counts), None
        if self.method == "MLE":
            noise = unit_covariances(noise_alone(source, terms))
            noise[-1] *= source.n / (len(source.sample) - 1)  # The divisor of the sweeps.
        return Solution(terms, noise, 0, True, ([], []))

    def path(self, sample: Sample, strengths: Iterable[float]) -> Iterator[Process]:
        rough = replace(self, niter=ROUGH_SWEEPS, tol=ROUGH_TOLERANCE)
        prior = self._prior(sample)
        terms, noise = prior.terms(self.counts), None
        for strength in strengths:
            if strength < TOTAL:
                solution = rough.solve(prior.added(strength), terms, noise)
                terms, noise = solution.terms, solution.covariances
            yield terms

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        choice, prior = self.strength(sample, len(self.counts)), self._prior(sample)
        source = prior.added(choice["shrink"])
        terms, noise = prior.terms(self.counts), self.init_sig
        if start is not None:
            noise = list(start.separable_covariance() or ()) or noise
            terms = start.terms if start["shrink"] < TOTAL else terms
        elif self.init_A is not None:
            terms = Terms.from_nested(self.init_A, sample.dims)
        if choice["shrink"] >= TOTAL:
            outcome = Outcome(self._pooled(prior))
        else:
            outcome = self.best(source, self.solve(source, terms, noise))
        found = outcome.solution
        df = spread.term_freedom(prior, choice["shrink"], source, found.terms, found.covariances)
        fields = self.fields_of(outcome) | choice | {"df": df}
        return ShrunkTenARFit(fields, sample, self, outcome.warning)
