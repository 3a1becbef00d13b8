"""R's default random stream: Mersenne Twister uniforms, normals by inversion."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims, Seed

#: What estimators draw from when nobody has seeded.
FIXED_SEED = 1
#: R's code for its default generator, and the number of words in that generator's state.
KIND, WORDS = 10403, 624
#: ``set.seed`` fills the state from a congruential generator, after so many steps of it.
MULTIPLIER, SKIPPED = 69069, 51


class Stream:
    """Standard normals from a NumPy Generator, laid out as R lays them out."""

    def __init__(self, generator: Any) -> None:
        self.generator = generator

    def draw(self, n: int) -> Array:
        return self.generator.standard_normal(n)

    def normal(self, *shape: int) -> Array:
        """An array filled first index fastest."""
        return self.draw(math.prod(shape)).reshape(shape, order="F")

    def frames(self, n: int, dims: Dims) -> Array:
        """`n` arrays drawn one after another."""
        return np.ascontiguousarray(np.moveaxis(self.normal(*dims, n), -1, 0))

    def orthonormal(self, rows: int, columns: int) -> Array:
        """Orthonormal columns under the Haar measure."""
        if rows == 1:
            return np.ones((1, 1))
        q, r = np.linalg.qr(self.normal(rows, columns))
        return q * np.sign(r.diagonal())


def _state_after(seed: int) -> Array:
    words = []
    for _ in range(SKIPPED + WORDS):
        seed = (MULTIPLIER * seed + 1) % 2**32
        words.append(seed)
    return np.array([KIND, WORDS, *words[SKIPPED:]], dtype=np.int64)


def seed_behind(state: Array) -> int | None:
    """The seed that gives this state at once; None if the stream has moved on from its seed."""
    seed, inverse = int(state[2]), pow(MULTIPLIER, -1, 2**32)
    for _ in range(SKIPPED + 1):
        seed = (seed - 1) * inverse % 2**32
    return (seed + 2**31) % 2**32 - 2**31 if np.array_equal(_state_after(seed), state) else None


def checked_state(seed: Any) -> Array:
    """``.Random.seed``, with its words unsigned. R shows the word 2^31 as NA."""
    state = np.nan_to_num(checks.floats(seed, "seed"), nan=2.0**31)
    if (
        state.shape != (WORDS + 2,)
        or state[0] % 10000 != KIND % 10000
        or not 0 <= state[1] <= WORDS
    ):
        raise InputError(
            "seed must be one integer, or R's .Random.seed under its default generator "
            "(Mersenne-Twister, with normals by inversion)"
        )
    return np.r_[KIND, state[1:].astype(np.int64) % 2**32]


class RStream(Stream):
    """The normals that follow ``set.seed(seed)`` in R, or that follow a `checked_state`."""

    def __init__(self, seed: int | Array) -> None:
        super().__init__(np.random.MT19937(0))
        state = seed if isinstance(seed, np.ndarray) else _state_after(seed)
        words = {"key": state[2:].astype(np.uint32), "pos": int(state[1])}
        self.generator.state = {"bit_generator": "MT19937", "state": words}

    @property
    def state(self) -> Array:
        words = self.generator.state["state"]
        return np.r_[KIND, words["pos"], words["key"].astype(np.int64)]

    def draw(self, n: int) -> Array:
        from scipy.special import ndtri

        raw = self.generator.random_raw(2 * n)
        # R moves a uniform of exactly 0 half a step up.
        fine = np.maximum(raw[1::2], 0.5) / 2**32
        return ndtri(((raw[::2] >> 5) + fine) / 2**27)


_shared: RStream | None = None


def _integer_seed(seed: Any) -> int:
    return checks.count(seed, "seed", 1 - 2**31, 2**32 - 1)


def set_seed(seed: Any) -> None:
    """Start the random stream that R's ``set.seed(seed)`` starts.

    Simulators and the projection estimator draw from it, as they do in R. NumPy's own
    global state is left alone.

    Parameters
    ----------
    seed : int, array or None
        R's ``.Random.seed`` takes up its stream in the middle. None returns to the unseeded
        state, in which simulators draw fresh data and estimators use a fixed seed.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.set_seed(123)
    >>> ts.rnorm(2).round(4)
    array([-0.5605, -0.2302])
    """
    global _shared
    check = checked_state if np.size(seed) > 1 else _integer_seed
    _shared = None if seed is None else RStream(check(seed))


def shared_state() -> Array | None:
    return None if _shared is None else _shared.state


@contextmanager
def seeded_stream(seed: Any) -> Iterator[None]:
    """`set_seed` for a while; the user's stream then goes on as it was."""
    global _shared
    kept = _shared
    set_seed(seed)
    try:
        yield
    finally:
        _shared = kept


def rnorm(n: Any, *, seed: Seed = None) -> Array:
    """Draw standard normals as R's ``rnorm(n)`` or ``array(rnorm(prod(n)), n)`` does.

    Parameters
    ----------
    n : int or sequence of int
        The number of draws, or the shape of an array to fill first index fastest.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the shared stream.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.rnorm((2, 2), seed=123).round(2)
    array([[-0.56,  1.56],
           [-0.23,  0.07]])
    """
    return simulation_stream(seed).normal(*checks.counts(n, "n", 0))


def simulation_stream(seed: Seed) -> Stream:
    if isinstance(seed, np.random.Generator):
        return Stream(seed)
    if seed is not None:
        return RStream(_integer_seed(seed))
    return _shared or Stream(np.random.default_rng())


def estimation_stream(seed: int | None) -> Stream:
    return (_shared or RStream(FIXED_SEED)) if seed is None else RStream(seed)


def storable_seed(seed: Seed) -> int | None:
    """The seed as something a fit can keep: a Generator is asked for one integer."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**31))
    return None if seed is None else _integer_seed(seed)


def task_seed(seed: Seed) -> int:
    """A seed for work that may run in other processes, where the shared stream is absent."""
    stored = storable_seed(seed)
    return FIXED_SEED if stored is None else stored
