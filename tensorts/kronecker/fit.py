"""What the fits share whose coefficients are Kronecker terms."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.kronecker.errors import inference
from tensorts.kronecker.terms import Nested, Terms
from tensorts.numerics import linalg
from tensorts.numerics.algebra import axis_product, flat, mode_gram
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

#: Sweeps of the likelihood that bring a least-squares fit within one step of efficiency.
SWEEPS = 20


class KroneckerFit(Fit):
    """`_capture` sets `terms` and, under a likelihood, the noise."""

    terms: Terms

    def _predictor(self) -> Predictor:
        return Predictor(self.terms, converged=self["converged"])

    def efficient_residuals(self, weight: Array) -> Array:
        return inference.efficient_residuals(self.sample, self.terms, self.residual_array(), weight)

    def _noise_form(self) -> Array | list[Array]:
        """A covariance per mode under a likelihood, and otherwise that of the residuals."""
        return list(self._noise) or self.noise_covariance()


def in_even_units(sample: Sample) -> tuple[Sample, list[Array]]:
    """The sample with rows of like size along every mode, and each mode's factors."""
    frames, scales = sample.read(0, len(sample)), []
    for mode in range(len(sample.dims)):
        scales.append(linalg.unit_scale(mode_gram(frames, frames, mode) / len(frames)))
        frames = axis_product(frames, np.diag(scales[-1]), mode + 1)
    return Numbers(frames, sample.name), scales


def likelihood_refit(fit: KroneckerFit, as_fields: Callable[[Nested], dict[str, Any]]) -> Fit:
    """`Fit.efficient`. Even units keep the information matrix well conditioned."""
    sample, scales = in_even_units(fit.sample)
    stacks = [stack * np.outer(s, 1 / s) for stack, s in zip(fit.terms.stacks, scales)]
    values = as_fields(Terms(stacks, fit.terms.counts).nested()) | {"converged": True}
    best: Fit = type(fit)(values, sample, fit.model)
    model = replace(fit.refit_model(0), r_compat=False)
    if model.method == "PROJ":
        model = replace(model, method="LSE")
        best = min((model.fit(sample, start) for start in (best, None)), key=Fit.residual_squares)
    errors = flat(best.residual_array())
    if model.method.endswith("LSE") and linalg.inverse(errors.T @ errors) is not None:
        model = replace(model, method=model.method.replace("LSE", "MLE"), niter=SWEEPS)
        with suppress(InputError):  # The likelihood has no maximum; least squares must serve.
            best = model.fit(sample, best)
    return best
