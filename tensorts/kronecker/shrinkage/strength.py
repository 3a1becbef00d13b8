"""The strength of shrinkage: checking it, and choosing it by validation in time."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tensorts.fits.columns import Columns
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import Process
from tensorts.fits.missing.gaussian import Completed
from tensorts.kronecker.shrinkage.prior import NEGLIGIBLE
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array

GRID = (math.inf, *(10 ** (half / 2) for half in range(2, -13, -1)))
#: The second half of the series is forecast in this many stretches, each from all before it.
FOLDS = 3
#: The descent ends when the error has risen twice running, and is this factor above the least.
WORSE = 1.01

#: Fits a sample at each of some falling strengths.
Path = Callable[[Sample, Iterable[float]], Iterator[Process]]


def check_shrink(shrink: Any, method: str, r_compat: bool) -> float | str:
    """A strength, which is 0 for none, or "auto"."""
    if isinstance(shrink, str):
        if shrink != "auto":
            raise InputError(f'shrink must be a number from 0 to inf, or "auto"; got {shrink!r}')
    elif isinstance(shrink, float | np.floating) and shrink == math.inf:
        shrink = math.inf
    else:
        shrink = checks.number(shrink, "shrink", 0)
    if shrink and r_compat:
        raise InputError("shrink leaves R's estimates, which r_compat=True keeps; pass only one")
    if shrink and method == "PROJ":
        raise InputError('shrink needs method "LSE", "MLE" or "VAR"; PROJ has no shrunk form')
    return shrink


def length_for(shrink: float | str, order: int, observations: int) -> int:
    """The fewest time points, where one fit needs so many `observations`."""
    return order + (2 * max(observations, FOLDS) if shrink == "auto" else observations)


def _fold(path: Path, sample: Sample, order: int, start: int, stop: int) -> Iterator[Array]:
    """Along the grid, each cell's squared one-step errors at the times from `start` to `stop`."""
    early, whole = sample.split(start)
    # Filled cells follow the model that filled them, so only observed ones are scored.
    missing = sample.incomplete.sample.missing if isinstance(sample, Completed) else None
    # The same number of invented observations as the whole series will get.
    growth = (len(sample) - order) / (start - order)
    for process in path(early, (growth * strength for strength in GRID)):
        squares, time = np.zeros(sample.dims), start
        for errors in Predictor(process).errors(whole, start):
            errors = errors[: stop - time]
            if missing is not None:
                errors = np.where(missing[time : time + len(errors)], 0, errors)
            squares += np.einsum("t...,t...->...", errors, errors)
            if (time := time + len(errors)) == stop:
                break
        yield squares


def validate(path: Path, sample: Sample, order: int) -> dict[str, Any]:
    """The fields ``shrink`` and ``validation``.

    Each cell's error counts relative to the pooled model's, so that large cells do not decide.
    """
    edges = np.linspace((len(sample) + order) / 2, len(sample), FOLDS + 1).astype(int).tolist()
    folds = [_fold(path, sample, order, *span) for span in itertools.pairwise(edges)]
    totals = (np.sum(parts, axis=0) for parts in zip(*folds))
    pooled, errors = next(totals), [1.0]
    live = pooled > NEGLIGIBLE * pooled.max()
    for squares in totals if live.any() else ():
        errors.append(float(np.mean(squares[live] / pooled[live])))
        rising = len(errors) > 2 and errors[-1] > errors[-2] > errors[-3]
        if rising and errors[-1] > WORSE * min(errors):
            break
    table = Columns({"shrink": np.array(GRID[: len(errors)]), "error": np.array(errors)})
    return {"shrink": GRID[int(np.nanargmin(errors))], "validation": table}
