"""Forecasts with standard errors, and split into their parts."""

from typing import Any

import numpy as np

from tensorts.fits.bootstrap import Bootstrap
from tensorts.fits.dynamics.levels import in_levels
from tensorts.fits.fit import Fit, check_fit
from tensorts.fits.result import Result
from tensorts.fits.tables import critical_value
from tensorts.forecasting.floor import floor_of
from tensorts.forecasting.origin import history, label_future, point_forecasts, prepare_history
from tensorts.forecasting.paths import error_quantiles
from tensorts.forecasting.variances import residual_freedom, standard_errors
from tensorts.support import checks
from tensorts.support.errors import InputError, warn
from tensorts.support.typing import Seed

#: A forecast keeps this many of the frames before it, for plots.
HISTORY = 40
#: The inner intervals of a fan chart.
FAN = (0.5, 0.8)
#: With fewer degrees of freedom for each cell's noise, intervals warn.
LEAST_FREEDOM = 5


def forecast(
    fit: Fit,
    n_ahead: int = 1,
    level: float = 0.95,
    *,
    xx: Any = None,
    z: Any = None,
    nonnegative: bool | None = None,
    method: str = "normal",
    n_boot: int = 200,
    seed: Seed = None,
    n_jobs: int | None = 1,
    progress: bool = True,
    **dynamics: Any,
) -> Result:
    r"""Forecast with prediction standard errors and intervals.

    The noise's variance at step h is the diagonal of :math:`\sum_{j<h} \Psi_j \Sigma \Psi_j'`,
    with the moving-average weights of the fit and the covariance of its residuals. The error
    of the estimates, and of the mean under ``demean``, is added to it by an approximation
    from the number of parameters, as is that of a trend and of seasons. Under a ``transform`` the
    bounds are those of the logarithm, taken back, and ``se`` is the delta method's.
    The model, and any future covariates, are taken as known.

    Parameters
    ----------
    fit : Fit
        Any fit.
    n_ahead : int
        The number of steps.
    level : float
        The coverage of each interval.
    xx, z, **dynamics
        As in `predict`.
    nonnegative : bool, optional
        Whether nothing may fall below zero. By default so it is in the cells that were never
        negative and have come near zero.
    method : {"normal", "bootstrap"}
        Gaussian intervals, ``mean`` plus or minus a multiple of ``se``; or, for skewed or
        heavy-tailed noise, equal-tailed ones from a studentised residual bootstrap.
    n_boot, seed, n_jobs, progress
        For the bootstrap, as in `irf`.

    Returns
    -------
    Result
        ``mean``, ``se``, ``lower`` and ``upper``, each of `n_ahead` frames and labelled if the
        series is; ``noise_se``, the standard error if the estimates were exact; ``level``;
        ``method``; ``history``, the last frames observed. The bootstrap also gives the array
        ``quantiles``, one forecast for each of ``probabilities``; otherwise both are None.

    Examples
    --------
    >>> import tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(300, (2, 3), 1, 1, 0.7, seed=1))
    >>> result = ts.forecast(fit, n_ahead=4)
    >>> result.se.shape, bool((result.se[3] > result.se[0]).all())
    ((4, 2, 3), True)
    """
    fit = check_fit(fit).with_dynamics(**dynamics)
    n_ahead, critical = checks.count(n_ahead, "n_ahead"), critical_value(level)
    method = checks.choice(method, "method", ("normal", "bootstrap"))
    bootstrap = Bootstrap.checked("forecast", n_boot, seed, n_jobs, progress)
    if method == "bootstrap" and fit.model.tags.direct_steps > 1:
        raise InputError("method='bootstrap' needs a fit with horizon=1, not a direct forecast")
    if 1 < fit.model.tags.direct_steps < n_ahead:
        raise InputError(
            f"n_ahead must be at most the fit's horizon of {fit.model.tags.direct_steps}: "
            "a direct fit has no standard errors beyond it"
        )
    series = history(fit, xx)
    known, floor = prepare_history(fit, series, z, n_ahead), floor_of(series, nonnegative)
    path = point_forecasts(fit, known, n_ahead)
    noise_se, se = standard_errors(fit, n_ahead, known)
    if fit.get("validated.se") is None and (free := residual_freedom(fit)) < LEAST_FREEDOM:
        warn(
            f"the fit leaves each cell's noise {free:.2g} degrees of freedom, so the intervals "
            "are unreliable; use a longer series or a smaller model"
        )
    probabilities = quantiles = None
    if method == "normal":
        lower, upper = known.restore(path - critical * se), known.restore(path + critical * se)
    else:
        fit.require_refits()
        if not fit.stable:
            warn("the fit is not stationary, so its bootstrap is unreliable; difference the series")
        tails = sorted({(1 + sign * each) / 2 for each in (*FAN, level) for sign in (-1, 1)})
        ratios = error_quantiles(fit.on_model_scale.completed, known, n_ahead, tails, bootstrap)
        probabilities = np.array(tails)
        quantiles = np.array([known.restore(path + ratio * se) for ratio in ratios])
        lower, upper = quantiles[[tails.index((1 + sign * level) / 2) for sign in (-1, 1)]]
        quantiles = np.maximum(quantiles, floor)
    mean, lower, upper = np.maximum([known.restore(path), lower, upper], floor)
    noise_se, se = known.restore_spread(noise_se, path), known.restore_spread(se, path)
    frames = {"mean": mean, "se": se, "lower": lower, "upper": upper, "noise_se": noise_se}
    recent = slice(max(len(series) - HISTORY, 0), None)
    observed = series.label(np.array(series.raw[recent], dtype=np.float64), recent)
    fields = {**label_future(fit, series, frames), "level": level, "history": observed}
    fields |= {"method": method, "probabilities": probabilities, "quantiles": quantiles}
    if known.recipe.transform:
        fields["transform"] = known.recipe.transform
    return Result(fields)


def predict_parts(fit: Fit, n_ahead: int = 1, *, xx: Any = None, z: Any = None) -> Result:
    """Split a forecast into what comes from the series' past and from the covariates.

    Parameters
    ----------
    fit : Fit
        A fit from `MARAC_est`; for other models the covariate part is zero.
    n_ahead, xx, z
        As in `predict`.

    Returns
    -------
    Result
        ``autoregressive``, which includes any mean; ``covariate``, which after the first step
        includes its own echo through the autoregression; and their sum, ``total``.

    Examples
    --------
    >>> import numpy as np, tensorts as ts
    >>> sim = ts.MARAC_sim(200, (3, 4), seed=1)
    >>> parts = ts.predict_parts(ts.MARAC_est(sim.xx, sim.z, lambda_=0.01))
    >>> np.allclose(parts.autoregressive + parts.covariate, parts.total)
    True
    """
    fit, n_ahead = check_fit(fit), checks.count(n_ahead, "n_ahead")
    series, process = history(fit, xx), in_levels(fit.predictor.process, fit.sample.differences)
    known = prepare_history(fit, series, z, n_ahead)
    path = point_forecasts(fit, known, n_ahead)
    drive = fit.predictor.drive(known.covariates, len(known), len(known) + n_ahead)
    part = process.run(np.zeros((process.order, *process.dims)), drive)
    own, total = known.restore(path - part), known.restore(path)
    part = total - own if known.recipe.transform else known.restore_spread(part, path)
    frames = {"autoregressive": own, "covariate": part, "total": total}
    return Result(label_future(fit, series, frames))
