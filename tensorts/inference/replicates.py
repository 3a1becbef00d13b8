"""Draws of a fit's residuals as they would be if its model were true."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.resampling import Replicator, can_resample
from tensorts.numerics.algebra import flat
from tensorts.numerics.flips import Flips
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array


def is_explosive(fit: Fit) -> bool:
    """Whether its paths grow a thousandfold over the length of its series."""
    return len(fit.sample) * math.log(max(fit.spectral_radius, 1)) > math.log(1e3)


def can_refit(fit: Any) -> bool:
    return isinstance(fit, Fit) and can_resample(fit) and not is_explosive(fit)


def own_residuals(fit: Fit) -> Array:
    return flat(fit.residual_array())


def refitted(
    fit: Fit, generators: Iterator[np.random.Generator], read: Callable[[Fit], Array]
) -> Iterator[Array]:
    """What is `read` from the fit, and then from a refit to each replicate; 0 where missing."""
    source = Replicator(fit)

    def rows(sample: Sample) -> Array:
        values = read(source.refit(sample, fit))
        if sample.missing is None or values.shape[1] != sample.cells:
            return values
        return np.where(flat(sample.missing[-len(values) :]), 0.0, values)

    yield rows(fit.sample) if fit.has_missing else read(fit)
    yield from source.draws(rows, generators)


def flipped(fit: Any, values: Array, generators: Iterator[np.random.Generator]) -> Iterator[Array]:
    """The centred residuals `values`, and then those under random signs, with nothing refitted."""
    design = np.ones((len(values), 1))
    if isinstance(fit, Fit):
        design = np.hstack([design, fit.sample.regressors()[-len(values) :]])
    flips, basis = Flips(design, values), np.linalg.pinv(design)
    kept = design @ (basis @ values)
    yield values
    for rng in generators:
        draw = flips.draw(rng)
        yield draw - design @ (basis @ draw) + kept
