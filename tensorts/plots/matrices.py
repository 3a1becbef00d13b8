"""Heat maps of a fit's matrices, and the eigenvalues behind a choice of rank."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.tables import Table
from tensorts.models.factor.rotation import varimax
from tensorts.plots.grid import ACCENT, LINE, new_figure
from tensorts.plots.heat import heat_maps
from tensorts.plots.text import fitted, plain
from tensorts.support import checks
from tensorts.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_coefficients(fit: Fit, *, title: str | None = None) -> "Figure":
    """Draw a labelled heat map of each coefficient matrix; columns act on rows.

    Parameters
    ----------
    fit : Fit
        Any fit but one from `auto_est`, whose ``members`` have the coefficients.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, seed=1))
    >>> ts.plot_coefficients(fit).axes[0].get_title()
    'A[0][0][0] (lag 1, term 1, mode 1)'
    """
    tables = check_fit(fit).tables(errors=False)
    return heat_maps(tables, max(len(fit.series.dims), 2), title, "coefficients")


def plot_loadings(fit: Fit, *, rotate: bool = False, title: str | None = None) -> "Figure":
    """Draw a labelled heat map of each loading matrix.

    Parameters
    ----------
    fit : Fit
        A factor, reduced-rank or LRTAR fit.
    rotate : bool
        Apply `varimax`, and give each column a positive sum.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenFM_est(ts.taxi_sim_FM(100), (4, 4, 3))
    >>> ts.plot_loadings(fit, rotate=True).axes[0].get_title()
    'Q[0] (mode 1)'
    """
    tables = check_fit(fit).loading_tables()
    if checks.flag(rotate, "rotate"):
        if fit.model.tags.identified_loadings:
            raise InputError("rotate=True does not suit a CP fit: rotating changes its components")
        tables = [_rotated(table) for table in tables if table.estimate.size]
    return heat_maps(tables, max(len(fit.series.dims), 2), title, "loadings")


def _rotated(table: Table) -> Table:
    loadings = varimax(table.estimate)["loadings"]
    return replace(table, estimate=loadings * np.where(loadings.sum(axis=0) < 0, -1, 1))


def plot_maps(fit: Any, *, title: str | None = None) -> "Figure":
    """Draw the effect of each covariate at each lag over the grid.

    Parameters
    ----------
    fit : Fit
        From `MARAC_est`.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> sim = ts.MARAC_sim(200, (4, 5), D=2, seed=1)
    >>> ts.plot_maps(ts.MARAC_est(sim.xx, sim.z, lambda_=0.01)).axes[0].get_title()
    'G[0][:, :, 0] (lag 1, covariate 1)'
    """
    if not hasattr(check_fit(fit), "map_tables"):
        raise InputError(f"fit must come from MARAC_est, got {fit.model.describe()}")
    tables = fit.map_tables(errors=False)
    return heat_maps(tables, len(tables) // max(len(fit["G"]), 1), title, "covariate maps")


def plot_eigenvalues(result: Any, *, title: str | None = None) -> "Figure":
    """Plot each mode's eigenvalues on a log scale, marking those kept.

    Parameters
    ----------
    result : Result
        From `tenFM_rank` or `tenFM_est`.
    title : str, optional
        The figure's title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> len(ts.plot_eigenvalues(ts.tenFM_rank(ts.taxi_sim_FM(252))).axes)
    3
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(result, Mapping) or "eigenvalues" not in result:
        raise InputError("result must come from tenFM_rank or tenFM_est, and hold eigenvalues")
    spectra = result["eigenvalues"]
    if isinstance(result, Fit):
        ranks, names = result.model.ranks, result.series.names.modes
    else:
        ranks, names = result["factor.num"], result["modes"]
    figure = new_figure(3.8 * len(spectra), 3.2, title, layout="constrained")
    for k, axes in enumerate(figure.subplots(1, len(spectra), squeeze=False)[0]):
        numbers, values = np.arange(len(spectra[k])) + 1, spectra[k].clip(1e-16 * spectra[k][0])
        axes.semilogy(numbers, values, "o-", color=LINE, markerfacecolor="white", markersize=5)
        axes.semilogy(numbers[: ranks[k]], values[: ranks[k]], "o", color=ACCENT, label="kept")
        if "max_rank" in result:
            axes.axvline(result["max_rank"][k] + 0.5, color="grey", linestyle=":", label="max_rank")
        axes.set(
            title=plain(fitted([f"{names[k]}: rank {ranks[k]}"], 3, 12, 3)[0]), xlabel="number"
        )
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[0].set_ylabel("eigenvalue")
    figure.axes[0].legend(frameon=False)
    return figure
