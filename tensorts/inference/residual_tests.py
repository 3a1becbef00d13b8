"""Tests for correlation left in a fit's residuals."""

from typing import Any

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.result import Result
from tensorts.inference.hosking import centred, fit_errors, hosking, series_errors
from tensorts.inference.result import HypothesisTest
from tensorts.numerics.algebra import flat
from tensorts.series.series import Series
from tensorts.series.validation import check_series
from tensorts.support import checks
from tensorts.support.errors import warn
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array


def _residual_series(fit: Any, lags: Any) -> tuple[Series, Array, int]:
    """The series for its labels, the centred residuals by row, and the checked `lags`."""
    series = fit.series if isinstance(fit, Fit) else check_series(fit, "fit")
    values = flat(
        fit.completed.residual_array() if isinstance(fit, Fit) else series.read(0, len(series))
    )
    if isinstance(fit, Fit) and fit.model.tags.direct_steps > 1:
        warn(
            "the errors of a direct forecast overlap in time, so they are not expected to be white"
        )
    return series, centred(values), checks.count(lags, "lags", 1, len(values) - 1)


def _subject(fit: Any) -> str:
    return f"the residuals of {fit.model.describe()}" if isinstance(fit, Fit) else "the series"


def portmanteau(fit: Any, lags: int = 10) -> Result:
    r"""Test all auto- and cross-correlations of the residuals at once (Hosking, 1980).

    .. math:: Q = n^2 \sum_{h=1}^H \mathrm{tr}(C_h' C_0^{-1} C_h C_0^{-1}) / (n - h)

    In a long series Q is chi-squared with :math:`d^2 H` degrees of freedom for d cells, less the
    fit's free coefficients. That holds for efficient estimates, so the residuals are those of
    the fit's structure, estimated efficiently. The p-value uses the mean and variance that Q has
    at this length, which allow for many cells, heavy tails and heteroskedasticity. Totals,
    copies and constant cells do not count in d. For a factor model, the residuals are the data
    less the common component.

    Parameters
    ----------
    fit : Fit or array_like
        A fit, or a series to test as it stands.
    lags : int
        The largest lag H.

    Returns
    -------
    Result
        ``statistic``, ``df``, ``p.value`` and ``lags``.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1)
    >>> ts.portmanteau(xx).p_value < 0.05, ts.portmanteau(ts.tenAR_est(xx)).p_value < 0.05
    (True, False)
    """
    series, values, lags = _residual_series(fit, lags)
    with single_threaded(series.small):
        errors = fit_errors(fit.completed) if isinstance(fit, Fit) else series_errors(values)
        statistic, df, p_value = hosking(errors, lags)
    fields = {"statistic": statistic, "df": df, "p.value": p_value, "lags": lags}
    null = f"no auto- or cross-correlation in {_subject(fit)}"
    return HypothesisTest({**fields, "test": "Portmanteau test", "null": null})


def lagged_sums(values: Array, lags: int) -> Array:
    return np.array([(values[h:] * values[: len(values) - h]).sum(axis=0) for h in range(lags + 1)])


def autocorrelations(values: Array, lags: int) -> Array:
    """Each cell's sample autocorrelation at lags 0 to `lags`; NaN for a constant cell.

    Each lag has the pairs that were observed, as in R's ``acf`` under ``na.pass``.
    """
    if (missing := np.isnan(values)).any():
        shifted = np.where(missing, 0.0, values - np.fmax.reduce(values, axis=0))
        pairs = lagged_sums(~missing, lags)
        values = np.where(missing, 0.0, shifted - shifted.sum(axis=0) / pairs[0].clip(1))
        divisors = np.where(pairs > 0, (pairs.T + np.arange(lags + 1)).T, np.nan)
        sums = lagged_sums(values, lags) / divisors
    else:
        sums = lagged_sums(centred(values), lags)
    return (sums / np.where(sums[0] > 0, sums[0], np.nan)).clip(-1, 1)


def ljung_box(fit: Any, lags: int = 10, fitdf: int = 0) -> Result:
    """Test each cell's residuals for autocorrelation, as R's ``Box.test`` does.

    Parameters
    ----------
    fit : Fit or array_like
        A fit, or a series to test as it stands.
    lags : int
        The largest lag.
    fitdf : int
        Degrees of freedom to subtract for fitted coefficients. The cells of a tensor model
        share theirs, so 0 is nearly right and errs on the conservative side.

    Returns
    -------
    Result
        ``statistic`` and ``p.value``, each shaped and labelled like a frame, with NaN for
        a constant cell; ``df``; ``lags``. The p-values are not adjusted for their number.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))
    >>> ts.ljung_box(fit).p_value.shape
    (2, 3)
    """
    from scipy.special import chdtrc

    series, values, lags = _residual_series(fit, lags)
    n, df = len(values), lags - checks.count(fitdf, "fitdf", 0, lags - 1)
    weights = n * (n + 2) / (n - np.arange(1, lags + 1))
    statistic = (weights @ autocorrelations(values, lags)[1:] ** 2).reshape(series.dims)
    statistic = fit.sample.blank(statistic) if isinstance(fit, Fit) else statistic
    frames = {"statistic": statistic, "p.value": chdtrc(df, statistic)}
    if labels := series.labels:
        frames = {name: labels.frame().attach(frame) for name, frame in frames.items()}
    null = f"no autocorrelation in a cell of {_subject(fit)}"
    return HypothesisTest(
        {**frames, "df": df, "lags": lags, "test": "Ljung-Box tests", "null": null}
    )
