"""Simulation of MARAC models (appendix C of the paper)."""

from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import CovariateEffects
from tensorts.fits.dynamics.process import DenseProcess, Process
from tensorts.fits.result import Result
from tensorts.kronecker.simulation import BURN_IN, simulate
from tensorts.kronecker.terms import Terms
from tensorts.models.marac.fit import maps_by_lag, stacked_maps
from tensorts.models.marac.kernels import check_kernel
from tensorts.numerics.algebra import transform
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import check_order
from tensorts.support.names import Names
from tensorts.support.random import Stream, simulation_stream
from tensorts.support.typing import Array, Dims, Seed


def MARAC_sim(
    t: int,
    dim: Any,
    D: int = 3,
    P: int = 1,
    Q: int = 1,
    rho: float = 0.8,
    kernel: Any = "planar",
    *,
    n_basis: int | None = None,
    A: Any = None,
    B: Any = None,
    G: Any = None,
    C: Any = None,
    Sigma_r: Any = None,
    Sigma_c: Any = None,
    seed: Seed = None,
) -> Result:
    """Simulate a matrix autoregression with covariates, after a burn-in of 500 steps.

    Parameters
    ----------
    t : int
        The length of the series.
    dim : pair of int
        The rows and columns of a frame.
    D, P, Q : int
        The number of covariates, and the lags of the series and of the covariates.
    rho : float
        The spectral radius of the default autoregression.
    kernel, n_basis
        As in `MARAC_est`: the Gaussian process from which the default maps are drawn.
    A, B : lists of P arrays, optional
        The autoregression; symmetric and banded by default.
    G : list of Q arrays, optional
        The M x N x D coefficient maps.
    C : array or list of arrays, optional
        The VAR coefficients of the covariates, whose noise is standard normal; 0.5 I by
        default.
    Sigma_r, Sigma_c : array_like, optional
        The row and column covariances; banded with a unit diagonal by default.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.

    Returns
    -------
    Result
        ``xx`` and ``z``, and the parameters ``A``, ``B``, ``G``, ``C``, ``Sigma_r`` and
        ``Sigma_c``.

    Raises
    ------
    InputError
        If the series or the covariates would not be stationary (Theorem 6).

    Examples
    --------
    >>> import tensorts as ts
    >>> sim = ts.MARAC_sim(100, (4, 5), D=2, P=2, Q=1, seed=1)
    >>> sim.xx.shape, sim.z.shape, len(sim.A)
    ((100, 4, 5), (100, 2), 2)
    """
    length, dims, stream = checks.count(t, "t"), checks.counts(dim, "dim"), simulation_stream(seed)
    if len(dims) != 2:
        raise InputError(f"dim must give the rows and the columns, got {dims}")
    width, n_lags = checks.count(D, "D"), checks.count(Q, "Q", 0, BURN_IN)
    terms = _autoregression(A, B, dims, check_order(P, "P", 0, BURN_IN - 1), rho)
    var = _covariate_process(C, width)
    noise = [
        _banded(size, 0.4) if given is None else checks.covariance(given, name, size)
        for given, name, size in zip((Sigma_r, Sigma_c), ("Sigma_r", "Sigma_c"), dims)
    ]
    if G is None:
        most = None if n_basis is None else checks.count(n_basis, "n_basis")
        features = check_kernel(kernel, Names(dims)).basis(most).frames()
        maps = np.tensordot(stream.normal(n_lags * width, len(features)), features, 1)
    else:
        given = enumerate(checks.items(G, "G", n_lags, "lag of the covariates, Q"))
        maps = stacked_maps([checks.array(g, f"G[{q}]", (*dims, width)) for q, g in given], dims)
    total = n_lags + BURN_IN + length
    z = simulate(var, np.zeros((var.order, width)), total, stream, lambda frames: frames)
    effects = CovariateEffects(maps, tuple(range(1, n_lags + 1)))
    return Result(
        {
            "xx": _run(terms, effects, z, noise, length, stream),
            "z": z[-length:],
            "A": list(terms.stacks[0]),
            "B": list(terms.stacks[1]),
            "G": maps_by_lag(maps, n_lags),
            "C": np.split(var.matrix, var.order, axis=1),
            "Sigma_r": noise[0],
            "Sigma_c": noise[1],
        }
    )


def _banded(size: int, decay: float) -> Array:
    distance = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.where(distance <= 2, decay**distance, 0.0)


def _require_stationary(process: Process, name: str) -> None:
    if (radius := process.spectral_radius()) >= 1:
        raise InputError(f"{name} is not stationary: its spectral radius is {radius:.4g}")


def _autoregression(A: Any, B: Any, dims: Dims, order: int, rho: float) -> Terms:
    counts = (1,) * order or (0,)
    if A is None and B is None:
        pairs = [[_banded(size, 0.5**lag) for size in dims] for lag in range(1, order + 1)]
        terms = Terms(Terms.from_nested([pairs], dims).stacks, counts)
        if checks.number(rho, "rho", 0) >= 1:
            raise InputError(f"rho must be below 1 for a stationary series, got {rho}")
        return terms.with_radius(rho).normalised() if order else terms
    lists = [
        [
            checks.square(m, f"{name}[{p}]", size)
            for p, m in enumerate(checks.items(x, name, order, "lag, P"))
        ]
        for x, name, size in zip((A, B), "AB", dims)
    ]
    terms = Terms(Terms.from_nested([list(zip(*lists))], dims).stacks, counts)
    _require_stationary(terms, "the autoregression of A and B")
    return terms


def _covariate_process(C: Any, width: int) -> DenseProcess:
    matrices = 0.5 * np.eye(width) if C is None else checks.array(C, "C")
    if matrices.shape[-2:] != (width, width) or matrices.ndim > 3 or not matrices.size:
        raise InputError(f"C must be one or more {width} x {width} matrices, got {matrices.shape}")
    process = DenseProcess(np.hstack(list(matrices.reshape(-1, width, width))), (width,))
    _require_stationary(process, "C, the VAR of the covariates,")
    return process


def _run(
    terms: Terms, effects: CovariateEffects, z: Array, noise: list[Array], n: int, stream: Stream
) -> Array:
    roots = [np.linalg.cholesky(matrix) for matrix in noise]
    position = len(effects.lags) + terms.order

    def mix(frames: Array) -> Array:
        nonlocal position
        position += len(frames)
        return transform(frames, roots) + effects.at(z, position - len(frames), position)

    return simulate(terms, np.zeros((terms.order, *terms.dims)), n, stream, mix)
