"""The simulated New York taxi series of the JSS paper.

taxi.json holds the parameters that Chen, Han, Li, Xiao, Yang and Yu fitted to the real
trips and published in tensorTS 1.0.2.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from tensorts.kronecker.simulation import simulate_terms
from tensorts.kronecker.terms import infer_terms
from tensorts.numerics.algebra import transform
from tensorts.support import checks
from tensorts.support.random import set_seed, simulation_stream
from tensorts.support.typing import Array, Seed


def _parameters(model: str) -> dict[str, Any]:
    return json.loads(Path(__file__).with_name("taxi.json").read_text())[model]


def _reseed(seed: Any) -> Seed:
    """As in R, an integer restarts the shared stream. Returns what to draw from."""
    if seed is None or isinstance(seed, np.random.Generator):
        return seed
    set_seed(seed)
    return None


def _show(name: str, matrices: Any) -> None:
    if isinstance(matrices[0][0], list):
        for i, part in enumerate(matrices):
            _show(f"{name}[{i}]", part)
    else:
        print(f"{name}\n{np.array(matrices)}")


def taxi_sim_AR(
    t: int,
    print_tar_coef: bool = False,
    print_sig: bool = False,
    seed: Seed = 123,
    *,
    r_compat: bool = False,
) -> Array:
    """Simulate detrended daily taxi trips: 5 origins, 5 destinations, 7 hours.

    The model is a TenAR(1) with two terms and a separable noise covariance.

    Parameters
    ----------
    t : int
        The number of days.
    print_tar_coef, print_sig : bool
        Print the coefficients, and the covariances.
    seed : int or numpy.random.Generator
        As in R, an integer reseeds the stream of `set_seed`. A Generator leaves it alone.
    r_compat : bool
        Accepted for symmetry: this function has no known defect in R.

    Returns
    -------
    numpy.ndarray, shape (t, 5, 5, 7)

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.taxi_sim_AR(754)[:2, 0, 0, 0].round(6)
    array([22.738524,  8.279059])
    """
    length, parameters = checks.count(t, "t"), _parameters("AR")
    if checks.flag(print_tar_coef, "print_tar_coef"):
        _show("A", parameters["A"])
    if checks.flag(print_sig, "print_sig"):
        _show("Sig", parameters["Sig"])
    terms, stream = infer_terms(parameters["A"], "A"), simulation_stream(_reseed(seed))
    return simulate_terms(terms, length, "mle", parameters["Sig"], stream)


def taxi_sim_FM(
    t: int,
    print_tar_coef: bool = False,
    print_loading: bool = False,
    seed: Seed = 216,
    *,
    r_compat: bool = False,
) -> Array:
    """Simulate daily taxi trips: 12 origins, 12 destinations, 24 hours.

    The model has 4 x 4 x 3 factors that follow a TenAR(1).

    Parameters
    ----------
    t : int
        The number of days.
    print_tar_coef, print_loading : bool
        Print the coefficients of the factors, and the loadings.
    seed : int or numpy.random.Generator
        As in R, an integer reseeds the stream of `set_seed`, before the factors and again
        before the noise. A Generator leaves it alone.
    r_compat : bool
        Accepted for symmetry: this function has no known defect in R.

    Returns
    -------
    numpy.ndarray, shape (t, 12, 12, 24)

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.taxi_sim_FM(10).shape
    (10, 12, 12, 24)
    """
    length, parameters = checks.count(t, "t"), _parameters("FM")
    if checks.flag(print_tar_coef, "print_tar_coef"):
        _show("A", parameters["A"])
    if checks.flag(print_loading, "print_loading"):
        _show("loading", parameters["loading"])
    terms, stream = infer_terms(parameters["A"], "A"), simulation_stream(_reseed(seed))
    factors = simulate_terms(terms, length, "iid", None, stream)
    signal = transform(factors, [np.array(matrix) for matrix in parameters["loading"]])
    return 10 * signal + simulation_stream(_reseed(seed)).normal(*signal.shape)
