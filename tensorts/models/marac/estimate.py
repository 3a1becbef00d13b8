"""`MARAC_est` and the checks on its arguments."""

from typing import Any, Unpack

from tensorts.fits.model import Model
from tensorts.fits.register import Stored, register
from tensorts.models.marac.fit import MARACFit
from tensorts.models.marac.kernels import Kernel, check_kernel
from tensorts.models.marac.model import MARAC
from tensorts.prepare.recipe import OptionsButZ
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import Default, check_lags, check_order

FIRST_ORDER = Default(1)


@register(
    "MARAC",
    Stored(
        "MARAC",
        MARAC,
        "order",
        "listed",
        "covariate_order",
        "kernel",
        "lambda_",
        "n_basis",
        "diagonal",
        "horizon",
        "validation",
        "niter",
        "tol",
        "search",
    ),
    Stored("MARAC fit", MARACFit),
    Stored("kernel", Kernel, "kind", "dims", "arrays", "parameter"),
)
def MARAC_est(
    xx: Any,
    z: Any,
    P: int = FIRST_ORDER,
    Q: int = 1,
    kernel: Any = "planar",
    lambda_: float | None = None,
    n_basis: int | None = None,
    *,
    lags: Any = None,
    diagonal: bool = False,
    horizon: int = 1,
    validation: float = 0.25,
    niter: int = 1000,
    tol: float = 1e-6,
    search: bool = False,
    **options: Unpack[OptionsButZ],
) -> Model:
    r"""Fit a matrix autoregression with covariates whose effects vary smoothly over the grid.

    .. math:: X_t = \sum_{p=1}^P A_p X_{t-p} B_p' + \sum_{q=1}^Q G_q \bar\times z_{t-q} + E_t

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, M, N)
        The series.
    z : array_like, DataFrame or DataArray, shape (T, D)
        The covariates at the same times; None if Q is 0. One penalty serves them all, so
        give them comparable scales.
    P, Q : int
        The lags of the series and of the covariates; either may be 0.
    kernel : {"planar", "separable", "lebedev", "identity"}, Kernel or array_like
        A kernel on an evenly spaced grid; one from `planar_kernel`, `separable_kernel` or
        `lebedev_kernel`; or an MN x MN Gram matrix in R's vec order. "lebedev" reads the
        degrees from dimensions named lat and lon, and otherwise covers the globe.
    lambda_ : float, optional
        The penalty, added to the likelihood averaged over time. By default it is the one
        that best forecasts the last `validation` share of the series from the rest.
    n_basis : int, optional
        Keep this many of the kernel's eigenfunctions. MN or more gives the exact fit.
    lags : int or sequence of int, optional
        In place of `P`, the only lags of the series that have coefficients; none may be below
        `horizon`. ``A`` and ``B`` then have one matrix for each, in rising order.
    diagonal : bool
        Restrict the row and column covariances to be diagonal.
    horizon : int
        Fit the direct forecast this many steps ahead: the lags start at `horizon`.
    validation : float
        The share of the series held out to choose `lambda_`.
    niter : int
        The most sweeps.
    tol : float
        Stop when a sweep changes each Kronecker product and the maps by a smaller fraction.
    search : bool
        Return the best optimum of many starts, as in `tenAR_est`, at the chosen penalty.
    **options

    Returns
    -------
    Fit
        ``A`` and ``B``, lists by lag, A with unit Frobenius norm and a positive trace; ``G``,
        a list by lag of M x N x D arrays; their standard errors ``sd.A``, ``sd.B`` and
        ``sd.G``; ``sd.robust``, with those of ``A``, ``B`` and ``G`` under a changing variance;
        ``Sigma_r``, with largest eigenvalue 1, and ``Sigma_c``; ``res``; ``df``;
        ``AIC``; ``BIC``; ``lambda_``; ``validation``, the ``rmse`` at each ``lambda_`` tried;
        ``objective``, after each sweep; ``niter``; ``converged``; ``data``.

    References
    ----------
    Sun, Shang and Chen, Matrix Autoregressive Model with Vector Time Series Covariates for
    Spatio-Temporal Data.

    Examples
    --------
    >>> import tensorts as ts
    >>> sim = ts.MARAC_sim(300, (4, 5), D=2, seed=1)
    >>> fit = ts.MARAC_est(sim.xx, sim.z)
    >>> fit.G[0].shape, ts.predict(fit).shape
    ((4, 5, 2), (1, 4, 5))
    """
    xx.require_matrices("MARAC")
    if check_order(Q, "Q", 0) and z is None:
        raise InputError(f"z, the covariates, is needed when Q is {Q}")
    listed = () if lags is None else tuple(sorted(check_lags(lags, P)))
    horizon = checks.count(horizon, "horizon")
    if listed and listed[0] < horizon:
        raise InputError(f"lags must be at least horizon={horizon}, got {listed}")
    return MARAC(
        order=len(listed) or check_order(P, "P", 0),
        listed=listed if listed != tuple(range(horizon, horizon + len(listed))) else (),
        covariate_order=int(Q),
        kernel=check_kernel(kernel, xx.names),
        lambda_=None if lambda_ is None else checks.number(lambda_, "lambda_", 0),
        n_basis=None if n_basis is None else checks.count(n_basis, "n_basis"),
        diagonal=checks.flag(diagonal, "diagonal"),
        horizon=horizon,
        validation=checks.fraction(validation, "validation"),
        niter=checks.count(niter, "niter"),
        tol=checks.number(tol, "tol", 0),
        search=checks.flag(search, "search"),
    )
