"""Fitting any autoregression through missing values, by EM.

The E step is the smoother. The M step is the model's own estimator, on the expected moments.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.dynamics.process import CellwiseProcess
from tensorts.fits.missing.gaussian import Completed, GaussianImputer, Incomplete
from tensorts.fits.missing.identification import check_pattern
from tensorts.numerics import linalg
from tensorts.numerics.algebra import flat, kron, r_order
from tensorts.numerics.anderson import Anderson
from tensorts.numerics.cellwise import lag_one_slopes
from tensorts.numerics.sample import Numbers, Sample
from tensorts.numerics.separable import nearest_separable
from tensorts.numerics.smoother import Gaussian
from tensorts.support.errors import InputError
from tensorts.support.progress import tick
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

MOST_ITERATIONS = 300
#: It gives up after so many M steps running that do not converge themselves.
PATIENCE = 40
#: The root mean square, over the cells, of a change in their coefficients, at unit variances.
TOLERANCE = 1e-6
#: Beyond this many coefficients, few iterates are kept for mixing, and the tolerance is looser.
#: It is still far below the estimates' own error.
LARGE, LOOSE = 2**17, 1e-4
#: The fields that record a search, or the choice of a penalty.
CHOICES = ("optima", "path", "validation")


class NoiseRule:
    """The noise covariance that the smoother uses, for an estimator that assumes no form.

    That of the residuals is exact, but needs every two cells to be observed together often.
    Failing that it is shrunk toward a Kronecker product, by the weight of d time points. With
    under two time points per cell, it is that product.
    """

    def __init__(self, incomplete: Incomplete, ties_cells: bool) -> None:
        self.dims, self.absent, self.ties_cells = (
            incomplete.sample.dims,
            incomplete.absent,
            ties_cells,
        )
        seen = (~incomplete.pattern.missing[:, ~self.absent]).astype(float)
        n, cells = seen.shape
        self.weight = (
            1.0 if (seen.T @ seen).min() >= 10 * cells else n / (n + cells) * (n >= 2 * cells)
        )

    def __call__(self, errors: Array) -> Array:
        seen, unseen = ~self.absent, self.absent
        if not unseen.any():
            if self.weight == 1:
                return errors
            scale = np.outer(*[1 / linalg.unit_scale(errors)] * 2)
            target = nearest_separable(errors / scale, self.dims) * scale
            return self.weight * errors + (1 - self.weight) * target
        # Only the Kronecker product can say how a cell that is never observed moves with the rest.
        target = (
            nearest_separable(errors, self.dims) if self.ties_cells else np.diag(errors.diagonal())
        )
        slopes = np.eye(len(errors))[:, seen]
        slopes[unseen] = linalg.solve(target[np.ix_(unseen, seen)], target[np.ix_(seen, seen)])
        return target + self.weight * slopes @ (errors - target)[np.ix_(seen, seen)] @ slopes.T


def first_guess(sample: Sample) -> Sample:
    """With each missing value drawn from its cell's own AR(1)."""
    incomplete = Incomplete(sample, 1)
    rows, centre, spread = incomplete.rows, incomplete.centre, incomplete.spread
    slope = lag_one_slopes((rows - centre) / np.sqrt(spread), ridge=1.0)
    intercept = (centre * (1 - slope)).reshape(sample.dims)
    predictor = Predictor(CellwiseProcess(incomplete.frames(slope)), intercept=intercept)
    imputer = GaussianImputer(predictor, np.diag(spread * (1 - slope**2)), ties_cells=False)
    drawn = flat(imputer.draw(sample, np.random.default_rng(FIXED_SEED)))
    return _Named(incomplete.frames(np.where(incomplete.constant, centre, drawn)), sample)


class _Named(Numbers):
    def __init__(self, values: Array, like: Sample) -> None:
        super().__init__(values, like.name, like.covariates)
        self._names = like.names

    @property
    def names(self) -> Any:
        return self._names


def incomplete_for(fit: Any, sample: Sample) -> Incomplete:
    """For the fit and for its refits, which may use a lag whose estimate is zero here."""
    process = fit.predictor.process
    return Incomplete(sample, process.order, sorted({*process.active, *fit.model.tags.lags}))


