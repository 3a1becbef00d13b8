"""Simulation of tensor autoregressions, drawing in R's order."""

from typing import Any

from tensorts.kronecker.simulation import simulate_terms
from tensorts.kronecker.terms import Nested, Terms, check_counts, infer_terms
from tensorts.models.tenar import r_defects
from tensorts.models.tenar.sparse.patterns import band_masks, check_band, thinned
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.lags import LONGEST_DRAWN, check_order
from tensorts.support.random import Stream, simulation_stream
from tensorts.support.typing import Array, Seed


def tenAR_sim(
    t: int,
    dim: Any = None,
    R: Any = None,
    P: int | None = None,
    rho: float | None = None,
    cov: str = "iid",
    A: Any = None,
    Sig: Any = None,
    *,
    zeros: float = 0.0,
    band: Any = None,
    seed: Seed = None,
    r_compat: bool = False,
) -> Array:
    """Simulate a tensor autoregression, after a burn-in of 500 steps.

    Parameters
    ----------
    t : int
        The length of the series.
    dim, R, P, rho
        The random coefficients to draw, as in `tenAR_coef`. Not used when `A` is given.
    cov : {"iid", "mle", "svd"}
        The noise covariance: the identity, a Kronecker product, or unstructured.
    A : nested list, optional
        Coefficients by lag, term and mode.
    Sig : list of arrays or array, optional
        For "mle", each mode's covariance. For "svd", a d x d matrix that, as in R, multiplies
        standard normals, so the covariance is ``Sig @ Sig.T``. Drawn at random by default.
    zeros, band
        Draw sparse or banded matrices, as in `tenAR_coef`. Refused when `A` is given.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.
    r_compat : bool
        Scale the lags as tensorTS 1.0.2 does, which misses `rho` when P > 1.

    Returns
    -------
    numpy.ndarray, shape (t, d1, ..., dK)

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.tenAR_sim(100, (3, 3, 3), R=2, P=1, rho=0.5, cov="iid", seed=1).shape
    (100, 3, 3, 3)
    """
    length, stream = checks.count(t, "t"), simulation_stream(seed)
    checks.choice(cov, "cov", ("iid", "mle", "svd"))
    r_compat = checks.flag(r_compat, "r_compat")
    if A is None:
        terms = _draw_terms(dim, R, P, rho, zeros, band, stream, r_compat)
    elif band is not None or checks.number(zeros, "zeros", 0, 1):
        raise InputError("zeros and band shape the matrices that are drawn; A gives them already")
    else:
        terms = infer_terms(A, "A")
    radius = terms.spectral_radius() if A is not None or r_compat else rho
    if radius is not None and radius >= 1:
        warn(f"the simulated process is not stationary: its spectral radius is {radius:.4g}")
    return simulate_terms(terms, length, cov, Sig, stream)


def tenAR_coef(
    dim: Any,
    R: Any = 1,
    P: int = 1,
    rho: float = 0.8,
    *,
    zeros: float = 0.0,
    band: Any = None,
    seed: Seed = None,
) -> Nested:
    """Draw the coefficients that `tenAR_sim` would draw, for a study with known truth.

    Parameters
    ----------
    dim : sequence of int
        The size of each mode.
    R : int or sequence of int
        Terms at every lag, or at each lag.
    P : int
        The autoregressive order.
    rho : float
        The spectral radius of the companion matrix.
    zeros : float
        The share of each matrix that is zero, at random places. The diagonal is always kept.
    band : int or sequence, optional
        Entries further than this from the diagonal are zero, and count towards `zeros`. One
        width, or one for each mode with None for a full one.
    seed : int or numpy.random.Generator, optional
        Draw from this in place of the stream of `set_seed`.

    Returns
    -------
    nested list
        Matrices by lag, term and mode, scaled like the field ``A`` of `tenAR_est`.

    Examples
    --------
    >>> import tensorts as ts
    >>> A = ts.tenAR_coef((2, 3), R=1, P=2, rho=0.7, seed=1)
    >>> ts.tenAR_sim(50, A=A, seed=2).shape
    (50, 2, 3)
    """
    return _draw_terms(dim, R, P, rho, zeros, band, simulation_stream(seed), False).nested()


def _draw_terms(
    dim: Any, R: Any, P: Any, rho: Any, zeros: Any, band: Any, stream: Stream, r_compat: bool
) -> Terms:
    dims = checks.counts(dim, "dim")
    counts = check_counts(R, check_order(P, "P", 1, LONGEST_DRAWN), dims)
    radius = checks.number(rho, "rho", 0)
    share, widths = checks.number(zeros, "zeros", 0, 1), check_band(band, dims, auto_ok=False)
    drawn = [[[stream.normal(d, d) for d in dims] for _ in range(count)] for count in counts]
    terms = Terms.from_nested(drawn, dims)
    for stack, free in zip(terms.stacks, band_masks(widths, dims)):
        for matrix in stack:
            matrix[~(thinned(free, share, stream) if share else free)] = 0
    if r_compat and len(checks.counts(R, "R", 0)) == len(counts) and 0 not in counts:
        return r_defects.scaled_once(terms, radius).normalised()
    return terms.with_radius(radius).normalised()
