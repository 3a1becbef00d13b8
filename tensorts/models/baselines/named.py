"""The least-squares baselines under the names that `backtest` knows them by."""

from functools import partial
from typing import Any, Unpack

from tensorts.fits.model import Model
from tensorts.fits.register import MODELS, Named
from tensorts.models.baselines.model import VARX, Cellwise, TwoStep
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Options
from tensorts.support import checks
from tensorts.support.lags import Default, check_lags, check_order

WITH_COVARIATES: dict[str, Any] = {"Pixel-AR": Cellwise, "VARX": VARX, "MAR+LM": TwoStep}


def _cellwise(
    xx: Sample, P: int = Default(1), lags: Any = None, **options: Unpack[Options]
) -> Model:
    if lags is None:
        return Cellwise(name="iAR", order=check_order(P, "P"))
    return Cellwise(name="iAR", chosen_lags=tuple(sorted(check_lags(lags, P))))


def _with_covariates(
    name: str, xx: Sample, P: int = 1, Q: int = 1, horizon: int = 1, **options: Unpack[Options]
) -> Model:
    model = WITH_COVARIATES[name](
        name=name,
        order=check_order(P, "P"),
        covariate_order=check_order(Q, "Q", 0),
        horizon=checks.count(horizon, "horizon"),
        intercept=name == "Pixel-AR",
    )
    model.check_missing(xx)
    return model


MODELS["iAR"] = Named(_cellwise)
MODELS.update({name: Named(partial(_with_covariates, name)) for name in WITH_COVARIATES})
