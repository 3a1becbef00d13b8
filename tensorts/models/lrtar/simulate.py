"""Simulation of low-rank tensor autoregressions (section 6 of the paper)."""

import math
from typing import Any

import numpy as np

from tensorts.fits.dynamics.process import DenseProcess
from tensorts.kronecker.simulation import matrix_mixer, simulate
from tensorts.models.lrtar.tucker import check_ranks, compose
from tensorts.numerics import linalg
from tensorts.numerics.algebra import kron
from tensorts.support import checks, limits
from tensorts.support.errors import InputError, warn
from tensorts.support.random import Stream, simulation_stream
from tensorts.support.typing import Array, Seed

ATTEMPTS = 2000


def LRTAR_coef(dim: Any, ranks: Any, norm: float = 5.0, *, seed: Seed = None) -> Array:
    """Draw the stationary transition tensor that `LRTAR_sim` would draw.

    The core is Gaussian and the factors are random orthonormal matrices, redrawn until the
    process is stationary. Where no draw is, the tensor is scaled down, with a warning.

    Parameters
    ----------
    dim : sequence of K int
        The size of each mode.
    ranks : sequence of 2K int
        Predictor ranks, then response ranks.
    norm : float
        The Frobenius norm of the tensor.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.

    Returns
    -------
    numpy.ndarray, shape (d1, ..., dK, d1, ..., dK)

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.LRTAR_coef((4, 5), (2, 2, 1, 1), seed=1).shape
    (4, 5, 4, 5)
    """
    return _draw(dim, ranks, norm, simulation_stream(seed))


def _draw(dim: Any, ranks: Any, norm: float, stream: Stream) -> Array:
    dims = checks.counts(dim, "dim")
    ranks, norm, half = check_ranks(ranks, dims), checks.positive(norm, "norm"), len(dims)
    limits.require("the transition tensor", 2 * math.prod(dims) ** 2)
    for _ in range(ATTEMPTS):
        core = stream.normal(*ranks)
        core *= norm / np.linalg.norm(core)
        factors = list(map(stream.orthonormal, dims * 2, ranks))
        # The factor series has the same non-zero eigenvalues as the whole process.
        overlap = kron([response.T @ lagged for lagged, response in zip(factors, factors[half:])])
        radius = linalg.spectral_radius(overlap @ core.reshape(overlap.shape[::-1]))
        if radius < 1:
            return compose(core, factors)
    warn(f"no tensor of norm {norm:g} was stationary; scaled to norm {0.9 * norm / radius:.3g}")
    return compose(core * (0.9 / radius), factors)


def LRTAR_sim(
    t: int,
    dim: Any = None,
    ranks: Any = None,
    norm: float = 5.0,
    A: Any = None,
    Sig: Any = None,
    *,
    seed: Seed = None,
) -> Array:
    """Simulate a stationary low-rank tensor autoregression, after a burn-in of 500 steps.

    Parameters
    ----------
    t : int
        The length of the series.
    dim, ranks, norm
        The transition tensor to draw, as in `LRTAR_coef`. Not used when `A` is given.
    A : array_like, optional
        The transition tensor, predictor modes first.
    Sig : array_like, optional
        The noise covariance in R's vec order; the identity by default.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.

    Returns
    -------
    numpy.ndarray, shape (t, d1, ..., dK)

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.LRTAR_sim(100, (4, 5), (2, 2, 1, 1), seed=1).shape
    (100, 4, 5)
    """
    length, stream = checks.count(t, "t"), simulation_stream(seed)
    tensor = _draw(dim, ranks, norm, stream) if A is None else checks.array(A, "A")
    dims = tensor.shape[: tensor.ndim // 2]
    if not dims or tensor.shape != dims * 2:
        raise InputError(f"A must have shape (d1, ..., dK, d1, ..., dK), got {tensor.shape}")
    process = DenseProcess(tensor.reshape(math.prod(dims), -1).T, dims)
    if A is not None and (radius := process.spectral_radius()) >= 1:
        raise InputError(f"A is not stationary: its spectral radius is {radius:.4g}")
    past = np.zeros((1, *dims))
    if Sig is None:
        return simulate(process, past, length, stream, lambda frames: frames)
    root = linalg.symmetric_root(checks.covariance(Sig, "Sig", process.cells, singular_ok=True))
    return simulate(process, past, length, stream, matrix_mixer(root))
