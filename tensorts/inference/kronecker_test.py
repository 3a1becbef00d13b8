"""The test of a fitted structure against the unrestricted vector autoregression."""

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.result import Result
from tensorts.inference.replicates import is_explosive
from tensorts.inference.result import HypothesisTest
from tensorts.inference.wald import distance, lagged_cells, null_traces, trace_tail
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat
from tensorts.numerics.monte_carlo import gamma_tails
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.threads import single_threaded

#: The residual degrees of freedom, beyond the cells, that give the statistic a variance.
SPARE = 4


def _check_structure(fit: Fit) -> None:
    name = fit.model.describe()
    if fit.model.tags.factors or fit.predictor.effects or fit.model.tags.direct_steps > 1:
        raise InputError(
            f"fit must be a restricted VAR, as tenAR_est, matAR_RR_est and LRTAR_est give; {name} "
            "is not one. Use portmanteau or criteria"
        )
    if fit.predictor.process.unit_roots or np.any(fit.predictor.intercept):
        raise InputError(
            f"fit must be a restricted VAR with no unit root or constant of its own; {name} is "
            "not one. Use portmanteau or criteria"
        )
    if remedy := fit.model.tags.shrinkage:
        raise InputError(
            f"fit is {name}, whose penalty biases it away from the VAR even where its structure "
            f"is true; {remedy}"
        )


def _check_series(fit: Fit) -> None:
    if is_explosive(fit):
        raise InputError(
            f"fit is explosive (spectral radius {fit.spectral_radius:.4g}), so the test does not "
            "hold; difference a series that trends, or remove outliers"
        )
    both = np.hstack([flat(fit.sample.read(fit.first, len(fit.sample))), lagged_cells(fit)])
    if dependent := linalg.dependent_rows(both.T @ both):
        names = fit.sample.names.cells(sorted({row % fit.sample.cells for row in dependent}))
        raise InputError(
            f"fit has constant or collinear cells, so there is no VAR to test it against: {names}. "
            "Drop their rows and refit, or use portmanteau"
        )


def kronecker_test(fit: Fit, *, n_boot: int = 50) -> Result:
    r"""Test the fitted structure against the unrestricted VAR of the same order.

    .. math:: W = m \min_\Phi \mathrm{tr}[S^{-1} (\hat\Phi - \Phi) X'X (\hat\Phi - \Phi)']

    Here :math:`\hat\Phi` is the VAR, X holds the lagged cells, S is the cross-product of the VAR's
    residuals, and the minimum is over the structure, linearised at the fit. With m the number of
    residuals, this is a Wald statistic like that of Chen, Xiao and Yang (2021), which is far too
    large unless the series is very long. Here m = N - (P + 1) d - 1, for N residuals, P lags and d
    cells, less the terms of the preparation. It is lowered further if the mean of W under a wild
    bootstrap exceeds its degrees of freedom. The p-value comes from the F law of a Lawley-Hotelling
    trace.

    Parameters
    ----------
    fit : Fit
        From `tenAR_est` or `matAR_RR_est`, or from `LRTAR_est` by LTR or RRR. The VAR must
        exist: that takes P + 1 time points per cell, and no constant or collinear cells.
    n_boot : int
        The number of simulated series. Their seed is fixed, so the result is too. 0 is quick,
        but rejects too often when the series is persistent or its variance changes.

    Returns
    -------
    Result
        ``statistic``, ``df`` and ``p.value``. A small p-value asks for more terms or higher
        ranks. It can also come from a poor local optimum, which ``search=True`` cures.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(500, (2, 3), 2, 1, 0.8, seed=1)
    >>> [ts.kronecker_test(ts.tenAR_est(xx, R=R)).p_value < 0.05 for R in (1, 2)]
    [True, False]
    """
    check_fit(fit).require_data()
    n_boot = checks.count(n_boot, "n_boot", 0)
    _check_structure(fit)
    uneven = fit.heteroskedastic
    design, spent, fit = fit.sample.regressors(), fit.sample.terms, fit.on_model_scale.completed
    sample, order, name = fit.sample, fit.predictor.process.order, fit.model.describe()
    n, cells = len(sample) - fit.first, sample.cells
    df = order * cells**2 - round(fit.n_parameters)
    if df <= 0:
        raise InputError(f"fit is {name}, which restricts the VAR in no way: nothing to test")
    error_df = n - order * cells - spent
    if (missing := cells + SPARE - error_df) > 0:
        raise InputError(
            f"fit is too short to test against a VAR({order}) of {cells} cells: it has "
            f"{len(sample)} time points and needs at least {len(sample) + missing}. Use criteria"
        )
    limits.require("the VAR that kronecker_test compares with", 4 * n * (order + 1) * cells)
    with single_threaded(sample.small):
        _check_series(fit)
        best = fit.efficient()
        (trace, _, overlap), spare = distance(best), error_df - cells - 1
        least = 0.0
        if n_boot:
            draws = null_traces(best, design, n_boot, overlap if uneven else None)
            if uneven and n_boot > 1:  # Heteroskedasticity widens the law too.
                least = float(gamma_tails(np.array(trace), draws))
            trace *= min(df / spare / draws.mean(), 1)
    return HypothesisTest(
        {
            "statistic": spare * trace,
            "df": df,
            "p.value": max(trace_tail(trace, df, cells, error_df), least),
            "test": f"Specification test against the VAR({order})",
            "null": f"the coefficients have the structure of {name}",
        }
    )
