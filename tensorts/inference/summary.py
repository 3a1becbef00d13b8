"""Reading a fit's coefficients, and testing its terms."""

from typing import TYPE_CHECKING

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.resampling import Resampling
from tensorts.fits.summary import Summary
from tensorts.fits.term_tests import TermTest, tested_terms
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Seed

if TYPE_CHECKING:
    from pandas import DataFrame


def summary(fit: Fit, level: float = 0.95, *, robust: bool | None = None) -> Summary:
    """Describe a fit; the same as ``fit.summary(level)``.

    Parameters
    ----------
    fit : Fit
        Any fit.
    level : float
        An entry is marked + or - when its interval at this level excludes 0, and its term is
        significant too (see `term_test`).
    robust : bool, optional
        Use ``sd.robust`` in place of ``sd``. It holds when the noise's variance changes over
        time, and by default is used if the residuals show that it does.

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


def tidy(fit: Fit, level: float = 0.95, *, robust: bool | None = None) -> "DataFrame":
    """List the coefficients with their tests; the same as ``fit.tidy(level)``.

    Parameters
    ----------
    fit : Fit
        Any fit. Where it has no standard errors, the columns that need them are NaN.
    level : float
        The coverage of the intervals.
    robust : bool, optional
        Use ``sd.robust`` in place of ``sd``. It holds when the noise's variance changes over
        time, and by default is used if the residuals show that it does.

    Returns
    -------
    pandas.DataFrame
        One row per coefficient, and per cell for each term of a ``trend``, a ``season`` and ``z``:
        ``matrix``, ``lag``, ``term``, ``mode``, ``row``, ``column``, ``estimate`` and ``se``;
        ``z``, their ratio, with its p-value ``p_entry``; ``p_term``, that of the matrices of its
        term (see `term_test`); ``p``, the larger of the two; ``lower`` and ``upper``, which reach
        0 where the term is not significant; and ``se_type``. The ``se`` includes the error of the
        preparation.

    Examples
    --------
    >>> import tensorts as ts
    >>> ts.tidy(ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))).shape
    (13, 15)
    """
    return check_fit(fit).tidy(level, robust=robust)


def term_test(
    fit: Fit, *, n_boot: int = 199, seed: Seed = None, progress: bool = True
) -> "DataFrame":
    """Test each term of an autoregression against zero, with the other lags left free.

    The matrices of a zero term are not identified: the fit turns them to suit the noise, and their
    entries then look significant. So the p-value comes from a wild bootstrap without the term,
    which repeats the preparation and the fit. It allows for noise that is correlated across
    cells, heavy-tailed or heteroskedastic. A lag's weaker terms are tested given its stronger.

    Parameters
    ----------
    fit : Fit
        Any autoregression that is not shrunk. A VAR has one term at each lag.
    n_boot : int
        The most replicates. Fewer are drawn once the p-value is clearly large or small.
    seed : int or numpy.random.Generator, optional
        For the bootstrap; fixed by default.
    progress : bool
        Show a bar on long runs in a terminal or a notebook.

    Returns
    -------
    pandas.DataFrame
        One row per term: ``lag``; ``term``; ``statistic``, the t ratio of its size; ``p_value``,
        which also weighs the cells' correlation with their own past at that lag; and
        ``p_matrices``, of the size alone. Where only ``p_value`` is small, the term is there, but
        too weak for its matrices to be estimated.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1)
    >>> (ts.term_test(ts.tenAR_est(xx, P=2, search=True)).p_value < 0.05).tolist()
    [True, False]
    """
    import pandas as pd

    from tensorts.inference.several_tests import SeveralTests

    settings = Resampling.checked(n_boot, seed, progress)
    with single_threaded(check_fit(fit).series.small):
        rows = fit.term_tests if settings == Resampling() else tested_terms(fit, settings)
    table = pd.DataFrame(rows, columns=list(TermTest._fields))
    return SeveralTests.of(table, "Tests of the autoregressive terms", "the term is zero")
