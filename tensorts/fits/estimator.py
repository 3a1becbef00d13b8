"""A model that gives a full fit, where a baseline only forecasts."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.missing.em import fit_through_holes
from tensorts.fits.model import Model
from tensorts.fits.warnings import warn_of_model
from tensorts.numerics.sample import Sample
from tensorts.support.errors import OptimumWarning, warn
from tensorts.support.threads import single_threaded


@dataclass(frozen=True, kw_only=True)
class Estimator(Model):
    @abstractmethod
    def fit(self, sample: Sample, start: Fit | None = None) -> Fit:
        """Fit without warning. An iterative solver may begin at `start`."""

    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        fit = None
        for window in windows:
            fit = self.fit(window, fit)
            yield fit.predictor

    def without_starts(self) -> Self:
        """For rolling fits: the user's start values may come from the whole sample."""
        starts = {each.name: each.default for each in fields(self) if each.name.startswith("init_")}
        return replace(self, **starts)  # type: ignore[arg-type]

    def roll_through_holes(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        fit, model = None, self.without_starts()
        for window in windows:
            fit = model.fit_any(window, fit)[0]
            yield replace(fit.predictor, imputer=fit.imputer)

    def fit_with(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        """`fit`, with any doubt of its optimum. A user's own call can afford to `check` that."""
        return self.fit(sample, start), None

    def fit_holes(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        """`fit_with` for a sample that has missing values."""
        return fit_through_holes(self, sample, start, check)

    def fit_any(
        self, sample: Sample, start: Fit | None = None, check: bool = False
    ) -> tuple[Fit, str | None]:
        return (self.fit_with if sample.missing is None else self.fit_holes)(sample, start, check)

    def give_warnings(self, fit: Fit, doubt: str | None) -> None:
        fit.give_warnings()
        if doubt:
            warn(f"{self.describe()} {doubt}", OptimumWarning)
        warn_of_model(fit)

    def estimate(self, sample: Sample) -> Fit:
        """Check, fit and warn: the body of every public estimator."""
        self.check(sample)
        with single_threaded(sample.small):
            fit, doubt = self.fit_any(sample, check=True)
            self.give_warnings(fit, doubt)
        return fit
