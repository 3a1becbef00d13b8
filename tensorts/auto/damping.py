"""Keeping what is extrapolated in proportion to the data."""

from typing import NamedTuple, Self

import numpy as np

from tensorts.support.typing import Array

#: A forecast is free within this many ranges of its cell's values, and stays within `FARTHEST`.
FREE, FARTHEST = 0.5, 1.5
#: A standard error is at most this many ranges.
WIDEST = 2.5
#: The range of fewer values than this is scaled up; that of under half as many is at least half
#: of their size.
FEW = 12


class Extent(NamedTuple):
    """The least and the greatest value of each cell, and the range that they stand for."""

    low: Array
    high: Array
    span: Array
    #: The largest standard error.
    widest: Array

    @classmethod
    def up_to(cls, frames: Array, times: Array | int = -1) -> Self:
        """Of the frames up to each of `times`, that one included."""
        low, high = (each.accumulate(frames)[times] for each in (np.fmin, np.fmax))
        counts = np.cumsum(~np.isnan(frames), axis=0)[times].clip(1, FEW)
        least = (2 * counts < FEW) * np.maximum(high, -low) / 2
        spans = (np.maximum((high - low) * (FEW / counts) ** power, least) for power in (1, 0.5))
        return cls(low, high, next(spans), WIDEST * next(spans))

    def damped(self, forecasts: Array) -> Array:
        """Beyond the free zone, a forecast's excess is bent toward a limit by tanh."""
        near = forecasts.clip(self.low - FREE * self.span, self.high + FREE * self.span)
        room = (FARTHEST - FREE) * self.span
        with np.errstate(over="ignore"):
            return near + room * np.tanh((forecasts - near) / room.clip(1e-300))
