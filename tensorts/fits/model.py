"""The settings of a model, as the analysis tools see them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import Recipe
from tensorts.support.errors import InputTypeError


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Checked settings, and nothing learnt from data, so that a refit cannot see the future."""

    #: How its samples are prepared. The model itself never reads this.
    recipe: Recipe = field(default_factory=Recipe)
    r_compat: bool = False

    @abstractmethod
    def describe(self) -> str:
        """A short name for messages."""

    @abstractmethod
    def check(self, sample: Sample) -> None:
        """Refuse a sample that these settings cannot be fitted to."""

    @abstractmethod
    def roll(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        """Refit on each of a run of expanding windows."""

    @property
    def demean(self) -> bool:
        return self.recipe.demean

    @property
    def covariate_lead(self) -> int | None:
        """How many steps it can forecast without future covariates; None if it uses none."""
        return None

    def seeded(self, seed: int) -> Self:
        """The model with a seed of its own, for workers, which lack the shared stream."""
        return self

    def with_dynamics(self, **options: Any) -> Self:
        """The model with other settings for forecasting, where it has such settings."""
        if options:
            raise InputTypeError(f"unexpected argument {', '.join(options)} for {self.describe()}")
        return self

    @property
    def direct_steps(self) -> int:
        """How far ahead its regression looks; the errors overlap in time where this passes 1."""
        return 1

    @property
    def fits_dynamics(self) -> bool:
        """Whether fitting estimates the process too, and does not leave that to a forecast."""
        return True

    @property
    def ties_cells(self) -> bool:
        """Whether its structure gives coefficients to a cell that is never observed."""
        return True

    @property
    def coefficient_lags(self) -> list[int]:
        return [1]

    @property
    def chooses(self) -> bool:
        """Whether fitting includes a search, or the choice of a penalty."""
        return False

    def roll_through_holes(self, windows: Iterable[Sample]) -> Iterator[Predictor]:
        """`roll`, where any window may have missing values."""
        return self.roll(windows)

    def held(self) -> Self:
        """The model for refits that start from a fit and should stay at its optimum."""
        return self

    @property
    def rolls_in_r(self) -> bool:
        """Whether R has rolling forecasts for this model, and so defects to reproduce."""
        return False
