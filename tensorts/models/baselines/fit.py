"""A baseline's predictor as a fit, which gives it residuals and intervals."""

from dataclasses import dataclass

from tensorts.fits.dynamics.predictor import Imputer, Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.missing.forward import ForwardImputer
from tensorts.fits.model import Model
from tensorts.fits.tables import Table
from tensorts.numerics.sample import Sample


@dataclass(frozen=True, kw_only=True)
class Baseline(Model):
    """A model that is defined by its rolling predictors."""

    def n_slopes(self, sample: Sample) -> float:
        """How many coefficients it estimates on the lags of the series."""
        return 0

    def fit(self, sample: Sample, start: Fit | None = None) -> "BaselineFit":
        return BaselineFit(next(self.roll([sample])), sample, self)


class BaselineFit(Fit):
    deferred = ("res", "data")

    def __init__(self, predictor: Predictor, sample: Sample, model: Baseline) -> None:
        self._given, self._slopes = predictor, model.n_slopes(sample)
        effects = predictor.effects.maps.size if predictor.effects else 0
        fields = {"converged": predictor.converged, "df": self._slopes + effects}
        super().__init__(fields, sample, model)

    def _predictor(self) -> Predictor:
        return self._given

    def _imputer(self) -> Imputer:
        return ForwardImputer(self._given, self.sample)

    @property
    def n_parameters(self) -> float:
        return self._slopes

    def tables(self, errors: bool = True) -> list[Table]:
        return []
