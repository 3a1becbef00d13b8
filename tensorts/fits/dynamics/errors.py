"""The errors of a forecast, in the form from which its whole distribution follows."""

from abc import ABC, abstractmethod

import numpy as np

from tensorts.numerics.shapes import Shape
from tensorts.support.random import Stream
from tensorts.support.typing import Array

#: In a resampled error, the normal part counts as so many runs.
SMOOTHING = 20


class ForecastErrors(ABC):
    """By step and cell, in the units of a prepared series' `levels`.

    An error is `se` times a draw from `shape`, and the ranks of `draws` give the dependence.
    """

    se: Array
    #: The standard errors if the estimates were exact.
    noise_se: Array

    @property
    @abstractmethod
    def normal(self) -> bool:
        """Whether a normal distribution may stand for the `shape`."""

    @abstractmethod
    def shape(self) -> Shape:
        """The empirical distribution of an error over its standard error."""

    @abstractmethod
    def draws(self, n_paths: int, stream: Stream, resample: bool) -> Array:
        """By path, step and cell, with unit variance and the correlations of the errors.

        They are normal, unless they `resample` errors that took place.
        """


def mixing_weights(count: int, size: int, stream: Stream, resample: bool) -> Array:
    """`count` rows of weights for `size` runs of errors, with mean zero and unit covariance.

    To `resample`, a row is mostly one run; its normal part fills the gaps between few runs.
    """
    from scipy.special import ndtr

    weights = stream.normal(count, size)
    if not resample:
        return weights
    share, (place, mean) = SMOOTHING / (SMOOTHING + size), stream.normal(2, count)
    chosen = np.arange(size) == (size * ndtr(place)).astype(int)[:, None]
    one = (size * chosen - 1 + mean[:, None]) / np.sqrt(size)
    return np.sqrt(share) * weights + np.sqrt(1 - share) * one
