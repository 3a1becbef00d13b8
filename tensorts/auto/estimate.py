"""`auto_est`: validate the candidates, weight them, and refit those that count."""

import warnings
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from tensorts.auto.average import as_series
from tensorts.auto.candidates import Candidate, Menu, has_gross_outliers
from tensorts.auto.fit import AutoFit
from tensorts.auto.validation import Validation
from tensorts.auto.weights import Losses, calibrated_errors, choose_weights
from tensorts.fits.estimation import fit_sample
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.fits.register import Stored, register
from tensorts.fits.result import Result
from tensorts.forecasting.rolling import FAILURES
from tensorts.numerics.sample import Sample
from tensorts.prepare.design import LONGEST
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe, SeriesOptions
from tensorts.prepare.windows import prepare, resolved
from tensorts.series.seasons import natural_seasons
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.errors import InputError, TensortsWarning
from tensorts.support.typing import Array

SHORTEST = 10


@dataclass(frozen=True, kw_only=True)
class Auto(Model):
    seasons: tuple[float, ...] = ()
    horizon: int = 6
    cross: bool = True
    clean_outliers: bool | None = None

    def describe(self) -> str:
        return "AUTO"

    def check(self, sample: Sample) -> None:
        if Prepared.of(sample).differences:
            raise InputError("auto_est chooses the differences itself; leave difference out")
        sample.require_length(SHORTEST, "auto_est")

    @property
    def tags(self) -> Tags:
        return Tags(ensemble=True, missing="own")

    def _validate(self, series: Series) -> Validation:
        period = round(max((each for each in self.seasons if each <= LONGEST), default=1))
        validation = Validation(series, self.horizon, period)
        clean = self.clean_outliers
        clean = has_gross_outliers(series, period) if clean is None else clean
        menu = Menu(series, validation.first, self.seasons, self.cross, clean)
        validation.add(menu.first())
        if not validation.candidates:
            raise InputError(
                f"auto_est can fit no model to the first {validation.first} time points of "
                f"{series.name}: they are constant, or mostly missing"
            )
        losses = Losses(np.array(validation.errors), series.dims).mean.diagonal()
        validation.add(menu.second(validation.candidates[losses.argmin()].recipe))
        return validation

    def fit(self, sample: Sample, start: Fit | None = None) -> AutoFit:
        series = as_series(sample)
        validation = self._validate(series)
        candidates = validation.candidates
        losses = Losses(np.array(validation.errors), series.dims)
        common, cells, members = _weighted_fits(series, candidates, losses)
        simple, weights, mean = [each.simple for each in candidates], cells.mean(0), losses.mean
        kept = sorted(members, key=lambda k: -weights[k])
        unit = mean.diagonal()[simple if any(simple) else slice(None)].min() or 1.0
        order = np.argsort(mean.diagonal(), kind="stable")
        # The weights of each cell fit its own errors too well to measure them.
        se = calibrated_errors(np.tensordot(common, losses.errors, 1), validation.scored)
        found = {
            "calls": [candidates[k].call for k in order],
            "errors": mean.diagonal()[order] / unit,
            "error": losses.of(cells) / unit,
            "origins": len(validation.origins),
            "steps": validation.steps,
        }
        fields = {
            "calls": [candidates[k].call for k in kept],
            "weights": weights[kept],
            "cell.weights": cells.T[kept].reshape(-1, *series.dims),
            "members": [members[k] for k in kept],
            "validation": Result(found),
            "validated.se": (se * validation.scale).reshape(-1, *series.dims),
            "converged": True,
        }
        return AutoFit(fields, sample, self)


def _weighted_fits(
    series: Series, candidates: list[Candidate], losses: Losses
) -> tuple[Array, Array, dict[int, Fit]]:
    """The weights, and the fits that have any. One that fails on the whole series gets none."""
    fits, samples = dict[int, Fit](), dict[Recipe, Prepared]()
    priors = np.array([each.prior for each in candidates])
    while True:
        common, cells = choose_weights(losses, priors, [each.simple for each in candidates])
        for k in (k for k in np.flatnonzero(cells.any(axis=0)).tolist() if k not in fits):
            recipe = candidates[k].recipe
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", TensortsWarning)
                    sample = samples.setdefault(recipe, prepare(series, recipe))
                    fit = fit_sample(candidates[k].model(series), sample)
                    fit.predictor  # noqa: B018  (a factor model fits its dynamics here)
                fits[k] = fit
            except FAILURES:
                priors[k] = 0
                if not priors.any():
                    raise
                break
        else:
            return common, cells, {k: fit for k, fit in fits.items() if cells[:, k].any()}


@register(
    "AUTO",
    Stored("AUTO", Auto, "seasons", "horizon", "cross", "clean_outliers"),
    Stored("AUTO fit", AutoFit),
)
def auto_est(
    xx: Any,
    season: Any = None,
    *,
    horizon: int = 6,
    cross: bool = True,
    clean_outliers: bool | None = None,
    allow_missing: bool = True,
    **options: Unpack[SeriesOptions],
) -> Model:
    """Choose and average forecasting models by their errors on the end of the series.

    The candidates are the mean and the naive forecasts, exponential smoothing, pooled and tensor
    autoregressions and the factor model, on levels, differences and logarithms. Printing the
    fit shows those that were kept, as calls. Its intervals come from the same validation.

    Parameters
    ----------
    xx : array_like, DataArray or table, shape (T, d1, ..., dK)
        The series, as it is: with its trends, seasons, scales and missing values.
    season : float, sequence or "auto", optional
        The length of each season. By default it is read from the dates, if there are any;
        1 means none. A season is used once it has been seen twice before the validation.
    horizon : int
        The validation forecasts 1 to so many steps. The fit can forecast further.
    cross : bool
        Let a cell's forecast use the past of other cells.
    clean_outliers : bool, optional
        By default, if a value is 20 robust deviations out, or a whole frame 6.
    allow_missing : bool
        Unlike the other estimators, it takes missing values unless told not to.
    **options

    Returns
    -------
    Fit
        ``calls``, mean ``weights`` and the fitted ``members``, by falling weight;
        ``cell.weights``, a frame of weights for each; ``validation``; ``validated.se``, the
        standard errors of the first steps; ``res``; ``data``. Its attribute ``candidates`` is
        a table of all that were tried.

    Examples
    --------
    >>> import numpy as np, tensorts as ts
    >>> wave = np.sin(np.arange(100) * np.pi / 2)[:, None, None]
    >>> fit = ts.auto_est(ts.tenAR_sim(100, (3, 4), 1, 1, 0.7, seed=1) + 5 * wave, season=4)
    >>> ts.forecast(fit, 8).upper.shape, "season=4" in fit.calls[0]
    ((8, 3, 4), True)
    """
    series = Prepared.of(xx).series
    if season is None or (isinstance(season, tuple) and not season):
        season = natural_seasons(series)
    if clean_outliers is not None:
        clean_outliers = checks.flag(clean_outliers, "clean_outliers")
    return Auto(
        seasons=resolved(Recipe(season=season), series).season,
        horizon=checks.count(horizon, "horizon"),
        cross=checks.flag(cross, "cross"),
        clean_outliers=clean_outliers,
    )
