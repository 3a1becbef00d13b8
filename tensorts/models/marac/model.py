"""The settings of a MARAC model, the choice of its penalty, and the path to its fit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import CovariateEffects, Predictor
from tensorts.fits.fit import Fit
from tensorts.fits.model import Tags
from tensorts.fits.multistart import Searching
from tensorts.fits.result import Result
from tensorts.kronecker.lengths import required_length
from tensorts.kronecker.terms import Terms
from tensorts.models.marac.basis import Basis
from tensorts.models.marac.fit import MARACFit, maps_by_lag
from tensorts.models.marac.kernels import Kernel
from tensorts.models.marac.products import Products
from tensorts.models.marac.search import MARACSearch
from tensorts.models.marac.solver import Solver, State, noise_log_determinant
from tensorts.numerics.algebra import squared_norm
from tensorts.numerics.sample import Sample
from tensorts.support.lags import lag_text, spread
from tensorts.support.typing import Array, Dims

#: The tolerance of the fits that only rank the penalties.
VALIDATION_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True)
class MARAC(Searching):
    order: int = 1
    #: The `order` lags of the series, rising, where they are not the first ones.
    listed: Dims = ()
    covariate_order: int = 1
    kernel: Kernel | None = None
    lambda_: float | None = None
    n_basis: int | None = None
    diagonal: bool = False
    horizon: int = 1
    validation: float = 0.25
    niter: int = 1000
    tol: float = 1e-6

    def describe(self) -> str:
        direct = f", {self.horizon} steps ahead" * (self.horizon > 1)
        order = f"{lag_text(self.listed)}; Q =" if self.listed else f"{self.order},"
        return f"MARAC({order} {self.covariate_order}){direct}"

    @property
    def tags(self) -> Tags:
        return Tags(
            lags=self.lags[1:],
            terms=self.counts,
            covariate_lead=self.horizon if self.covariate_order else None,
            direct_steps=self.horizon,
            tuned=("lambda_",) if self.validates else (),
            local_optima=True,
        )

    @property
    def counts(self) -> Dims:
        return spread(self.lags[1:], [1] * self.order) if self.order else (0,)

    @property
    def lags(self) -> Dims:
        return (0, *(self.listed or range(self.horizon, self.horizon + self.order)))

    @property
    def covariate_lags(self) -> Dims:
        return tuple(range(self.horizon, self.horizon + self.covariate_order))

    @property
    def first(self) -> int:
        return max((1, *self.lags, *self.covariate_lags))

    @property
    def validates(self) -> bool:
        return self.lambda_ is None and self.covariate_order > 0

    def basis(self) -> Basis | None:
        return self.kernel.basis(self.n_basis) if self.kernel and self.covariate_order else None

    def check(self, sample: Sample) -> None:
        sample.require_matrices(self.describe())
        width = 0 if sample.covariates is None else sample.covariates.shape[1]
        needed = required_length(sample.dims, [self.order], True) - 1
        needed += self.first + width * self.covariate_order
        if self.validates:
            needed = math.ceil((needed + 1) / (1 - self.validation))
        sample.require_length(needed, self.describe())

    def predictor(self, terms: Terms, maps: Array, converged: bool) -> Predictor:
        effects = CovariateEffects(maps, self.covariate_lags) if len(maps) else None
        return Predictor(terms, effects, converged=converged)

    def _solver(self, sample: Sample, first: int) -> Solver:
        source = Products(sample, self.lags, self.covariate_lags, first)
        return Solver(source, self.basis(), self.diagonal)

    def _cold_start(self, solver: Solver) -> State:
        """Half the last frame, and noise at the scale of the data."""
        sample = solver.source.sample
        variance = sample.squared_norm() / (len(sample) * sample.cells) or 1.0
        noise = [np.eye(sample.dims[0]), variance * np.eye(sample.dims[1])]
        terms = Terms.scalar(math.sqrt(0.5 / max(self.order, 1)), sample.dims, self.counts)
        return State(terms, np.zeros_like(solver.source.moments.frames[0]), noise)

    def _validate(self, sample: Sample, first: int) -> tuple[float, State, Result]:
        """Fit the early part along falling penalties; keep the best forecaster of the rest."""
        split = len(sample) - math.ceil(self.validation * len(sample))
        early, whole = sample.split(split)
        solver, tol = self._solver(early, first), max(self.tol, VALIDATION_TOLERANCE)
        state = solver.solve(self._cold_start(solver), math.inf, self.niter, tol)
        penalties, states, errors = _penalty_grid(solver, state), [], []
        for penalty in penalties:
            states.append(state := solver.solve(state, penalty, self.niter, tol))
            predictor = self.predictor(state.terms, state.maps, state.converged)
            blocks = predictor.errors(whole, split)
            errors.append(sum(map(squared_norm, blocks)) / ((len(sample) - split) * sample.cells))
        best = int(np.argmin(errors))
        converged = np.array([state.converged for state in states])
        table = Result({"lambda_": penalties, "rmse": np.sqrt(errors), "converged": converged})
        return float(penalties[best]), states[best], table

    def fit(self, sample: Sample, start: Fit | None = None, first: int | None = None) -> Fit:
        """`first` moves the start of the sample, to compare models on the same one."""
        first = first or self.first
        penalty, state, table = self.lambda_, None, None
        if self.validates:
            penalty, state, table = self._validate(sample, first)
        elif start is not None:
            state = State(start.terms, start.maps, start.noise)
        solver = self._solver(sample, first)
        state = solver.solve(state or self._cold_start(solver), penalty or 0, self.niter, self.tol)
        multistart = MARACSearch(solver, self.counts, penalty or 0, self.niter, self.tol)
        outcome = self.improve(multistart, state)
        state = outcome.solution
        n, df = solver.source.n, self._degrees_of_freedom(solver, state, penalty or 0)
        deviance = n * (noise_log_determinant(state.covariances) + sample.cells)
        fields: dict[str, Any] = {
            **_identified(state.terms),
            "G": maps_by_lag(state.maps, self.covariate_order),
            "Sigma_r": state.covariances[0],
            "Sigma_c": state.covariances[1],
            "df": df,
            "AIC": deviance + 2 * df,
            "BIC": deviance + math.log(n) * df,
            "lambda_": penalty,
            "validation": table,
            "objective": np.array(state.objective),
            "niter": len(state.objective),
            "converged": state.converged and bool(table is None or table["converged"].all()),
        }
        return MARACFit(fields | outcome.fields, sample, self, outcome.warning)

    def _degrees_of_freedom(self, solver: Solver, state: State, penalty: float) -> float:
        """Section 3.3."""
        dims = solver.source.sample.dims
        squares = sum(size**2 for size in dims)
        total = self.order * (squares - 1.0) + (sum(dims) if self.diagonal else squares)
        if solver.basis is None:
            return total
        spectrum = solver.basis.spectrum(solver.precisions(state.covariances))
        gram = solver.source.moments.gram / solver.source.n
        for rows in np.split(np.arange(len(gram)), self.covariate_order):
            products = np.outer(np.linalg.eigvalsh(gram[np.ix_(rows, rows)]), spectrum)
            products = products[products > 1e-15 * products.max()]
            total += float((products / (products + penalty)).sum())
        return total


def _penalty_grid(solver: Solver, state: State) -> Array:
    """Half-decades, from shrinking every direction of the maps a hundredfold to hardly at all."""
    assert solver.basis is not None
    products = np.outer(
        solver.strengths, solver.basis.spectrum(solver.precisions(state.covariances))
    )
    if not products.any():
        return np.ones(1)
    top, bottom = 100 * products.max(), max(products.min() / 100, 1e-12 * products.max())
    return top * 10 ** -np.arange(0, math.log10(top / bottom), 0.5)


def _identified(terms: Terms) -> dict[str, list[Array]]:
    """Remark 2: A has unit Frobenius norm and a positive trace."""
    rows, columns = terms.normalised().stacks
    signs = np.where(np.trace(rows, axis1=1, axis2=2) < 0, -1.0, 1.0)[:, None, None]
    return {"A": list(rows * signs), "B": list(columns * signs)}
