"""The fitted values to first order in the coefficients."""

import numpy as np

from tensorts.models.ecm.process import Correcting
from tensorts.models.ecm.products import regression_weights
from tensorts.numerics import linalg
from tensorts.numerics.algebra import axis_product, flat
from tensorts.support import limits
from tensorts.support.typing import Array


def derivatives(process: Correcting, levels: Array) -> list[Array]:
    """Of the fitted frames, by entry, time and cell: for each of ``process.free_matrices()``."""
    order, changes, parts = process.order, np.diff(levels, axis=0), []
    count = sum(matrix.size for matrix in process.free_matrices())
    limits.require("the derivatives of the fitted values", 4 * count * levels.size)

    def add(mode: int, left: Array, right: Array) -> None:
        """For a matrix M that adds ``left M right[t]`` along `mode`."""
        if not (left.size and right.size):
            parts.append(np.empty((0, len(levels) - order, process.cells)))
            return
        slopes = np.einsum("ja,tib->abtij" if mode else "ia,tbj->abtij", left, right)
        parts.append(slopes.reshape(-1, len(right), process.cells))

    seen = [axis_product(levels[order - 1 : -1], process.long[1 - k], 2 - k) for k in (0, 1)]
    for mode, size in enumerate(process.dims):
        add(
            mode,
            np.eye(size),
            np.moveaxis(np.moveaxis(seen[mode], 1 + mode, -1) @ process.beta[mode], -1, 1 + mode),
        )
    for mode in 0, 1:
        add(mode, process.alpha[mode], seen[mode])
    for lag, pair in enumerate(process.short, 1):
        for mode, size in enumerate(process.dims):
            past = changes[order - 1 - lag : -lag]
            add(mode, np.eye(size), axis_product(past, pair[1 - mode], 2 - mode))
    return parts


def efficient_residuals(
    process: Correcting, levels: Array, errors: Array, weight: Array, design: Array
) -> Array:
    """`errors`, less what a change of the coefficients explains under the precision `weight`."""
    if not len(slopes := np.concatenate(derivatives(process, levels))):
        return errors
    slopes -= design @ (regression_weights(design) @ slopes)
    weighted, slopes = flat(slopes @ weight), flat(slopes)
    step = linalg.solve((weighted @ errors.ravel())[None], weighted @ slopes.T)
    return errors - (step @ slopes).reshape(errors.shape)
