"""Every forecast of a backtest beside what happened, and the measures of their distance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tensorts.numerics.sample import Sample
from tensorts.series.labels import Labels
from tensorts.support import checks
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.lags import seasonal_lag
from tensorts.support.names import Names
from tensorts.support.typing import Array

#: A naive error this small beside the values themselves is rounding.
ROUNDING = 1e-14


class Measure(NamedTuple):
    """The mean of a loss, or the root of that mean."""

    loss: str
    scaled: bool = False
    root: bool = False


MEASURES = {
    "MSE": Measure("squared"),
    "RMSE": Measure("squared", root=True),
    "MAE": Measure("absolute"),
    "MASE": Measure("absolute", scaled=True),
    "RMSSE": Measure("squared", scaled=True, root=True),
    "coverage": Measure("inside"),
    "Winkler": Measure("interval"),
    "MSIS": Measure("interval", scaled=True),
    "quantile_loss": Measure("quantile"),
    "scaled_quantile_loss": Measure("quantile", scaled=True),
}


class Scales(NamedTuple):
    """Each cell's mean absolute and mean squared change over `lag` steps; NaN if it is zero."""

    lag: int
    absolute: Array
    squared: Array

    @classmethod
    def learn(cls, window: Sample, seasons: Sequence[float]) -> "Scales":
        """Over the `seasonal_lag` of the seasons that the window exceeds, or else over one step."""
        lag = seasonal_lag([season for season in seasons if round(season) < len(window)] or [1])
        absolute, squared, sizes, counts = np.zeros((4, *window.dims))
        for now, before in window.lagged((0, lag), lag):
            changes = np.abs(now - before)
            absolute += np.nansum(changes, axis=0)
            squared += np.nansum(changes**2, axis=0)
            sizes += np.nansum(np.abs(now), axis=0)
            counts += (~np.isnan(changes)).sum(axis=0)
        counts[absolute <= ROUNDING * sizes] = np.nan
        return cls(lag, absolute / counts, squared / counts)


def mean_of(losses: Array, axis: tuple[int, ...] | None = None) -> Array:
    """Over the values that are not NaN; NaN, without a warning, where there are none."""
    counts = (~np.isnan(losses)).sum(axis=axis)
    return np.nansum(losses, axis=axis) / np.where(counts, counts, np.nan)


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays here run over the origins, then the steps, then the modes."""

    #: By model: the forecasts, under a `level` the lower and the upper bounds, then `quantiles`.
    paths: dict[Any, list[Array]]
    #: The frames from the first origin on.
    actual: Array
    #: Where the errors count, and where the intervals do: the same for every model.
    scored: Array
    bounded: Array
    scales: Scales
    level: float | None
    names: Names
    origins: range
    #: The last time of each window, if the series has times.
    times: Any
    quantiles: tuple[float, ...] = ()
    #: Those of the whole series.
    labels: Labels | None = None

    @property
    def n_ahead(self) -> int:
        return self.scored.shape[1]

    @property
    def measures(self) -> list[str]:
        needs = {"inside": self.level, "interval": self.level, "quantile": self.quantiles}
        return [name for name, each in MEASURES.items() if needs.get(each.loss, True)]

    def check_step(self, step: Any) -> int:
        return self.n_ahead if step is None else checks.count(step, "step", 1, self.n_ahead)

    def check_measure(self, name: Any) -> Measure:
        if checks.choice(name, "measure", list(MEASURES)) not in self.measures:
            what, how = ("intervals", "level=0.95")
            if MEASURES[name].loss == "quantile":
                what, how = "quantiles", "quantiles=[0.1, 0.9]"
            raise InputError(f"measure={name!r} needs {what}; run backtest with {how}")
        return MEASURES[name]

    def losses(self, label: Any, measure: Measure, step: int) -> Array:
        """One frame per origin, with NaN for what is not scored."""
        mean, *bounds = (part[:, step - 1] for part in self.paths[label])
        actual = self.actual[step - 1 :][: len(mean)]
        if measure.loss in ("squared", "absolute"):
            values, counted = np.abs(mean - actual), self.scored[:, step - 1]
            values = values**2 if measure.loss == "squared" else values
        elif measure.loss == "quantile":
            misses = (actual - each for each in bounds[-len(self.quantiles) :])
            values = np.mean([e * (p - (e < 0)) for p, e in zip(self.quantiles, misses)], axis=0)
            counted = self.bounded[:, step - 1]
        else:
            assert self.level is not None
            (lower, upper), counted = bounds[:2], self.bounded[:, step - 1] & ~np.isnan(mean)
            missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
            winkler = upper - lower + 2 / (1 - self.level) * missed
            values = missed == 0 if measure.loss == "inside" else winkler
        scale = self.scales.squared if measure.loss == "squared" else self.scales.absolute
        return np.where(counted, values, np.nan) / (scale if measure.scaled else 1.0)

    def score(self, label: Any, measure: Measure, step: int, keep: int | None = None) -> Array:
        """Over all origins and cells but for the axis `keep`, where 0 is that of the origins."""
        losses = self.losses(label, measure, step)
        mean = mean_of(losses, tuple(axis for axis in range(losses.ndim) if axis != keep))
        return np.sqrt(mean) if measure.root else mean


def record_of(result: Any, name: str = "result") -> Record:
    record = getattr(result, "__dict__", {}).get("_record")
    if not isinstance(record, Record):
        raise InputTypeError(
            f"{name} must be the table of one backtest, got a {type(result).__name__} without "
            "its forecasts"
        )
    return record
