"""Simulating a cointegrated matrix autoregression with known coefficients."""

from typing import Any

import numpy as np

from tensorts.fits.result import Result
from tensorts.kronecker.simulation import noise_mixer
from tensorts.models.ecm.estimate import check_ranks
from tensorts.models.ecm.normalisation import unit_second
from tensorts.models.ecm.process import Correcting
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import check_order
from tensorts.support.random import Stream, simulation_stream
from tensorts.support.typing import Array, Dims, Seed

#: Steps that let the relations and the changes forget their start at zero.
BURN_IN = 100


def matECM_sim(
    t: int,
    dim: Any,
    ranks: Any,
    P: int = 1,
    rho: float = 0.8,
    cov: str = "iid",
    Sig: Any = None,
    *,
    D: Any = None,
    seed: Seed = None,
) -> Result:
    """Draw coefficients for `matECM_est`'s model, and simulate its levels.

    The series starts from zero, 100 steps before the first frame that is returned.

    Parameters
    ----------
    t : int
        The length of the series.
    dim : pair of int
        The numbers of rows and of columns.
    ranks : pair of int
        The cointegration ranks; (0, 0) for none.
    P : int
        The number of lagged differences.
    rho : float
        A bound, below 1, on the moduli of the roots that are not fixed at 1.
    cov, Sig
        The noise covariance, as in `tenAR_sim`.
    D : array_like, shape (d1, d2), optional
        The constant; zero by default.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.

    Returns
    -------
    Result
        ``xx``, of shape (t, d1, d2), and the true ``alpha``, ``beta``, ``A1``, ``A2``, ``B`` and
        ``D``, scaled as in a fit.

    Examples
    --------
    >>> import tensorts as ts
    >>> sim = ts.matECM_sim(500, (4, 3), (1, 1), seed=1)
    >>> relation = sim.beta[0].T @ sim.xx @ sim.beta[1]
    >>> bool(relation.std() < sim.xx.std(axis=0).mean() / 3)
    True
    """
    length, dims, order = (
        checks.count(t, "t"),
        checks.counts(dim, "dim"),
        check_order(P, "P", 0, BURN_IN - 1),
    )
    if len(dims) != 2:
        raise InputError(f"dim must hold the numbers of rows and of columns, got {dims}")
    ranks, rho = check_ranks(ranks, "ranks", dims), checks.fraction(rho, "rho")
    checks.choice(cov, "cov", ("iid", "mle", "svd"))
    drift = np.zeros(dims) if D is None else checks.array(D, "D", dims)
    stream = simulation_stream(seed)
    process = _draw(dims, ranks, order, rho, stream)
    shocks = noise_mixer(cov, Sig, dims, stream)(stream.frames(BURN_IN + length, dims))
    xx = process.run(np.zeros((process.order, *dims)), shocks + drift)[BURN_IN:]
    fields = {"xx": xx, "alpha": process.alpha, "beta": process.beta}
    fields |= dict(zip(("A1", "A2"), process.long))
    return Result(fields | {"B": process.short, "D": drift})


def _relations(size: int, rank: int, rho: float, stream: Stream) -> tuple[Array, Array]:
    """alpha and beta, where beta' alpha is diagonal and alpha also leaves the span of beta."""
    if not rank:
        return np.zeros((size, 0)), np.zeros((size, 0))
    beta, aside = stream.orthonormal(size, rank), stream.normal(size, rank) / np.sqrt(4 * size)
    speeds = np.sqrt(np.linspace(1 - rho / 2, 1 - 0.7 * rho, rank))
    return (beta + aside - beta @ (beta.T @ aside)) * speeds, beta


def _draw(dims: Dims, ranks: Dims, order: int, rho: float, stream: Stream) -> Correcting:
    """The short-run terms shrink until the roots are within `rho`, as they are without them."""
    (first, second), beta = zip(*(_relations(d, r, rho, stream) for d, r in zip(dims, ranks)))
    size = np.linalg.norm(second, 2) if ranks[1] else 1.0
    short = [unit_second(*(stream.orthonormal(d, d) for d in dims)) for _ in range(order)]
    weight = 0.5
    while True:
        scaled = [[weight**lag * rows, columns] for lag, (rows, columns) in enumerate(short, 1)]
        process = Correcting([-first * size, second / size], beta, scaled)
        if process.other_radius() <= rho or weight < 1e-12:
            return process
        weight *= 0.8
