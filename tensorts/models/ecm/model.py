"""The settings of a cointegrated matrix autoregression."""

import math
from dataclasses import dataclass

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
from tensorts.support.errors import InputError
from tensorts.support.typing import Dims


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

    def products(self, sample: Sample) -> Products:
        products = Products(sample, self.order, self.constant)
        products.check(self.describe())
        return products

    def solve(self, products: Products, start: Fit | None = None) -> tuple[Problem, Solution]:
        problem = Problem(products, self.ranks, self.method == "MLE")
        starts = [_resumed(start)] if isinstance(start, ECMFit) else []
        if self.multistart or not starts:
            starts.append(fresh_starts(problem, self.starts))
        return problem, solve(problem, joined(starts), self.niter, self.tol)

    def fit(self, sample: Sample, start: Fit | None = None) -> ECMFit:
        fields = fields_of(*self.solve(self.products(sample), start))
        return ECMFit(fields | {"method": self.method}, sample, self)


def _resumed(fit: ECMFit) -> Side:
    matrices = np.hstack([pair[1] for pair in (*fit.process.short, fit.process.long)])
    noise = fit.separable_covariance()
    return Side(matrices[None], (noise[1] if noise else np.eye(len(matrices)))[None])
