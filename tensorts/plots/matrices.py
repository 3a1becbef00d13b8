"""Heat maps of a fit's matrices, and the eigenvalues behind a choice of rank."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.tables import Table
from tensorts.models.factor.rotation import varimax
from tensorts.plots.grid import ACCENT, LINE, new_figure, plain
from tensorts.support import checks
from tensorts.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TICKS = 24


def _ticks(labels: Sequence[str]) -> tuple[range, list[str]]:
    positions = range(0, len(labels), math.ceil(len(labels) / MOST_TICKS))
    return positions, [plain(labels[i]) for i in positions]


def _heat_map(figure: "Figure", axes: Any, table: Table) -> None:
    values = table.estimate
    limit = float(np.abs(values).max()) or 1.0
    image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    figure.colorbar(image, ax=axes, shrink=0.85).ax.tick_params(labelsize=8)
    axes.set_title(plain(table.title), fontsize=10)
    positions, text = _ticks(table.columns)
    axes.set_xticks(positions, text, fontsize=8, rotation=90 * (sum(map(len, text)) > 32))
    axes.set_yticks(*_ticks(table.rows), fontsize=8)
    if values.shape[0] <= 24 and values.shape[1] <= 8:
        digits = ".2f" if 0.1 <= limit < 100 else ".1g"
        for (i, j), value in np.ndenumerate(values):
            colour = "white" if abs(value) > 0.6 * limit else "black"
            axes.text(j, i, f"{value:{digits}}", ha="center", va="center", size=7, color=colour)


def _heat_maps(tables: Sequence[Table], per_row: int, title: str | None, what: str) -> "Figure":
    if not tables or not all(table.estimate.size for table in tables):
        raise InputError(f"fit has no {what} to plot")
    n_columns = min(per_row, len(tables), 4)
    n_rows = math.ceil(len(tables) / n_columns)
    tallest = min(max(len(table.rows) for table in tables), MOST_TICKS)
    width = 4.2 if len(tables) > 1 else 6.5
    figure = new_figure(
        width * n_columns, max(3.3, 0.2 * tallest + 1) * n_rows, layout="constrained"
    )
    for position, table in enumerate(tables, 1):
        _heat_map(figure, figure.add_subplot(n_rows, n_columns, position), table)
    if title:
        figure.suptitle(title)
    return figure


def plot_coefficients(fit: Fit, *, title: str | None = None) -> "Figure":
    """Draw a labelled heat map of each coefficient matrix; columns act on rows.

    Parameters
    ----------
    fit : Fit
        Any fit.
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
    return _heat_maps(tables, max(len(fit.series.dims), 2), title, "coefficients")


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
    return _heat_maps(tables, max(len(fit.series.dims), 2), title, "loadings")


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
    return _heat_maps(tables, len(tables) // max(len(fit["G"]), 1), title, "covariate maps")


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
    figure = new_figure(3.8 * len(spectra), 3.2, layout="constrained")
    for k, axes in enumerate(figure.subplots(1, len(spectra), squeeze=False)[0]):
        numbers, values = np.arange(len(spectra[k])) + 1, spectra[k].clip(1e-16 * spectra[k][0])
        axes.semilogy(numbers, values, "o-", color=LINE, markerfacecolor="white", markersize=5)
        axes.semilogy(numbers[: ranks[k]], values[: ranks[k]], "o", color=ACCENT, label="kept")
        if "max_rank" in result:
            axes.axvline(result["max_rank"][k] + 0.5, color="grey", linestyle=":", label="max_rank")
        axes.set(title=plain(f"{names[k]}: rank {ranks[k]}"), xlabel="number")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.axes[0].set_ylabel("eigenvalue")
    figure.axes[0].legend(frameon=False)
    if title:
        figure.suptitle(title)
    return figure
