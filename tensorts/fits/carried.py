"""What the forecasting models share that take holes by themselves, with no EM."""

from dataclasses import dataclass

from tensorts.fits.dynamics.predictor import Imputer
from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.fits.missing.forward import ForwardImputer
from tensorts.numerics.sample import Sample


class CarriedFit(Fit):
    """It has the field ``df``."""

    deferred = ("res", "data")

    def _imputer(self) -> Imputer:
        return ForwardImputer(self.predictor, self.sample)

    @property
    def n_parameters(self) -> float:
        return self["df"]


@dataclass(frozen=True, kw_only=True)
class Carrying(Estimator):
    def fit_holes(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        return self.fit(sample), None
