"""The baselines under the names that `backtest` knows them by."""

from functools import partial
from typing import Any, Unpack

from tensorts.fits.model import Model
from tensorts.fits.register import MODELS, Named
from tensorts.models.baselines.model import VARX, Cellwise, TwoStep
from tensorts.models.baselines.naive import Naive, SeasonalNaive
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.lags import Default, check_lags

WITH_COVARIATES: dict[str, Any] = {"Pixel-AR": Cellwise, "VARX": VARX, "MAR+LM": TwoStep}


def _naive(name: str, xx: Sample) -> Model:
    return Naive(name=name)


def _smoothing(xx: Sample, alpha: float = Naive.alpha) -> Model:
    return Naive(name="ES", alpha=checks.number(alpha, "alpha", 0, 1))


def _seasonal(xx: Sample, season: Any = ()) -> Model:
    if season is None or (isinstance(season, tuple) and not season):
        raise InputError('it needs the length of a season, as in ("SNAIVE", {"season": 12})')
    return SeasonalNaive(period=max(checks.counts(season, "season")))


def _cellwise(
    xx: Sample, P: int = Default(1), lags: Any = None, **options: Unpack[Options]
) -> Model:
    if lags is None:
        return Cellwise(name="iAR", order=checks.count(P, "P"))
    return Cellwise(name="iAR", chosen_lags=tuple(sorted(check_lags(lags, P))))


def _with_covariates(
    name: str, xx: Sample, P: int = 1, Q: int = 1, horizon: int = 1, **options: Unpack[Options]
) -> Model:
    return WITH_COVARIATES[name](
        name=name,
        order=checks.count(P, "P"),
        covariate_order=checks.count(Q, "Q", 0),
        horizon=checks.count(horizon, "horizon"),
        intercept=name == "Pixel-AR",
    )


MODELS.update({name: Named(partial(_naive, name)) for name in ("MEAN", "RW", "ZERO")})
MODELS.update(ES=Named(_smoothing), iAR=Named(_cellwise), SNAIVE=Named(_seasonal))
MODELS.update({name: Named(partial(_with_covariates, name)) for name in WITH_COVARIATES})
