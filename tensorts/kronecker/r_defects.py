"""The defect of tensorTS 1.0.2 that its autoregressions share; numbered as in docs/from-r.md."""

import numpy as np

from tensorts.support.typing import Array


def ginv(matrix: Array) -> Array:
    """Defect 11: a pseudo-inverse that drops all below 1.5e-8 of the largest singular value."""
    return np.linalg.pinv(matrix, rcond=np.finfo(float).eps ** 0.5)


def truncating_solve(cross: Array, gram: Array) -> Array:
    return cross @ ginv(gram)
