"""Rolling forecasts with their intervals."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.forecasting.forecast import interval
from tensorts.models.baselines.fit import Baseline
from tensorts.prepare.prepared import Prepared
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


class Refit(NamedTuple):
    fit: Fit
    converged: bool


def _without_starts(model: Estimator) -> Estimator:
    """The user's start values may come from the whole sample."""
    starts: dict[str, Any] = {
        f.name: f.default for f in fields(model) if f.name.startswith("init_")
    }
    return replace(model, **starts)


@dataclass(frozen=True)
class Intervals:
    """The forecast, the lower bound and the upper bound of every step."""

    level: float

    def shape(self, n_ahead: int) -> tuple[int, ...]:
        return 3, n_ahead

    def refit(self, model: Model, windows: Iterable[Prepared], holes: bool) -> Iterator[Refit]:
        assert isinstance(model, Estimator | Baseline)
        fit: Fit | None = None
        for window in windows:
            if isinstance(model, Estimator):
                fit = _without_starts(model).fit_any(window, fit)[0]
            else:
                fit = model.fit(window)
            if fit.n_observations < 1:
                raise InputError("the window leaves no residual for intervals; use a longer one")
            yield Refit(fit, fit.get("converged", True) and fit.predictor.converged)

    def forecast(self, fitted: Refit, known: Prepared, n_ahead: int) -> Array:
        return np.array(interval(fitted.fit, known, n_ahead, self.level))
