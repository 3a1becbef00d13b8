"""The settings of a cointegrated matrix autoregression."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from tensorts.fits.fit import Fit
from tensorts.fits.model import Model, Tags
from tensorts.kronecker.lengths import bounded_length
from tensorts.models.ecm.fit import ECMFit, fields_of
from tensorts.models.ecm.problem import Problem, Side, joined
from tensorts.models.ecm.products import Products
from tensorts.models.ecm.solver import Solution, solve
from tensorts.models.ecm.starts import fresh_starts
from tensorts.numerics.sample import Sample
from tensorts.prepare.recipe import InEquation, Recipe
from tensorts.support.errors import InputError, warn
from tensorts.support.typing import Array, Dims


@dataclass(frozen=True, kw_only=True)
class ECM(Model):
    ranks: Dims
    #: The number of lagged differences.
    order: int
    method: str
    constant: bool
    starts: int
    niter: int
    tol: float
    #: Whether the sample's covariates, which are its seasons and regressors, enter the equation.
    regressors: bool = False

    def prepared_by(self, recipe: Recipe) -> Self:
        if not (recipe.season or recipe.z):
            return super().prepared_by(recipe)
        if recipe.pool_season:
            warn("pool_season has no effect on the seasons of an error-correction model; drop it")
        inside = InEquation(**asdict(replace(recipe, pool_season=False)))
        return replace(self, recipe=inside, regressors=True)

    def design(self, sample: Sample) -> Array:
        """The deterministic terms of the equation, with any constant first."""
        ones, z = np.ones((len(sample), int(self.constant))), sample.covariates
        return np.hstack([ones, z[: len(sample)]]) if self.regressors and z is not None else ones

    def describe(self) -> str:
        return f"ECM({self.order}) of ranks {self.ranks} by {self.method}"

    @property
    def tags(self) -> Tags:
        return Tags(lags=range(1, self.order + 2), unit_roots=True)

    def check(self, sample: Sample) -> None:
        if getattr(sample, "differences", ()):  # Only a prepared sample has any.
            raise InputError(
                "difference cannot be used with an error-correction model, which takes the levels "
                "and differences them itself; leave it out, or use tenAR_est"
            )
        # A mode's regression sees the levels through as few columns as the other mode's rank.
        needed = max(
            math.ceil(size / (rank or other)) + math.ceil((self.order + 1) * size / other)
            for size, other, rank in zip(sample.dims, sample.dims[::-1], self.ranks[::-1])
        )
        if self.method == "MLE":
            needed = max(needed, bounded_length(sample.dims, self.order + 1))
        sample.require_length(needed + self.constant + self.order + 1, self.describe())
        if self.regressors:
            needed += int(np.linalg.matrix_rank(self.design(sample)))
            sample.require_length(needed + self.order + 1, f"{self.describe()} with season or z")

    def products(self, sample: Sample, skipped: int = 0) -> Products:
        products = Products(sample, self.order, self.design(sample), skipped)
        products.check(self.describe())
        return products

    def solve(self, products: Products, start: Fit | None = None) -> tuple[Problem, Solution]:
        problem = Problem(products, self.ranks, self.method == "MLE")
        starts = [_resumed(start)] if isinstance(start, ECMFit) else []
        if self.multistart or not starts:
            starts.append(fresh_starts(problem, self.starts))
        return problem, solve(problem, joined(starts), self.niter, self.tol)

    def fit(self, sample: Sample, start: Fit | None = None) -> ECMFit:
        fields = fields_of(*self.solve(self.products(sample), start), self.constant)
        return ECMFit(fields | {"method": self.method}, sample, self)


def _resumed(fit: ECMFit) -> Side:
    matrices = np.hstack([pair[1] for pair in (*fit.process.short, fit.process.long)])
    noise = fit.separable_covariance()
    return Side(matrices[None], (noise[1] if noise else np.eye(len(matrices)))[None])
