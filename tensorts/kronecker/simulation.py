"""Running an autoregression on noise that is drawn in R's order."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from tensorts.fits.dynamics.process import Process
from tensorts.kronecker.terms import Terms, check_covariances
from tensorts.numerics import linalg
from tensorts.numerics.algebra import transform, vec_r
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.random import Stream
from tensorts.support.typing import Array, Dims

BURN_IN = 500

#: Turns a stack of standard normal frames into noise.
Mixer = Callable[[Array], Array]


def noise_mixer(cov: str, Sig: Any, dims: Dims, stream: Stream) -> Mixer:
    if cov == "iid":
        return lambda frames: frames
    if cov == "mle":
        if Sig is None:
            drawn = [_random_root(size, stream) for size in dims]
            Sig = Terms([(root @ root.T)[None] for root in drawn], [1]).normalised().term(0)
        roots = [_root(matrix) for matrix in check_covariances(Sig, "Sig", dims, singular_ok=True)]
        return lambda frames: transform(frames, roots)
    size = int(np.prod(dims))
    limits.require(f"the {size} x {size} noise matrix of cov='svd'", 3 * size**2)
    matrix = _random_root(size, stream) if Sig is None else checks.square(Sig, "Sig", size)
    return matrix_mixer(matrix)


def matrix_mixer(matrix: Array) -> Mixer:
    """Multiply each frame by a d x d matrix in R's vec order."""
    return lambda frames: (vec_r(frames) @ matrix.T).reshape(frames.shape, order="F")


def _random_root(size: int, stream: Stream) -> Array:
    """A root of Q diag(|z|) Q' for a random rotation Q: Li and Xiao's Setting II."""
    return stream.orthonormal(size, size) * np.sqrt(np.abs(stream.normal(size)))


def _root(matrix: Array) -> Array:
    """The symmetric square root, by the Denman-Beavers iteration with R's stopping rule.

    That rule leaves an error of up to 1e-8, which is part of R's numbers. Where it would
    leave more (a singular matrix, or extreme units), the exact root is returned.
    """
    exact = linalg.symmetric_root(matrix)
    if linalg.inverse(matrix) is None:
        return exact
    root, inverse = matrix, np.eye(len(matrix))
    for _ in range(20):
        if np.linalg.norm(root @ root - matrix) <= np.finfo(float).eps ** 0.5:
            break
        root, inverse = (root + np.linalg.inv(inverse)) / 2, (inverse + np.linalg.inv(root)) / 2
    return root if np.linalg.norm(root - exact) <= 1e-6 * np.linalg.norm(exact) else exact


def simulate(process: Process, past: Array, length: int, stream: Stream, mix: Mixer) -> Array:
    """Run from `past`, which counts towards the burn-in, and keep the last `length` frames."""
    if process.order >= BURN_IN:
        raise InputError(f"P must be below the burn-in of {BURN_IN} steps, got {process.order}")
    result = np.empty((length, *process.dims))
    rows = max(2**19 // process.cells, 1)
    starts = [*range(process.order - BURN_IN, 0, rows), *range(0, length, rows), length]
    for start, stop in pairwise(starts):
        shocks = np.ascontiguousarray(mix(stream.frames(stop - start, process.dims)))
        with np.errstate(over="ignore", invalid="ignore"):
            frames = process.run(past, shocks)
        past = np.concatenate([past, frames[-process.order :]])[-process.order :]
        if start >= 0:
            result[start:stop] = frames
    return result


def simulate_terms(terms: Terms, length: int, cov: str, Sig: Any, stream: Stream) -> Array:
    """From a random past, under the noise that `cov` and `Sig` describe in `tenAR_sim`."""
    past = stream.frames(terms.order, terms.dims)
    return simulate(terms, past, length, stream, noise_mixer(cov, Sig, terms.dims, stream))
