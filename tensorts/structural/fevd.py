"""Whose shocks a forecast's error comes from."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from tensorts.fits.dynamics.levels import in_levels
from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.noise import noise_frames
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, vec_r
from tensorts.series.labels import Labels, attached
from tensorts.structural.chance import (
    MATERIAL,
    chance_share,
    overstatement,
    warn_if_drowned,
    without_chance,
)
from tensorts.structural.results import Decomposition, with_shocks
from tensorts.support import checks, limits
from tensorts.support.errors import InputError
from tensorts.support.keywords import with_synonyms
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array, Dims

KINDS = ("generalised", "generalized", "orthogonalised", "orthogonalized")


@with_synonyms
def fevd(
    fit: Fit,
    n_ahead: int = 10,
    *,
    kind: str = "generalised",
    mode: Any = None,
    debias: bool | None = None,
    **dynamics: Any,
) -> Decomposition:
    r"""Split the variance of each cell's forecast error among the cells' shocks.

    The share of shock j in cell i at step h is proportional to
    :math:`\sum_{s<h} (\Psi_s b_j)_i^2`, with the moving-average weights of the fit and the
    impact :math:`b_j` of the shock.

    Errors of estimation add to every square, so with many cells and few time points even
    independent cells seem to spill over. `debias` takes that out, by a bootstrap.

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
    debias : bool, optional
        Correct the shares for chance. By default, if it seems to overstate the cells' mean
        spillover by more than 0.1.
    **dynamics
        As in `predict`.

    Returns
    -------
    Result
        ``shares``, of shape (n_ahead, d1, ..., dK) followed by K axes for the shock, over which
        it adds up to 1; with `mode`, (n_ahead, rows, shocked rows). It is labelled if the series
        is, and NaN for a cell that was never observed or has no error. ``raw``, the shares
        without the correction; ``chance``, about the share that they would give to other cells
        if all were independent; ``debias``; ``kind``; and ``mode`` as a position. It prints the
        last step, and ``to_frame()`` gives every step as a table.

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
    debias = None if debias is None else checks.flag(debias, "debias")
    if fit.model.tags.direct_steps > 1:
        raise InputError("fit is a direct forecast; a decomposition needs one with horizon=1")
    fit.require_data()
    process, dims = in_levels(fit.predictor.process, fit.sample.differences), series.dims
    # Each step's table is an object of its own, which takes as much as 20 numbers more.
    size = 2 * n_ahead * ((series.cells if mode is None else dims[mode]) ** 2 + 20)
    limits.require(
        "fevd", size + (process.order + 6) * series.cells**2, "Choose a mode, or fewer steps. "
    )
    seen = ~np.isnan(fit.sample.blank(np.zeros(dims))).ravel()
    squares = partial(_squares, fit.sample.differences, n_ahead, seen, ordered)
    with single_threaded(series.small):
        covariance = sum(block.T @ block for block in map(flat, noise_frames(fit)))
        steps, chance = [], chance_share(fit, n_ahead)
        for last in squares(fit.predictor.process, covariance):
            steps.append(_shares(last, seen, dims, mode))
        raw = shares = np.array(steps)
        if debias := overstatement(last, chance) > MATERIAL if debias is None else debias:
            remedy = "Choose fewer steps, or debias=False. "
            limits.require("fevd with debias", 5 * n_ahead * series.cells**2, remedy)
            warn_if_drowned(last, chance, ordered)
            tables = without_chance(fit, list(squares(fit.predictor.process, covariance)), squares)
            shares = np.array([_shares(table, seen, dims, mode) for table in tables])
    labels = series.labels and _labels(series.labels, n_ahead, mode)
    fields = {"shares": attached(shares, labels), "kind": kind, "mode": mode}
    fields |= {"debias": debias, "chance": chance, "raw": attached(raw, labels)}
    return Decomposition(fields, {"shares": labels})


def _squares(
    differences: Dims, n_ahead: int, seen: Array, ordered: bool, process: Process, covariance: Any
) -> Iterator[Array]:
    """By step, cell and shock, the sum so far of the squared responses."""
    total, impacts = np.zeros_like(covariance), _impacts(covariance, process.dims, seen, ordered)
    for frames in in_levels(process, differences).responses(impacts, n_ahead - 1):
        yield (total := total + flat(frames).T ** 2)


def _shares(squares: Array, seen: Array, dims: Dims, mode: int | None) -> Array:
    total = squares.sum(axis=1)
    table = squares / np.where(seen & (total > 0), total, np.nan)[:, None]
    table[:, ~seen] = np.nan
    return table.reshape(dims * 2) if mode is None else _by_rows(table, dims, mode)


def _impacts(covariance: Array, dims: Dims, seen: Any, ordered: bool) -> Array:
    """One frame for each cell's shock; zeros where the cell has none."""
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
    steps = pd.RangeIndex(1, n_ahead + 1)
    return with_shocks(
        Labels(("step", *labels.names[kept]), (steps, *labels.indexes[kept]), labels.bare)
    )
