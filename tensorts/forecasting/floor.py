"""The cells whose forecasts cannot be negative."""

from typing import Any

import numpy as np

from tensorts.numerics.shapes import Shape, quadrature
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.typing import Array

#: A forecast of zero must keep some spread. So `refitted` lowers errors by at most `SHIFT` standard
#: errors, and stretches them by at most `STRETCH`.
SHIFT, STRETCH = 0.8, 1.25


def floor_of(series: Series, nonnegative: Any = None) -> Array:
    """A frame of 0 and minus infinity. A user's `nonnegative` overrules the data.

    The floor is 0 for a cell that was never negative and has come nearer to zero than its range
    is wide. If no cell was ever negative, one such cell speaks for all.
    """
    if nonnegative is not None:
        return np.full(series.dims, 0.0 if checks.flag(nonnegative, "nonnegative") else -np.inf)
    low, high = np.full((2, *series.dims), np.nan)
    for block in series.blocks():
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        if (low < 0).all():
            break
    near = (low >= 0) & (2 * low <= high)
    return np.where(near | (near.any() and not (low < 0).any()), 0.0, -np.inf)


def refitted(shape: Shape, room: Array) -> tuple[Array, Array]:
    """A stretch and a shift of `shape`, whose values below minus `room` are raised to it.

    That would add to each cell's mean and take from its variance, and in a total those add up.
    """
    stretch, shift = np.ones(room.shape), np.zeros(room.shape)
    nodes = [(weight, shape(node)) for node, weight in quadrature() if weight > 1e-6]
    centre, square = (sum(w * x**power for w, x in nodes) for power in (1, 2))
    for _ in range(6):
        mean, squares, free = np.zeros((3, *room.shape))
        for weight, values in nodes:
            values = np.maximum(stretch * values - shift, -room)
            mean += weight * values
            squares += weight * values**2
            free += weight * (values > -room)
        stretch = (stretch * np.sqrt((square - centre**2) / (squares - mean**2).clip(0.01))).clip(
            1, STRETCH
        )
        shift = (shift + (mean - centre) / free.clip(0.3)).clip(0, SHIFT)
    return stretch, shift
