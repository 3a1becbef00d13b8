"""The settings of a shrunk TenAR and of a shrunk VAR."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.fits.multistart import Outcome
from tensorts.kronecker.shrinkage.prior import TOTAL, Prior
from tensorts.kronecker.shrinkage.strength import length_for, validate
from tensorts.kronecker.sweeps.alternation import Solution, noise_alone
from tensorts.kronecker.sweeps.equations import unit_covariances
from tensorts.kronecker.terms import Terms
from tensorts.kronecker.var import by_lag
from tensorts.models.tenar.model import TenAR, TenARSearch
from tensorts.models.tenar.shrunk import spread
from tensorts.models.tenar.shrunk.fit import ShrunkTenARFit, ShrunkVARFit
from tensorts.models.var.model import VAR
from tensorts.numerics import linalg
from tensorts.numerics.algebra import r_order
from tensorts.numerics.moments import Moments, as_moments, make_source
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array

#: Validation's fits start from their neighbours on the grid, and need only rank them.
ROUGH_SWEEPS, ROUGH_TOLERANCE = 4, 1e-2


def _text(shrink: float | str) -> str:
    return f" with shrink={shrink if isinstance(shrink, str) else format(shrink, '.3g')}"


def _choice(model: "ShrunkTenAR | ShrunkVAR", sample: Sample, order: int) -> dict[str, Any]:
    if model.shrink == "auto":
        return validate(model.path, sample, order)
    return {"shrink": model.shrink}


def _pooled_length(model: Estimator, sample: Sample) -> int:
    """The observations that leave the pooled model some freedom."""
    return len(model.coefficient_lags) // sample.cells + 2


@dataclass(frozen=True, kw_only=True)
class ShrunkTenAR(TenAR):
    shrink: float | str = "auto"

    @property
    def rolls_in_r(self) -> bool:
        return False

    @property
    def chooses(self) -> bool:
        return self.search or self.shrink == "auto"

    def describe(self) -> str:
        return super().describe() + _text(self.shrink)

    def check(self, sample: Sample) -> None:
        needed = _pooled_length(self, sample)
        if self.method == "MLE":  # The pooled model's residuals must span every mode.
            needed += math.ceil(max(sample.dims) ** 2 / sample.cells)
        sample.require_length(length_for(self.shrink, len(self.counts), needed), self.describe())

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

    def fit_with(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        choice, prior = _choice(self, sample, len(self.counts)), self._prior(sample)
        source = prior.added(choice["shrink"])
        terms, noise = prior.terms(self.counts), self.init_sig
        if isinstance(start, ShrunkTenARFit):
            noise = list(start.separable_covariance() or ()) or noise
            terms = start.terms if start["shrink"] < TOTAL else terms
        elif self.init_A is not None:
            terms = Terms.from_nested(self.init_A, sample.dims)
        if choice["shrink"] >= TOTAL:
            outcome = Outcome(self._pooled(prior))
        else:
            plain = self.solve(source, terms, noise)
            outcome = self.improve(TenARSearch(self, source), plain, check)
        found = outcome.solution
        df = spread.term_freedom(prior, choice["shrink"], source, found.terms, found.covariances)
        fields = self.as_fit(sample, outcome).computed() | choice | {"df": df}
        return ShrunkTenARFit(fields, sample, self), outcome.doubt

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        return Estimator.roll(self.without_starts(), windows)


@dataclass(frozen=True, kw_only=True)
class ShrunkVAR(VAR):
    shrink: float | str = "auto"

    @property
    def rolls_in_r(self) -> bool:
        return False

    @property
    def chooses(self) -> bool:
        return self.shrink == "auto"

    def describe(self) -> str:
        return super().describe() + _text(self.shrink)

    def check(self, sample: Sample) -> None:
        needed = length_for(self.shrink, self.order, _pooled_length(self, sample))
        sample.require_length(needed, self.describe())

    def _prior(self, sample: Sample) -> Prior:
        return Prior(Moments(sample, [0, *self.coefficient_lags]), self.coefficient_lags)

    def _solve(self, prior: Prior, strength: float) -> Array:
        """The matrices at the lags in use, side by side."""
        if strength >= TOTAL:
            return prior.matrix()
        size, gram = len(prior.squares), as_moments(prior.added(strength), ()).gram
        return linalg.solve(gram[:size, size:], gram[size:, size:])

    def path(self, sample: Sample, strengths: Iterable[float]) -> Iterator[Process]:
        prior = self._prior(sample)
        return (DenseProcess(self._solve(prior, s), sample.dims, prior.lags) for s in strengths)

    def fit(self, sample: Sample, start: Fit | None = None) -> Any:
        choice, prior = _choice(self, sample, self.order), self._prior(sample)
        parts = np.split(self._solve(prior, choice["shrink"]), len(prior.lags), axis=1)
        coef = by_lag([r_order(part, sample.dims) for part in parts], prior.lags)
        fields = {"coef": coef, "method": "VAR", "converged": True, **choice}
        fields["df"] = spread.var_freedom(prior, choice["shrink"])
        return ShrunkVARFit(fields, sample, self)

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        return Estimator.roll(self, windows)


def shrunk(model: TenAR | VAR, shrink: float | str) -> Estimator:
    """`model` with that strength; at 0, itself."""
    kind = ShrunkVAR if isinstance(model, VAR) else ShrunkTenAR
    return kind(**vars(model), shrink=shrink) if shrink else model
