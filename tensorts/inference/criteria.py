"""Information criteria that can be compared across models, methods and orders."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.fit import Fit, check_fit
from tensorts.inference.likelihoods import FORMS, UnboundedError, informative
from tensorts.support import checks
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame


def _named(fits: Any) -> dict[Any, Fit]:
    if isinstance(fits, Fit | str) or not isinstance(fits, Iterable):
        raise InputTypeError(f"fits must be a list or dict of fits, got {type(fits).__name__}")
    pairs = fits.items() if isinstance(fits, Mapping) else enumerate(fits)
    named = {key: check_fit(fit, f"fits[{key!r}]") for key, fit in pairs}
    if not named:
        raise InputError("fits is empty")
    return named


def _common_data(fits: dict[Any, Fit]) -> Array:
    for fit in fits.values():
        fit.require_data()
    (first, base), *rest = fits.items()
    data = np.asarray(base.series.raw, dtype=np.float64)
    for key, fit in rest:
        pair, other = f"fits[{first!r}] and fits[{key!r}]", np.asarray(fit.series.raw)
        if not np.array_equal(data, other, equal_nan=True):
            shapes = " and ".join(checks.shape_text(x.shape) for x in (data, other))
            cause = "their values differ" if data.shape == other.shape else f"they are {shapes}"
            raise InputError(f"{pair} are fits of different data: {cause}. Fit all to one series")
        cleans = fit.model.recipe.clean_outliers or base.model.recipe.clean_outliers
        if cleans and fit.model.recipe.arguments() != base.model.recipe.arguments():
            raise InputError(
                f"{pair} are prepared differently, so clean_outliers leaves them different data; "
                "compare them with backtest"
            )
        if fit.model.tags.direct_steps != base.model.tags.direct_steps:
            raise InputError(f"{pair} forecast at different horizons, so they cannot be compared")
    return data


def _coefficients(fit: Fit) -> float:
    """All that the one-step forecasts learnt from the data."""
    count = fit.n_parameters + fit.n_effects
    if fit.model.tags.factors:
        count += fit.n_loadings
    # A constant of the model's own does the work of a mean.
    terms = fit.sample.terms + (not fit.sample.powers and np.any(fit.predictor.intercept))
    return float(count + (terms + fit.model.recipe.standardise) * fit.sample.cells)


def _common_errors(fits: dict[Any, Fit], data: Array) -> tuple[dict[Any, Array], Array]:
    """Each fit's residuals, with NaN wherever any of them lacks one; and its log Jacobian."""
    errors: dict[Any, Any] = {key: fit.residual_array() for key, fit in fits.items()}
    n = min(map(len, errors.values()))
    absent = np.isnan(data[-n:] + sum(values[-n:] for values in errors.values()))
    times = ~absent.reshape(n, -1).all(axis=1)
    if not times.any():
        raise InputError("fits have no time point at which all of them have a residual")
    rows = (slice(None), *informative(data))

    def common(values: Array) -> Array:
        return np.where(absent, np.nan, values[-n:])[times][rows]

    jacobians = [np.nansum(common(fit.sample.log_slopes())) for fit in fits.values()]
    return {key: common(values) for key, values in errors.items()}, np.array(jacobians)


def _likelihoods(errors: dict[Any, Array], form: str) -> list[tuple[float, int]]:
    results = []
    for key, values in errors.items():
        try:
            results.append(FORMS[form](values))
        except UnboundedError as cause:
            raise UnboundedError(f"fits[{key!r}] has no {form} likelihood: {cause}") from None
    return results


def criteria(fits: Any, *, covariance: str = "auto") -> "DataFrame":
    """Compare fits of the same data by one likelihood, on the time points that all of them have.

    Each fit's one-step residuals get a Gaussian likelihood that is maximised over one form of
    covariance. It includes the Jacobian of any transform or scaling, so it is that of the data.
    Changing the units of a row of the residuals adds the same constant to every fit. Rows that are
    constant, or are sums or copies of earlier rows, are left out.

    Parameters
    ----------
    fits : list or dict of Fit
        Of any models, methods, orders and preparations; but fits that clean outliers must be
        prepared alike.
    covariance : {"auto", "separable", "diagonal", "full"}
        One matrix per mode, one variance per cell, or any matrix; only the last needs more
        time points than cells. "auto" is "separable", or "diagonal" if that does not exist.

    Returns
    -------
    pandas.DataFrame
        One row per fit, under its key or position: ``model``; ``n``, the common time points;
        ``covariance``; ``loglik``; ``parameters`` (k), which counts coefficients, loadings,
        the terms of the preparation and the covariance; ``AIC`` = 2 k - 2 loglik;
        ``BIC`` = k log(n) - 2 loglik; and ``delta_AIC`` and ``delta_BIC``, which are 0 for the
        best fit.

    Examples
    --------
    >>> import tensorts as ts
    >>> xx = ts.tenAR_sim(300, (2, 3), 1, 2, 0.8, seed=1)
    >>> int(ts.criteria({P: ts.tenAR_est(xx, P=P, method="MLE") for P in (1, 2)}).BIC.idxmin())
    2
    """
    import pandas as pd

    checks.choice(covariance, "covariance", ("auto", *FORMS))
    named = _named(fits)
    data = _common_data(named)
    with single_threaded(data[0].size <= 512):
        errors, jacobians = _common_errors(named, data)
        form = "separable" if covariance == "auto" else covariance
        try:
            results = _likelihoods(errors, form)
        except UnboundedError as cause:
            if covariance != "auto":
                raise InputError(f"{cause}. Try covariance='auto'") from None
            results = _likelihoods(errors, form := "diagonal")
    n, (loglik, spent) = len(next(iter(errors.values()))), np.transpose(results)
    loglik += jacobians
    count = spent + [_coefficients(fit) for fit in named.values()]
    scores = {"AIC": 2 * count - 2 * loglik, "BIC": math.log(n) * count - 2 * loglik}
    columns = {
        "model": [fit.model.describe() for fit in named.values()],
        "n": n,
        "covariance": form,
        "loglik": loglik,
        "parameters": count,
        **scores,
        **{f"delta_{name}": score - score.min() for name, score in scores.items()},
    }
    return pd.DataFrame(columns, index=pd.Index(list(named), tupleize_cols=False))
