"""The vector autoregression shrunk toward the pooled one: a ridge regression."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.fits.fit import Fit
from tensorts.kronecker.shrinkage.prior import TOTAL, Prior
from tensorts.kronecker.shrinkage.shrunk import Shrunk, ShrunkFit
from tensorts.kronecker.var import by_lag, in_r_order
from tensorts.models.var.fit import VARFit
from tensorts.models.var.model import VAR
from tensorts.numerics import linalg
from tensorts.numerics.moments import Moments, as_moments
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array


@dataclass(frozen=True, kw_only=True)
class ShrunkVAR(Shrunk, VAR):
    def check(self, sample: Sample) -> None:
        self.require_length(sample, self.order)

    def _prior(self, sample: Sample) -> Prior:
        return Prior(Moments(sample, [0, *self.lags]), self.lags)

    def path(self, sample: Sample, strengths: Iterable[float]) -> Iterator[Process]:
        prior = self._prior(sample)
        return (DenseProcess(_solve(prior, s), sample.dims, self.lags) for s in strengths)

    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        choice, prior = self.strength(sample, self.order), self._prior(sample)
        fields = self.fields_of(_solve(prior, choice["shrink"]), sample.dims) | choice
        return ShrunkVARFit(fields | {"df": _freedom(prior, choice["shrink"])}, sample, self)


class ShrunkVARFit(ShrunkFit, VARFit):
    """A shrunk vector autoregression; see `tenAR_est`."""

    deferred = ("res", "sd", "data")

    def _derive_sd(self) -> list[Array]:
        errors = _spread(self._prior(), self["shrink"], self.noise_covariance())
        return by_lag(in_r_order(errors, self.sample.dims), self.model.lags)


def _solve(prior: Prior, strength: float) -> Array:
    """The matrices at the lags in use, side by side."""
    if strength >= TOTAL:
        return prior.matrix()
    size, gram = len(prior.squares), as_moments(prior.added(strength), ()).gram
    return linalg.solve(gram[:size, size:], gram[size:, size:])


def _grams(prior: Prior, strength: float) -> list[Array]:
    """Of the lagged cells, without and with the penalty."""
    size = len(prior.squares)
    return [as_moments(s, ()).gram[size:, size:] for s in (prior.source, prior.added(strength))]


def _freedom(prior: Prior, strength: float) -> float:
    if strength >= TOTAL:
        return float(len(prior.lags))
    hat = linalg.solve(*_grams(prior, strength))
    return prior.freedom(len(hat) * len(prior.squares), float(hat.trace()) / len(hat))


def _spread(prior: Prior, strength: float, noise: Array) -> Array:
    """The standard deviations of the matrices at the prior's lags, side by side in C order.

    They allow for the error of the pooled target, and say nothing of the bias.
    """
    size, count = len(noise), len(prior.lags)
    gram, penalised = _grams(prior, strength)
    inverse, pooled = linalg.pseudo_inverse(penalised), linalg.pseudo_inverse(prior.gram)
    # By equation, regressor and lag: the target's pull, and the score's covariance with the target.
    pull = np.einsum("rli,i->irl", inverse.reshape(-1, count, size), prior.squares)
    pull *= min(strength, TOTAL)
    shared = np.einsum("rlj,ij->irl", (inverse @ gram).reshape(-1, count, size), noise) @ pooled
    target = pooled @ np.einsum("aibj,ij->ab", gram.reshape(count, size, count, size), noise)
    variance = np.outer(noise.diagonal(), np.vecdot(inverse @ gram, inverse))
    variance += np.vecdot(pull, 2 * shared + pull @ target @ pooled)
    return np.sqrt(variance.clip(0))
