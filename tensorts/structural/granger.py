"""Tests of Granger causality between the rows of a mode."""

from typing import TYPE_CHECKING, Any

from tensorts.fits.coefficients import needs_robust
from tensorts.fits.fit import Fit, check_fit
from tensorts.structural.exclusions import Wald, exclusions
from tensorts.structural.rows import row_positions
from tensorts.support.errors import InputError, TooLargeError
from tensorts.support.names import Names
from tensorts.support.threads import single_threaded

if TYPE_CHECKING:
    from pandas import DataFrame


def granger(
    fit: Fit, mode: Any = 0, causing: Any = None, caused: Any = None, *, robust: bool | None = None
) -> "DataFrame":
    """Test whether the past of some rows helps to predict others, given all the rest.

    This is a Wald test that the entries (caused, causing) of the mode's matrices are zero in
    every lag and term; for a VAR, the coefficients between all the cells of those rows. A term
    counts as evidence only as far as `term_test` finds it significant.

    Parameters
    ----------
    fit : Fit
        A VAR, TenAR, MAR, reduced-rank MAR or MARAC without a penalty on its matrices. Through
        missing values, one whose ``cov`` covers them, such as a TenAR.
    mode : int or str
        The position or name of the mode.
    causing, caused : label, int or list of them, optional
        A row, or a group that is tested as one. Whole numbers are positions, so give a numeric
        label as text. By default, each of the other rows in turn.
    robust : bool, optional
        Allow the noise's variance to change over time, as ``sd.robust`` does. By default, if the
        residuals show that it does.

    Returns
    -------
    pandas.DataFrame
        One row per test: ``causing`` and ``caused``, as text; Wald's ``statistic``; ``df``, the
        number of restrictions; ``p_wald``, the statistic's own p-value; ``p_term``, that of the
        most significant term's matrices, which all rows share; ``p_value``, the one to use, which
        is at least both; and ``robust``. None is adjusted for the number of tests. A VAR has
        no ``p_term``, and on a long series uses the F form (Lütkepohl, 2005, section 3.6).

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (3, 2), 1, 1, 0.7, seed=1))
    >>> len(ts.granger(fit)), ts.granger(fit, 0, causing=[1, 2], caused=0).df.tolist()
    (6, [2])
    """
    import pandas as pd

    from tensorts.inference.several_tests import SeveralTests

    if check_fit(fit).approximates:
        _refuse_size(fit)
    names, robust = fit.series.names, needs_robust(fit, robust)
    mode = names.mode(mode, "mode")
    pairs, text = _pairs(names, mode, causing, caused), names.along(mode)
    with single_threaded(fit.series.small):
        test = exclusions(fit, mode, robust)
        rows = [
            (*(", ".join(text[i] for i in group) for group in pair), *test(*pair)) for pair in pairs
        ]
    table = pd.DataFrame(rows, columns=["causing", "caused", *Wald._fields]).assign(robust=robust)
    null = "the past of `causing` does not help to predict `caused`, given all the rest"
    return SeveralTests.of(table, f"Granger causality along {names.modes[mode]}", null)


def _refuse_size(fit: Fit) -> None:
    """Approximate standard errors take long, and give no joint test."""
    try:
        fit["cov"]
    except TooLargeError as error:
        raise TooLargeError(f"granger needs the exact covariance of the fit, but {error}") from None


def _pairs(names: Names, mode: int, causing: Any, caused: Any) -> list[tuple[list[int], list[int]]]:
    sources, targets = (
        [[i] for i in range(names.dims[mode])]
        if rows is None
        else [row_positions(names, mode, rows, name)]
        for rows, name in ((causing, "causing"), (caused, "caused"))
    )
    pairs = [(a, b) for a in sources for b in targets if not set(a) & set(b)]
    if not pairs:
        raise InputError(
            f"causing and caused must be different rows of {names.modes[mode]!r}, which has "
            f"{names.dims[mode]}; got {causing!r} and {caused!r}"
        )
    return pairs
