"""One number that tells whether an array was edited.

A hash would not do: ``saveRDS(ascii = TRUE)`` rounds the last bits of what it leaves unedited.
"""

import math
from typing import Any

import numpy as np

_BLOCK = 2**16


def fingerprint(array: Any) -> float:
    """A sum of signed logarithms under fixed, erratic weights, so every scale counts alike."""
    values, sums = np.ravel(array), []
    for start in range(0, values.size, _BLOCK):
        block = np.nan_to_num(values[start : start + _BLOCK].astype(np.float64), nan=-7e300)
        places = np.arange(start + 1, start + 1 + len(block), dtype=np.uint64)
        weights = (places**3 * np.uint64(0x9E3779B97F4A7C15)).view(np.int64) / 2.0**63
        weights += np.copysign(1, weights)
        sums.append((weights * np.sign(block) * (np.log(np.abs(block) + 1e-308) + 710)).sum())
    return math.fsum(sums)


def matches(array: Any, noted: float) -> bool:
    return abs(fingerprint(array) - noted) <= 1e-11 * math.sqrt(np.size(array))
