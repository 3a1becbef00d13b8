"""The covariance of a fit's noise, in a form that needs no d x d matrix."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tensorts.numerics import linalg
from tensorts.support.typing import Array


def noise_frames(fit: Any) -> Iterable[Array]:
    """Stacks of frames whose outer products add up to the noise covariance."""
    if fit.has_missing:
        return fit.imputer.noise_frames()
    if fit.series.cells < min(fit.n_observations, 1000):
        covariance = fit.noise_covariance()
        # At a unit diagonal, so that rounding in large cells does not swamp the small ones.
        sizes = np.sqrt(np.diag(covariance))
        safe = np.where(sizes > 0, sizes, 1)
        root = linalg.symmetric_root(covariance / np.outer(safe, safe)) * sizes
        return [root.reshape(-1, *fit.series.dims)]
    return (block / np.sqrt(fit.noise_divisor) for block in fit.residual_blocks())
