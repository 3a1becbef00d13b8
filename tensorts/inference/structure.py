"""What the tests of a fit's structure start from."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tensorts.fits.dynamics.predictor import lagged_covariates
from tensorts.fits.fit import Fit
from tensorts.kronecker.terms import Terms
from tensorts.models.lrtar.fit import LRTARFit
from tensorts.models.lrtar.model import LEAST_SQUARES
from tensorts.models.rrmar.fit import MARFit
from tensorts.models.tenar.fit import TenARFit
from tensorts.numerics import linalg
from tensorts.numerics.algebra import axis_product, flat, mode_gram
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

#: Sweeps of the likelihood that bring a least-squares fit within one step of efficiency.
SWEEPS = 20


def lagged_cells(fit: Fit) -> Array:
    """One row per residual, with every cell at every lag that the fit reads."""
    frames = flat(fit.sample.read(0, len(fit.sample)))
    lags = range(fit.model.direct_steps, fit.predictor.process.order + 1)
    return lagged_covariates(frames, lags, fit.first, len(frames))


def is_shrunk(fit: Fit) -> bool:
    """Whether a penalty biases its autoregressive coefficients."""
    return isinstance(fit, LRTARFit) and fit.model.method not in LEAST_SQUARES


def _in_even_units(sample: Sample) -> tuple[Sample, list[Array]]:
    """The sample with rows of like size along every mode, and each mode's factors."""
    frames, scales = sample.read(0, len(sample)), []
    for mode in range(len(sample.dims)):
        scales.append(linalg.unit_scale(mode_gram(frames, frames, mode) / len(frames)))
        frames = axis_product(frames, np.diag(scales[-1]), mode + 1)
    return Numbers(frames, sample.name), scales


def _rescaled(fit: TenARFit | MARFit) -> Fit:
    """The same process in even units, which keeps its information matrix well conditioned."""
    sample, scales = _in_even_units(fit.sample)
    stacks = [stack * np.outer(s, 1 / s) for stack, s in zip(fit.terms.stacks, scales)]
    nested = Terms(stacks, fit.terms.counts).nested()
    fields = {"A": nested} if isinstance(fit, TenARFit) else dict(zip(("A1", "A2"), nested[0][0]))
    return type(fit)({**fields, "converged": True}, sample, fit.model)


def efficient_fit(fit: Fit) -> Fit:
    """A fit of the same structure that one step of generalised least squares makes efficient.

    A penalty, a projection, or least squares on rows of unequal scale can be too far off. The
    result may be in other units.
    """
    model = replace(fit.model, r_compat=False)
    if isinstance(fit, LRTARFit) and all(fit["ranks"]):
        if is_shrunk(fit):
            model = replace(model, method="LTR", ranks=tuple(fit["ranks"]), lambda_=None)
        return model.fit(_in_even_units(fit.sample)[0])
    if not isinstance(fit, TenARFit | MARFit):
        return fit
    fit, model = _rescaled(fit), model.held().seeded(0)
    if model.method == "PROJ":
        model = replace(model, method="LSE")
        fit = min((model.fit(fit.sample, start) for start in (fit, None)), key=Fit.residual_squares)
    errors = flat(fit.residual_array())
    if model.method.endswith("LSE") and linalg.inverse(errors.T @ errors) is not None:
        model = replace(model, method=model.method.replace("LSE", "MLE"), niter=SWEEPS)
        if isinstance(fit, MARFit):  # Its solver maximises a likelihood only from covariances.
            noise = dict(zip(("Sig1", "Sig2"), map(np.eye, fit.sample.dims)))
            fit = type(fit)(fit.computed() | noise, fit.sample, fit.model)
        with suppress(InputError):  # The likelihood has no maximum; least squares must serve.
            fit = model.fit(fit.sample, fit)
    return fit