class EM:
    """`fit` is the latest M step, on `completed`; `model` is a `Model`."""

    def __init__(self, model: Any, sample: Sample, start: Any = None) -> None:
        if model.r_compat:
            raise InputError(f"r_compat=True cannot fit {sample.name}: R refuses missing values")
        self.model = model
        check_pattern(sample, model.describe(), model.tags.lags, model.tags.ties_cells)
        self.fit = start or model.single_start().fit(first_guess(sample))
        self.incomplete = incomplete_for(self.fit, sample)
        self.rule, self.iterations = NoiseRule(self.incomplete, model.tags.ties_cells), 0
        parts = self.fit.separable_covariance()
        self.noise = kron(parts) if parts else self.rule(self.fit.noise_covariance())
        # A constant cell has no unit of its own, and a tiny one would magnify its rounding.
        spread = self.incomplete.spread
        sizes = np.sqrt(np.where(self.incomplete.constant, spread.max(), spread))
        lagged = np.tile(sizes, len(self.incomplete.active))
        self._units = (
            np.outer(sizes, 1 / lagged),
            sizes * np.sqrt(len(sample)),
            np.outer(sizes, sizes),
        )

    def gaussian(self) -> Gaussian:
        return self.incomplete.gaussian(self.fit.predictor, self.noise, self.model.tags.ties_cells)

    def expect(self, model: Gaussian) -> Completed:
        return Completed(self.incomplete, self.incomplete.smoother(model))

    def accept(self, fit: Any, completed: Completed) -> None:
        self.fit, parts = fit, fit.separable_covariance()
        self.noise = kron(parts) if parts else self.rule(completed.error_covariance(fit.predictor))
        self.iterations += 1

    def _point(self, model: Gaussian) -> Array:
        parts = zip((model.matrix, model.drive, model.noise), self._units)
        return np.concatenate([(part / unit).ravel() for part, unit in parts])

    def _at(self, point: Array, plain: Gaussian) -> Gaussian:
        """The model at a mixture of iterates, unless its noise is no covariance."""
        shapes = plain.matrix, plain.drive, plain.noise
        parts = np.split(point, np.cumsum([part.size for part in shapes[:-1]]))
        matrix, drive, noise = (
            p.reshape(s.shape) * u for p, s, u in zip(parts, shapes, self._units)
        )
        if linalg.inverse(noise) is None:
            return plain
        return replace(plain, matrix=matrix, drive=drive, noise=noise)

    def run(self, tol: float = TOLERANCE, limit: int = MOST_ITERATIONS) -> bool:
        """Iterate with any penalty fixed, and say whether that converged."""
        m_step, model = self.fit.refit_model(), self.gaussian()
        size = model.matrix.size + model.drive.size + model.noise.size
        large = model.matrix.size > LARGE
        mixer, tol = (Anderson(size, 2), max(tol, LOOSE)) if large else (Anderson(size), tol)
        # An M step that stops early cannot settle the iteration any closer.
        bound = max(tol, min(getattr(m_step, "tol", 0), 1e-5)) * np.sqrt(len(model.noise))
        stalled = 0
        for _ in range(limit):
            tick()
            completed = self.expect(model)
            self.accept(m_step.fit(completed, self.fit), completed)
            point, model = self._point(model), self.gaussian()
            step = self._point(model) - point
            if np.linalg.norm(step) <= bound:
                return True
            if (stalled := 0 if self.fit["converged"] else stalled + 1) > PATIENCE:
                break
            del completed  # Its factors are as large as the next one's.
            model = self._at(mixer.next(point, step), model)
        return False


def fit_by_em(model: Any, sample: Sample, start: Any = None) -> Any:
    """A search, or the choice of a penalty, is made on moments that have roughly settled. The
    iteration then goes on from its result."""
    em, chosen, local_optimum = EM(model, sample, start), {}, None
    if model.check_optimum or model.multistart or model.tags.tuned:
        em.run(1e-3, 30)
        completed = em.expect(em.gaussian())
        fit = model.fit(completed, em.fit)
        em.accept(fit, completed)
        del completed
        chosen, local_optimum = {key: fit[key] for key in CHOICES if key in fit}, fit.local_optimum
    converged = em.run() and em.fit["converged"]
    assert sample.missing is not None
    fields = em.fit.computed() | chosen
    fields |= {
        "converged": converged,
        "missing": int(sample.missing.sum()),
        "em.niter": em.iterations,
    }
    if not em.fit.separable_covariance():
        fields["noise"] = r_order(em.noise, sample.dims)
    return type(em.fit)(fields, sample, model, local_optimum)


def for_selection(largest: Any, sample: Sample) -> Sample:
    """The expected moments under the largest candidate, on which all are then compared.

    A smaller model would pull the missing values toward itself, and so hide what it lacks.
    """
    if sample.missing is None:
        return sample
    em = EM(replace(largest.single_start(), niter=min(largest.niter, 30)), sample)
    em.run(1e-3, 15)
    return em.expect(em.gaussian())
