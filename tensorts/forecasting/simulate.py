"""Paths that a fit's series may take."""

from typing import Any

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.forecasting.distribution import METHODS, Distribution, check_steps
from tensorts.forecasting.origin import future_labels, history, prepare_history
from tensorts.series.labels import stacked
from tensorts.support import checks, limits
from tensorts.support.keywords import with_synonyms
from tensorts.support.random import simulation_stream
from tensorts.support.typing import Labelled, Seed


@with_synonyms
def simulate(
    fit: Fit,
    n_ahead: int = 1,
    n_paths: int = 1000,
    *,
    xx: Any = None,
    z: Any = None,
    nonnegative: bool | None = None,
    method: str = "auto",
    seed: Seed = None,
    **dynamics: Any,
) -> Labelled:
    """Draw future paths from the distribution that `forecast` describes.

    The cells and the steps of a path move together as the fit's errors do. So the paths
    give the distribution of any sum, difference or maximum.

    Parameters
    ----------
    fit : Fit
        Any fit.
    n_ahead, n_paths : int
        The number of steps, and of paths.
    xx, z, nonnegative, **dynamics
        As in `forecast`.
    method : {"auto", "normal", "empirical"}
        As in `forecast`.
    seed : int or numpy.random.Generator, optional
        By default the paths are fresh, or follow `set_seed`.

    Returns
    -------
    numpy.ndarray or DataArray, shape (n_paths, n_ahead, d1, ..., dK)
        Labelled if the series is, with a first dimension "path".

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))
    >>> paths = ts.simulate(fit, 12, 500, seed=1)
    >>> peaks = paths.sum(axis=(2, 3)).max(axis=1)  # of the total, over the next 12 steps
    >>> paths.shape, peaks.shape
    ((500, 12, 2, 3), (500,))
    """
    fit = check_fit(fit).with_dynamics(**dynamics)
    n_ahead, n_paths = check_steps(fit, n_ahead), checks.count(n_paths, "n_paths")
    method, stream = checks.choice(method, "method", METHODS), simulation_stream(seed)
    limits.require("simulate", n_paths * n_ahead * fit.series.cells, "Ask for a smaller n_paths. ")
    series = history(fit, xx)
    known = prepare_history(fit, series, z, n_ahead)
    distribution = Distribution.of(fit, known, n_ahead, method, nonnegative)
    paths, done = np.empty((n_paths, n_ahead, *series.dims)), 0
    for scores in distribution.scores(n_paths, stream):
        paths[done : done + len(scores)] = distribution.at(scores)
        done += len(scores)
    return stacked(paths, future_labels(fit, series, n_ahead), "path", range(n_paths))
