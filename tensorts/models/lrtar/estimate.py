"""`LRTAR_est` and the checks on its arguments."""

from typing import Any, Unpack

from tensorts.fits.model import Model
from tensorts.fits.register import Stored, register
from tensorts.models.lrtar.fit import LRTARFit
from tensorts.models.lrtar.model import LEAST_SQUARES, LRTAR, PENALISED
from tensorts.models.lrtar.path import CRITERIA
from tensorts.models.lrtar.tucker import check_ranks
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import InputError


@register(
    "LRTAR",
    Stored(
        "LRTAR", LRTAR, "method", "ranks", "lambda_", "gamma", "criterion", "niter", "tol", "search"
    ),
    Stored("LRTAR fit", LRTARFit),
    methods=LEAST_SQUARES + PENALISED,
)
def LRTAR_est(
    xx: Any,
    method: str = "TSSN",
    ranks: Any = None,
    lambda_: float | None = None,
    gamma: float | str | None = None,
    *,
    criterion: str = "auto",
    niter: int = 2000,
    tol: float = 1e-5,
    search: bool = False,
    **options: Unpack[Options],
) -> Model:
    r"""Fit a tensor autoregression whose transition tensor has low Tucker ranks.

    .. math:: X_t = \langle A, X_{t-1} \rangle + E_t, \qquad A = G \times_{i=1}^{2K} U_i

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    method : {"TSSN", "SSN", "MN", "SN", "LTR", "RRR", "OLS"}
        Least squares with the nuclear norms of all square matricisations (SSN), then
        truncated (TSSN); of the VAR matrix (MN); or of every one-mode unfolding (SN). These
        work when T is below the number of cells. Or least squares with given Tucker ranks
        (LTR), with the matrix rank that they imply (RRR), or unrestricted (OLS).
    ranks : sequence of 2K int, optional
        Predictor modes, then response modes. LTR and RRR need them. TSSN truncates to them
        in place of `gamma`. The other methods do not use them.
    lambda_ : float, optional
        The penalty, added to the mean squared norm of the residuals; by default `criterion`
        chooses it.
    gamma : float or {"scaled", "paper"}, optional
        TSSN keeps the singular values above it. "paper" is ``2^(K-1) lambda_ / 4``, which suits
        noise of variance near 1. "scaled", the default, divides that by the residual variance,
        and so does not depend on units.
    criterion : {"auto", "BIC", "AIC"}
        What chooses the penalty. "auto" is AIC with an allowance for correlated noise, among
        the penalties that BIC supports for the fit or for its truncation. "BIC" is the
        paper's; with hundreds of cells it can prefer the zero model to a strong signal.
    niter : int
        The most iterations of one solve.
    tol : float
        The bound on ADMM's relative primal residual, and on a tenth of its dual residual; or
        on LTR's relative change.
    search : bool
        For LTR, return the best optimum of many starts, as in `tenAR_est`. The other methods
        have only one.
    **options

    Returns
    -------
    Fit
        ``A``, the transition tensor, predictor modes first; ``Phi``, its VAR matrix in R's
        vec order; ``G`` and ``U``, its HOSVD; ``ranks``; ``lambda_``; ``gamma``; ``path``
        (``lambda_``, ``BIC``, ``AIC``, ``auto``, ``df`` at each penalty tried); ``BIC``; ``df``;
        ``res``; ``Sig``; ``predictor.factors`` and ``response.factors``, aligned with ``res``;
        ``niter``; ``converged``; ``data``. Fields that a method does not use are None.
        Standard errors are shaped like ``A``: LTR has ``sd``, by Theorem 1, and LTR, RRR and OLS
        have ``sd.robust``, which also holds when the noise is correlated or its variance changes.

    References
    ----------
    Wang, Zheng and Li (2021), High-Dimensional Low-Rank Tensor Autoregressive Time Series
    Modeling, arXiv:2101.04276.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.LRTAR_sim(600, (5, 5), ranks=(2, 2, 1, 1), seed=1)
    >>> ts.LRTAR_est(xx).ranks
    (2, 2, 1, 1)
    """
    checks.choice(method, "method", LEAST_SQUARES + PENALISED)
    if ranks is not None:
        ranks = check_ranks(ranks, xx.dims)
    elif method in ("LTR", "RRR"):
        raise InputError(f"ranks is needed for {method}; TSSN estimates the ranks")
    if gamma is None:
        gamma = "scaled"
    elif isinstance(gamma, str):
        checks.choice(gamma, "gamma, if not a number,", ["scaled", "paper"])
    else:
        gamma = checks.number(gamma, "gamma", 0)
    return LRTAR(
        method=method,
        ranks=ranks if method in ("LTR", "RRR", "TSSN") else None,
        lambda_=None if lambda_ is None else checks.number(lambda_, "lambda_", 0),
        gamma=None if gamma == "paper" else gamma,
        criterion=checks.choice(criterion, "criterion", CRITERIA),
        niter=checks.count(niter, "niter"),
        tol=checks.number(tol, "tol", 0),
        search=checks.flag(search, "search"),
    )
