"""Tied values, which make a robust scale collapse, and differences that are only rounding."""

import numpy as np

from tensorts.support.typing import Array

#: A difference below this share of the numbers that it came from is rounding.
ROUNDING = 1e-12


def without_rounding(differences: Array, sizes: Array | float) -> Array:
    """With an exact zero wherever a difference of numbers of these `sizes` is rounding."""
    return np.where(np.abs(differences) <= ROUNDING * np.abs(sizes), 0.0, differences)


def resolution(values: Array) -> float:
    """The share of values that tie with their cell's median, times the others' median distance.

    It is 0 for continuous data, about a quarter of the unit for rounded data, and near the size
    of the nonzero values for data that is mostly zero. A smaller scale would describe the ties.
    """
    middle = len(values) // 2
    medians = np.partition(values, middle, axis=0)[middle]
    distances = np.abs(values - medians)
    apart = distances > 1e3 * ROUNDING * np.abs(medians)
    varying = apart.any(axis=0)
    others = (len(values) - 1) * int(varying.sum())
    if not (tied := others - int(apart.sum())):
        return 0.0
    return tied / others * float(np.median(distances[apart]))
