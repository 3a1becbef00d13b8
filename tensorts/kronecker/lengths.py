"""How many time points a model of Kronecker terms needs."""

import math
from collections.abc import Sequence

from tensorts.kronecker.terms import free_parameters
from tensorts.support.typing import Dims


def required_length(dims: Dims, counts: Sequence[int], likelihood: bool) -> int:
    """The fewest time points that give more numbers than there are parameters to estimate."""
    cells = math.prod(dims)
    needed = free_parameters(dims, counts) // cells + 1
    if likelihood:
        needed = max(needed, math.ceil(max(dims) ** 2 * (sum(counts) + 1) / cells))
    return len(counts) + max(needed, 2)


def bounded_length(dims: Dims, n_terms: int) -> int:
    """With fewer time points, some combination of one mode's slices can be fitted exactly."""
    squares, cells = sum(size**2 for size in dims), math.prod(dims)
    return max((n_terms * (squares - d * d + d) + d) * d // cells + 1 for d in dims)
