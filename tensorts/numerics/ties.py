"""Tied values, which make a robust scale collapse, and differences that are only rounding."""

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.sample import Sample
from tensorts.support.typing import Array

#: A difference below this share of the numbers that it came from is rounding.
ROUNDING = 1e-14
#: A scale below this share of those numbers may be made of rounding errors, and cannot be used.
NEGLIGIBLE = 1e-12
#: Prepared values this close, in relative terms, are tied: preparation magnifies rounding.
TIED = 1e-9
#: If so many frames show no tie in any cell, ties are too few to matter.
PROBE = 24


def largest(rows: Array) -> Array:
    """Of each cell's observed values, in size."""
    return np.fmax.reduce(np.abs(rows), axis=0)


def without_rounding(differences: Array, sizes: Array | float) -> Array:
    """With an exact zero wherever a difference of numbers of these `sizes` is rounding."""
    return np.where(np.abs(differences) <= ROUNDING * np.abs(sizes), 0.0, differences)


def resolution(values: Array) -> float:
    """The share of values that tie with their cell's median, times the others' median distance.

    It is 0 for continuous data, about a quarter of the unit for rounded data, and near the size
    of the nonzero values for data that is mostly zero. A smaller scale would describe the ties.
    """
    some = np.sort(values[:: max(len(values) // PROBE, 1)], axis=0)
    if (np.diff(some, axis=0) > TIED * np.abs(some[1:])).all():
        return 0.0
    middle = len(values) // 2
    medians = np.partition(values, middle, axis=0)[middle]
    distances = np.abs(values - medians)
    apart = distances > TIED * np.abs(medians)
    varying = apart.any(axis=0)
    others = (len(values) - 1) * int(varying.sum())
    if not (tied := others - int(apart.sum())):
        return 0.0
    return tied / others * float(np.median(distances[apart]))


def constant_cells(sample: Sample) -> Array:
    """Their positions in a flattened frame. Ordinary data is settled by its first frames."""
    if sample.missing is not None:
        rows = flat(sample.read(0, len(sample)))
        often, top = (~np.isnan(rows)).sum(axis=0) > 2, np.fmax.reduce(rows)
        return np.flatnonzero((without_rounding(top - np.fmin.reduce(rows), top) == 0) & often)
    first = sample.read(0, 1).ravel()
    same = ~without_rounding(flat(sample.read(0, 8)) - first, first).any(axis=0)
    for block in sample.blocks() if same.any() else ():
        if not (same := same & ~without_rounding(flat(block) - first, first).any(axis=0)).any():
            break
    return np.flatnonzero(same)
