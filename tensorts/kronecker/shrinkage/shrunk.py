"""What shrinkage adds to a model and to its fit, for Kronecker terms and the VAR alike."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from tensorts.fits.dynamics.process import Process
from tensorts.fits.fit import Fit
from tensorts.fits.linearised import Linearised
from tensorts.fits.model import Model, Tags
from tensorts.kronecker.shrinkage.prior import Prior
from tensorts.kronecker.shrinkage.strength import length_for, validate
from tensorts.numerics.moments import Moments
from tensorts.numerics.sample import Sample
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


@dataclass(frozen=True, kw_only=True)
class Shrunk(Model):
    """It comes before the plain model among a class's bases."""

    shrink: float | str = "auto"

    @abstractmethod
    def path(self, sample: Sample, strengths: Iterable[float]) -> Iterator[Process]:
        """Rough fits at each of some falling strengths."""

    @property
    def tags(self) -> Tags:
        tuned = ("shrink",) if self.shrink == "auto" else ()
        return replace(super().tags, tuned=tuned, shrinkage="refit without shrink", r_rolling=None)

    def describe(self) -> str:
        strength = self.shrink if isinstance(self.shrink, str) else format(self.shrink, ".3g")
        return f"{super().describe()} with shrink={strength}"  # type: ignore[safe-super]

    def require_length(self, sample: Sample, order: int, extra: int = 0) -> None:
        """Enough to leave the pooled model some freedom, and `extra` observations more."""
        needed = len(self.tags.lags) // sample.cells + 2 + extra
        sample.require_length(length_for(self.shrink, order, needed), self.describe())

    def strength(self, sample: Sample, order: int) -> dict[str, Any]:
        """The field ``shrink`` and, if it was chosen, ``validation``."""
        if self.shrink == "auto":
            return validate(self.path, sample, order)
        return {"shrink": self.shrink}


class ShrunkFit(Fit):
    """It comes before the plain fit among a class's bases."""

    complete_only = ("cov", "sd")

    @property
    def n_parameters(self) -> float:
        return float(self["df"])

    def _linearise(self) -> Linearised:
        return Fit._linearise(self)

    def _prior(self) -> Prior:
        lags = self.model.tags.lags
        return Prior(Moments(self.sample, [0, *lags], self.first), lags)

    def efficient_residuals(self, weight: Array) -> Array:
        raise InputError(
            f"fit is {self.model.describe()}, whose bias would read as a fault of the model in "
            "this test; refit without shrink"
        )

    def headline(self) -> list[str]:
        return [
            *super().headline(),
            f"shrink {self['shrink']:.3g}, leaving {self['df']:.1f} effective coefficients",
            "shrinkage biases the estimates, so tests against zero are not valid"
            + "; sd ignores that bias" * ("sd" in self),
        ]
