"""`poolAR_est` and the checks on its arguments."""

from typing import Any, Unpack

import numpy as np

from tensorts.fits.model import Model
from tensorts.fits.register import Stored, register
from tensorts.models.pooled.model import Pooled, PooledFit
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import Default, check_lags, check_order


@register(
    "PoolAR",
    Stored("PoolAR", Pooled, "lags", "cross_lags", "shrink", "stationary"),
    Stored("PoolAR fit", PooledFit),
)
def poolAR_est(
    xx: Any,
    P: int = Default(1),
    *,
    lags: Any = None,
    cross: Any = True,
    shrink: float | str = "auto",
    stationary: bool = False,
    **options: Unpack[Options],
) -> Model:
    r"""Fit each cell on its own past and on its modes' means, sharing strength across the cells.

    .. math:: x_{c,t} = \sum_l a_{c,l} x_{c,t-l}
              + \sum_{l,g} b_{c,l,g} \bar x_{g(c),t-l} + e_{c,t}

    The groups g are the whole frame and, along each mode, the slice that holds the cell. Each
    cell's coefficients are shrunk toward those of one regression over all cells, so that even a
    short series can afford several seasons of lags. Pass ``standardise=True`` unless the cells
    have mean zero and one scale. The model is for forecasting, and has no standard errors.

    Parameters
    ----------
    xx : array_like or DataArray, shape (T, d1, ..., dK)
        The series.
    P : int
        The order. With 0, the forecasts are those of the preparation alone: the mean, the last
        frame under ``difference=1``, or the last season under ``difference=12``.
    lags : sequence of int, optional
        The lags to use, in place of 1 to `P`.
    cross : bool or sequence of int
        The lags at which the groups' means enter; True stands for the first two.
    shrink : float or "auto"
        The weight of the common coefficients, in time points; ``np.inf`` gives every cell those.
        "auto" sets it from the marginal likelihood.
    stationary : bool
        Allow no explosive root. Cells that have one move toward the common coefficients; if that
        is not enough, all roots are scaled down.
    **options

    Returns
    -------
    Fit
        ``own``, a frame of coefficients for each lag; ``cross``, one for each lag and group;
        ``common``, what they are shrunk toward; ``shrink``; ``df``, the effective number of
        coefficients; ``res``; ``data``.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.poolAR_est(ts.tenAR_sim(80, (4, 5), 1, 1, 0.7, seed=1), 4, standardise=True)
    >>> fit.own.shape, fit.cross.shape
    ((4, 4, 5), (2, 3, 4, 5))
    """
    listed = range(1, check_order(P, "P", 0) + 1) if lags is None else sorted(check_lags(lags, P))
    if isinstance(shrink, str):
        checks.choice(shrink, "shrink", ["auto"])
    elif shrink != np.inf:
        shrink = checks.number(shrink, "shrink", 0)
    if isinstance(cross, bool | np.bool_):
        cross = listed[: 2 * cross]
    elif not set(cross := sorted(set(checks.counts(cross, "cross")))) <= set(listed):
        raise InputError(f"cross must list some of the lags {tuple(listed)}, got {tuple(cross)}")
    stationary = checks.flag(stationary, "stationary")
    return Pooled(lags=tuple(listed), cross_lags=tuple(cross), shrink=shrink, stationary=stationary)
