"""`matAR_RR_est` and the checks on its arguments."""

from typing import Any, Unpack

from tensorts.fits.model import Model
from tensorts.fits.multistart import check_search
from tensorts.fits.register import Stored, register
from tensorts.models.rrmar.fit import MARFit, RRMARFit
from tensorts.models.rrmar.inference import check_ranks
from tensorts.models.rrmar.model import MAR
from tensorts.models.var.model import VAR
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import InputError

METHODS = ("RRLSE", "RRMLE", "LSE", "MLE", "PROJ", "VAR")


@register(
    "MAR",
    Stored("MAR", MAR, "method", "ranks", "niter", "tol", "init_A", "init_sig", "search"),
    Stored("MAR fit", MARFit),
    Stored("RRMAR fit", RRMARFit),
    methods=("RRLSE", "RRMLE"),
    presets={"method": "LSE"},
)
def matAR_RR_est(
    xx: Any,
    method: str,
    A1_init: Any = None,
    A2_init: Any = None,
    Sig1_init: Any = None,
    Sig2_init: Any = None,
    k1: int | None = None,
    k2: int | None = None,
    niter: int = 200,
    tol: float = 1e-4,
    *,
    search: bool = False,
    r_compat: bool = False,
    **options: Unpack[Options],
) -> Model:
    r"""Fit a matrix autoregression of order one, with or without rank constraints.

    .. math:: X_t = A_1 X_{t-1} A_2' + E_t, \qquad \mathrm{rank}(A_i) = k_i

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, d2)
        The series.
    method : {"RRLSE", "RRMLE", "LSE", "MLE", "PROJ", "VAR"}
        Least squares or maximum likelihood with the ranks `k1` and `k2`; the same without
        ranks; the Kronecker product nearest a VAR; or that VAR.
    A1_init, A2_init : array_like, optional
        Start values. As in R, only RRLSE and RRMLE use them.
    Sig1_init, Sig2_init : array_like, optional
        Starting row and column covariances for RRMLE and MLE.
    k1, k2 : int, optional
        The ranks of A1 and A2. As in R, only RRLSE and RRMLE use them.
    niter : int
        The most sweeps.
    tol : float
        Stop when a sweep changes the estimates by less. RRLSE and RRMLE multiply it by
        ``sqrt(d1^2 + d2^2)``.
    search : bool
        Return the best optimum of many starts, as in `tenAR_est`.
    r_compat : bool
        Reproduce the defects of tensorTS 1.0.2.
    **options

    Returns
    -------
    Fit
        ``A1``, ``A2``, their standard errors ``sd.A1`` and ``sd.A2``, ``res``, ``Sig``,
        ``niter``, ``converged`` and ``data``; the likelihood methods add ``Sig1`` and
        ``Sig2``. RRLSE and RRMLE add ``loading`` (U1, V1, U2, V2), ``BIC`` and ``cov`` (see
        `matAR_RR_se`), and give A1 a Frobenius norm of 1. LSE and MLE give it a spectral
        norm of 1, and add R's matrix ``sd``. PROJ has no ``res`` or ``niter``.
        ``sd.robust`` holds errors for ``A1`` and ``A2`` that allow a changing variance.
        VAR is as in `tenAR_est`.

    References
    ----------
    Xiao, Han, Chen and Liu (2021), Reduced Rank Autoregressive Models for Matrix Time Series.

    Examples
    --------
    >>> import tensorts as ts
    >>> xmat = ts.taxi_sim_AR(754)[..., 6]
    >>> fit = ts.matAR_RR_est(xmat, "RRMLE", k1=2, k2=2)
    >>> print(fit.A1[0, 0].round(6))
    -0.404742
    """
    checks.choice(method, "method", METHODS)
    xx.require_matrices("matAR_RR_est")
    r_compat = checks.flag(r_compat, "r_compat")
    search = check_search(search, r_compat)
    if method == "VAR":
        return VAR(r_compat=r_compat)
    dims = xx.dims
    init_A = tuple(
        None if value is None else checks.square(value, f"A{k + 1}_init", dims[k])
        for k, value in enumerate((A1_init, A2_init))
    )
    if init_A[1] is not None and not init_A[1].any():
        raise InputError("A2_init is all zeros, from which the fit can never move")
    return MAR(
        method=method,
        ranks=check_ranks(k1, k2, dims) if method.startswith("RR") else None,
        niter=checks.count(niter, "niter"),
        tol=checks.number(tol, "tol", 0),
        init_A=init_A,
        init_sig=tuple(
            None if value is None else checks.covariance(value, f"Sig{k + 1}_init", dims[k])
            for k, value in enumerate((Sig1_init, Sig2_init))
        ),
        search=search,
        r_compat=r_compat,
    )
