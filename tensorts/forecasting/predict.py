"""Point forecasts from any fit."""

from dataclasses import replace
from typing import Any

from tensorts.fits.fit import Fit, check_fit
from tensorts.forecasting.origin import (
    check_horizon,
    covariates_for,
    future_labels,
    history,
    predicted,
    prepare_history,
)
from tensorts.forecasting.rolling import check_origins, check_rolling, roll
from tensorts.series.labels import attached
from tensorts.support import checks
from tensorts.support.keywords import with_synonyms
from tensorts.support.typing import Labelled


@with_synonyms
def predict(
    object: Fit,
    n_ahead: int = 1,
    xx: Any = None,
    rolling: bool = False,
    n0: int | None = None,
    *,
    z: Any = None,
    nonnegative: bool | None = None,
    progress: bool = True,
    r_compat: bool | None = None,
    **dynamics: Any,
) -> Labelled:
    """Forecast from a fit.

    Parameters
    ----------
    object : Fit
        Any fit.
    n_ahead : int
        The number of steps.
    xx : array_like, DataArray or table, optional
        The series to forecast from; by default the one that was fitted. Its labels are
        matched with the fit's, and its times continue on the fit's calendar. If those times
        carry on the fit's, it may hold just the new frames.
    rolling : bool
        Refit on the first t time points for t from `n0` to T - `n_ahead`, and keep each
        `n_ahead`-step forecast. A window starts from the solution of the one before it,
        and the first from the default start.
    n0 : int, optional
        The length of the first window; ``T - min(50, T // 2)`` by default.
    z : array_like, optional
        The regressors after the end of the series (`n_ahead` rows, or one fewer for MARAC's
        covariates), or from the start of `xx` if that is given.
    nonnegative : bool, optional
        Whether no forecast may be negative. By default a fit from `auto_est` decides as
        `forecast` does, and any other gives its model's own forecast, as R does.
    progress : bool
        Show a bar on long rolling runs in a terminal or a notebook.
    r_compat : bool, optional
        Roll as tensorTS 1.0.2 does: afresh in every window, and one step whatever
        `n_ahead` is. By default, as the fit was made.
    **dynamics
        For a factor fit, the autoregression of the factors: ``dynamics`` ("TenAR" or "VAR"),
        ``P`` and ``R``. The default is a one-term TenAR(1) by least squares.

    Returns
    -------
    numpy.ndarray or DataArray
        `n_ahead` frames, or one per window. Labelled if the series is.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(200, (2, 3), 1, 1, 0.7, "iid", seed=1))
    >>> ts.predict(fit, n_ahead=3).shape
    (3, 2, 3)
    >>> ts.predict(fit, rolling=True, n0=190).shape
    (10, 2, 3)
    """
    fit = check_fit(object, "object").with_dynamics(**dynamics)
    n_ahead, rolling = check_horizon(fit, n_ahead, 3), checks.flag(rolling, "rolling")
    series = history(fit, xx, extend=not rolling)
    nonnegative = None if nonnegative is None else checks.flag(nonnegative, "nonnegative")
    if not rolling:
        known = prepare_history(fit, series, z, n_ahead)
        values = predicted(fit, known, n_ahead, nonnegative)
        return attached(values, future_labels(fit, series, n_ahead))
    if xx is None:
        fit.require_data()
    model = fit.model
    if r_compat is not None:
        model = replace(model, r_compat=checks.flag(r_compat, "r_compat"))
    as_r = model.r_compat and model.tags.r_rolling is not None
    origins = check_origins(len(series), n0, n_ahead, as_r)
    series = replace(series, covariates=covariates_for(fit, series, z, int(not model.recipe.z)))
    steps = 1 if as_r else n_ahead  # Defect 3.
    check_rolling(model, series, origins, steps)
    values = roll(model, series, origins, steps, progress, nonnegative)
    return series.label(values, slice(origins[0] + steps - 1, origins[-1] + steps))
