"""Following an optimum from one window to the next.

A new frame moves the optimum at random, so earlier solutions do not predict the next. But the
directions in which the sweeps are slow hardly change, and Anderson's mixing remembers those.
"""

import numpy as np

from tensorts.kronecker.sweeps.alternation import Solution, alternate
from tensorts.numerics.anderson import Anderson
from tensorts.numerics.moments import Source
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

MEMORY = 24
#: An optimum that takes more mixed sweeps is not near, and mixing might lead to another.
MOST_SWEEPS = 30


class Tracker(Anderson):
    def __init__(self, first: Solution) -> None:
        super().__init__(sum(stack.size for stack in first.terms.stacks), MEMORY)

    def next(self, point: Array, step: Array) -> Array:
        """Sweeps leave a saddle and mixing returns to it, so no mixture may oppose the sweep."""
        mixed = super().next(point, step)
        return mixed if self.last is None or np.vdot(mixed - point, step) > 0 else point + step

    def follow(self, source: Source, last: Solution, niter: int, tol: float) -> Solution | None:
        """The optimum near `last`, by the usual stopping rule; None leaves it to plain sweeps."""
        if not last.converged:
            return None
        self.next_window()
        limit = min(niter, MOST_SWEEPS)
        try:
            found = alternate(source, last.terms, last.covariances, limit, tol, mixer=self)
            if found.converged:
                return found
        except (InputError, np.linalg.LinAlgError):  # If the data is at fault, they will say so.
            pass
        self.reset()
        return None
