"""The papers' information criteria for numbers of terms and for ranks."""

import math

from tensorts.support.typing import Dims


def criterion(squares: float, n: int, cells: int, penalty: float) -> float:
    """Equation 14 of Li and Xiao, where `penalty` multiplies log(T) / T."""
    fit = math.log(squares / (cells * n)) / 2 if squares > 0 else -math.inf
    return fit + penalty * math.log(n) / n


def rank_criterion(squares: float, n: int, dims: Dims, ranks: Dims) -> float:
    """Equation 9 of the JSS paper."""
    size = n * dims[0] * dims[1]
    penalty = sum(
        math.log(n * other) * k * (2 * d - k) for d, other, k in zip(dims, dims[::-1], ranks)
    )
    return (math.log(squares / size) if squares > 0 else -math.inf) + penalty / size
