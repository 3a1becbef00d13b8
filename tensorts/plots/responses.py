"""Grids of impulse responses."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.plots.grid import LINE, Grid, Slice, counting, require_fields
from tensorts.plots.keys import band_key, line_key
from tensorts.series.labels import Labels, frame_names
from tensorts.structural.results import Responses
from tensorts.support.errors import InputError
from tensorts.support.typing import Array, Dims

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _shock_shown(impact: Array, dims: Dims, wanted: Dims | None) -> Dims:
    """A cell that was never observed has no shock."""
    known: Any = ~np.isnan(impact).reshape(-1, *dims).all(axis=0)
    if wanted is not None and not known[wanted]:
        raise InputError(f"shock is {wanted}, a cell that was never observed; choose another")
    return wanted or tuple(map(int, np.unravel_index(known.argmax(), dims)))


def plot_irf(
    result: Any, shock: Any = None, *, title: str | None = None, at: Any = None
) -> "Figure":
    """Plot each cell's response to one shock, with its band and, dashed, its corrected value.

    Parameters
    ----------
    result : Result
        From `irf`.
    shock : tuple or dict, optional
        Which shock to show, as in `irf`, if `result` holds them all; by default that to
        the first cell that was ever observed.
    title, at
        As in `mplot`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, seed=1))
    >>> len(ts.plot_irf(ts.irf(fit, 8, n_boot=20), shock=(0, 1)).axes)
    6
    """
    require_fields(result, "response", "irf")
    dims, cell = result["dims"], result["shock"]
    labels = (result if isinstance(result, Responses) else Responses(result)).labels("response")
    labels = labels and Labels(labels.names[: len(dims) + 1], labels.indexes[: len(dims) + 1])
    names = frame_names(labels, dims)
    wanted = None if shock is None else names.locate(shock, range(len(dims)), "shock")
    if cell is not None and wanted not in (None, cell):
        raise InputError(f"shock is {wanted}, but result holds the shock to {cell} alone")
    index: Any = () if cell else _shock_shown(np.asarray(result["response"])[0], dims, wanted)
    view = Slice.choose(dims, labels, at, "the response")
    keys = [
        key for key in ("response", "lower", "upper", "corrected") if result.get(key) is not None
    ]
    response, *band = (view.of(np.asarray(result[key])[(..., *index)]) for key in keys)
    name = ", ".join(names.along(k)[i] for k, i in enumerate(cell or index))
    legend = [line_key("response", LINE)]
    legend += [line_key("corrected for bias", LINE, "--", linewidth=0.8)] * (len(band) > 2)
    legend += [band_key(f"{100 * result['level']:.6g}% band", LINE, 0.25)] * bool(band)
    title = title or f"Response to a {result['kind']} shock in ({name})"
    grid = Grid(view, title, "step", legend)
    grid.set_limits((0, len(response) - 1), response, 0 * response, *band)
    for (i, j), axes in grid:
        axes.axhline(0, color="grey", linewidth=0.5)
        if band:
            edges = (edge[:, i, j] for edge in band[:2])
            axes.fill_between(range(len(response)), *edges, color=LINE, alpha=0.25, linewidth=0)
        for corrected in band[2:]:
            axes.plot(corrected[:, i, j], color=LINE, linewidth=0.8, linestyle="--")
        axes.plot(response[:, i, j], color=LINE, linewidth=1.2)
    grid.label_times(counting(len(response)))
    return grid.figure
