"""Whose shocks a forecast's error comes from."""

from typing import Any

import numpy as np

from tensorts.fits.dynamics.levels import in_levels
from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.noise import noise_frames
from tensorts.fits.result import Result
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, vec_r
from tensorts.series.labels import Labels
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Dims

KINDS = ("generalised", "generalized", "orthogonalised", "orthogonalized")


def fevd(
    fit: Fit, n_ahead: int = 10, *, kind: str = "generalised", mode: Any = None, **dynamics: Any
) -> Result:
    r"""Split the variance of each cell's forecast error among the cells' shocks.

    The share of shock j in cell i at step h is proportional to
    :math:`\sum_{s<h} (\Psi_s b_j)_i^2`, with the moving-average weights of the fit and the
    impact :math:`b_j` of the shock. The coefficients are taken as known.

    Parameters
    ----------
    fit : Fit
        Any fit.
    n_ahead : int
        The last step; the first is 1.
    kind : {"generalised", "orthogonalised"}
        Each shock moves the other cells as their noise covariance suggests (Pesaran and Shin,
        1998), with the shares scaled to add up to 1; the order of the cells does not matter. Or
        the shocks are the columns of that covariance's Cholesky factor, in R's vec order (the
        first mode runs fastest), so that earlier cells get the credit for common noise.
    mode : int or str, optional
        The position or name of a mode, for shares between its rows: summed over the shocks in
        one row, and averaged over the cells of the other.
    **dynamics
        As in `predict`.

    Returns
    -------
    Result
        ``shares``, of shape (n_ahead, d1, ..., dK) followed by K axes for the shock, over which
        it adds up to 1; with `mode`, (n_ahead, rows, shocked rows). It is labelled if the series
        is, and NaN for a cell that was never observed or has no error. Also ``kind``, and
        ``mode`` as a position.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))
    >>> ts.fevd(fit, 5).shares.shape, ts.fevd(fit, 5, mode=1).shares.shape
    ((5, 2, 3, 2, 3), (5, 3, 3))
    """
    fit = check_fit(fit).with_dynamics(**dynamics)
    series, n_ahead = fit.series, checks.count(n_ahead, "n_ahead")
    ordered = checks.choice(kind, "kind", KINDS).startswith("orthogonal")
    mode = None if mode is None else series.names.mode(mode, "mode")
    if fit.model.tags.direct_steps > 1:
        raise InputError("fit is a direct forecast; a decomposition needs one with horizon=1")
    fit.require_data()
    process, dims = in_levels(fit.predictor.process, fit.sample.differences), series.dims
    copies = process.order + 6 + 2 * n_ahead * (mode is None)
    limits.require("fevd", copies * series.cells**2, "Choose a mode, or fewer steps. ")
    seen = ~np.isnan(fit.sample.blank(np.zeros(dims))).ravel()
    squares, steps = np.zeros((series.cells, series.cells)), []
    with single_threaded(series.small):
        for frames in process.responses(_impacts(fit, seen, ordered), n_ahead - 1):
            squares += flat(frames).T ** 2
            total = squares.sum(axis=1)
            table = squares / np.where(seen & (total > 0), total, np.nan)[:, None]
            table[:, ~seen] = np.nan
            steps.append(table.reshape(dims * 2) if mode is None else _by_rows(table, dims, mode))
    shares = np.array(steps)
    labels = series.labels and _labels(series.labels, n_ahead, mode)
    return Result(
        {"shares": labels.attach(shares) if labels else shares, "kind": kind, "mode": mode}
    )


def _impacts(fit: Fit, seen: Any, ordered: bool) -> Array:
    """One frame for each cell's shock; zeros where the cell has none."""
    dims, covariance = fit.series.dims, np.zeros((len(seen), len(seen)))
    for block in map(flat, noise_frames(fit)):
        covariance += block.T @ block
    live = seen & (covariance.diagonal() > linalg.ROUNDING * covariance.diagonal().max())
    order = vec_r(np.arange(len(seen)).reshape(1, *dims))[0]
    order, impacts = order[live[order]], np.zeros_like(covariance)
    if ordered and len(order):
        own = covariance[np.ix_(order, order)]
        if linalg.split_null(own)[1].size:
            raise InputError(
                "kind='orthogonalised' needs a noise covariance of full rank, but the fit has too "
                "few time points for its cells, or collinear cells; use kind='generalised'"
            )
        impacts[order] = np.linalg.solve(np.linalg.cholesky(own), covariance[order])
    else:
        impacts[order] = covariance[order] / np.sqrt(covariance.diagonal()[order, None])
    return impacts.reshape(-1, *dims)


def _by_rows(table: Array, dims: Dims, mode: int) -> Array:
    """The mean of the cells' shares, in which their units play no part."""
    member = np.eye(dims[mode])[np.indices(dims)[mode].ravel()]
    sums, known = (member.T @ part @ member for part in (np.nan_to_num(table), ~np.isnan(table)))
    total = sums.sum(axis=1, keepdims=True)
    return np.where(known > 0, sums / np.where(total > 0, total, 1), np.nan)


def _labels(labels: Labels, n_ahead: int, mode: int | None) -> Labels:
    import pandas as pd

    kept = slice(1, None) if mode is None else slice(mode + 1, mode + 2)
    names, indexes = labels.names[kept], labels.indexes[kept]
    return Labels(
        ("step", *names, *(f"shock_{name}" for name in names)),
        (pd.RangeIndex(1, n_ahead + 1), *indexes, *indexes),
        labels.bare,
    )
