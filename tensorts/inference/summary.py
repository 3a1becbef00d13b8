"""Reading a fit's coefficients, and testing its terms."""

from typing import TYPE_CHECKING

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.summary import Summary
from tensorts.support.threads import single_threaded

if TYPE_CHECKING:
    from pandas import DataFrame


def summary(fit: Fit, level: float = 0.95, *, robust: bool = False) -> Summary:
    """Describe a fit; the same as ``fit.summary(level)``.

    Parameters
    ----------
    fit : Fit
        Any fit.
    level : float
        An entry is marked + or - when its interval at this level excludes 0, and its term is
        significant too (see `term_test`).
    robust : bool
        Use ``sd.robust``, which holds when the noise's variance changes over time.

    Returns
    -------
    Summary
        It prints the spectral radius, the log-likelihood, and each matrix with its standard
        errors and its grid of +, - and 0. Notebooks show it as HTML.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))
    >>> "A[0][0][1] (lag 1, term 1, mode 2)" in str(ts.summary(fit))
    True
    """
    return check_fit(fit).summary(level, robust=robust)


def tidy(fit: Fit, level: float = 0.95, *, robust: bool = False) -> "DataFrame":
    """List the coefficients with their tests; the same as ``fit.tidy(level)``.

    Parameters
    ----------
    fit : Fit
        Any fit. Where it has no standard errors, the columns that need them are NaN.
    level : float
        The coverage of the intervals.
    robust : bool
        Use ``sd.robust``, which holds when the noise's variance changes over time.

    Returns
    -------
    pandas.DataFrame
        One row per coefficient: ``matrix``, ``lag``, ``term``, ``mode``, ``row``, ``column``,
        ``estimate``, ``se``, ``z``, ``p``, ``lower`` and ``upper``. No ``p`` is below that of its
        term. Where a term is not significant, its intervals reach 0 and ``z`` follows ``p``.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.tidy(ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))).shape
    (13, 12)
    """
    return check_fit(fit).tidy(level, robust=robust)


def term_test(fit: Fit) -> "DataFrame":
    """Test each term of an autoregression against zero, with the other terms left free.

    The matrices of a zero term are not identified: the fit turns them to suit the noise, and their
    entries then look significant. This test allows for that choice, and for noise that is
    correlated, heavy-tailed or of changing variance. It errs on the side of accepting.

    Parameters
    ----------
    fit : Fit
        Any autoregression without a penalty on its coefficients. A VAR has one term at each lag.

    Returns
    -------
    pandas.DataFrame
        One row per term: ``lag``; ``term``; ``statistic``, the t ratio of its size; ``p_value``.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1)
    >>> (ts.term_test(ts.tenAR_est(xx, P=2, search=True)).p_value < 0.05).tolist()
    [True, False]
    """
    import pandas as pd

    with single_threaded(check_fit(fit).series.small):
        pairs = zip(fit.linearised.terms, fit.linearised.term_tests())
    rows = [(term.lag, term.number, *test) for term, test in pairs]
    return pd.DataFrame(rows, columns=["lag", "term", "statistic", "p_value"])
