"""Standard errors that count the missing information, by multiple imputation (Rubin, 1987).

A chain draws the missing values given the coefficients, refits, and draws the coefficients from
their sampling law by refitting to a simulated series. A variance is the mean of the refits' own,
plus the variance among their estimates.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from tensorts.fits.missing.em import EM, NoiseRule, incomplete_for
from tensorts.fits.result import Result
from tensorts.numerics.algebra import kron
from tensorts.numerics.sample import Numbers
from tensorts.support.random import FIXED_SEED
from tensorts.support.typing import Array

#: The steps of the chain: on small frames, and beyond `SMALL` cells.
STEPS, FEWER, SMALL = 100, 30, 64
#: The refits whose own variances are averaged; those hardly differ.
KEPT = 4
REPLICATES = 12


def _leaves(value: Any) -> list[Array]:
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return [leaf for item in items for leaf in _leaves(item)]
    return [value]


def _like(value: Any, leaves: Any) -> Any:
    if isinstance(value, Mapping):
        return Result({key: _like(item, leaves) for key, item in value.items()})
    return [_like(item, leaves) for item in value] if isinstance(value, list) else next(leaves)


class Imputations:
    """Stands in for a fit's `Linearised`."""

    def __init__(self, fit: Any) -> None:
        self.fit = fit

    @cached_property
    def refits(self) -> list[Any]:
        fit, sample, generator = self.fit, self.fit.sample, np.random.default_rng(FIXED_SEED)
        incomplete = incomplete_for(fit, sample)
        model = fit.refit_model()
        rule = NoiseRule(incomplete, model.tags.ties_cells)

        def refit(frames: Array, start: Any) -> tuple[Any, Any]:
            new = model.fit(Numbers(frames, sample.name, sample.covariates), start)
            parts = new.separable_covariance()
            noise = kron(parts) if parts else rule(new.noise_covariance())
            return new, incomplete.gaussian(new.predictor, noise, model.tags.ties_cells)

        law = incomplete.gaussian(fit.predictor, fit.imputer.noise, model.tags.ties_cells)
        refits, last, first = [], fit, fit.first
        for _ in range(STEPS if sample.cells <= SMALL else FEWER):
            frames = incomplete.frames(incomplete.smoother(law).draw(generator))
            last, law = refit(frames, last)
            refits.append(last)
            shocks = generator.standard_normal(law.drive.shape) @ np.linalg.cholesky(law.noise).T
            future = last.predictor.process.run(
                frames[:first], incomplete.frames(law.drive + shocks)
            )
            law = refit(np.concatenate([frames[:first], future]), last)[1]
        return refits

    @cached_property
    def kept(self) -> list[Any]:
        return self.refits[:: -(-len(self.refits) // KEPT)]

    def _deviations(self, estimates: Callable[[Any], list[Array]]) -> list[Array]:
        """Each matrix's refits about their mean, scaled so that products sum to variances."""
        result, count = [], len(self.refits)
        for own, *draws in zip(*map(estimates, [self.fit, *self.refits])):
            aligned = np.array([draw if np.vdot(draw, own) >= 0 else -draw for draw in draws])
            result.append((aligned - aligned.mean(axis=0)) / np.sqrt(count - 1))
        return result

    @cached_property
    def shortfall(self) -> float:
        """The factor by which the chain understates the variances.

        Rubin's rule presumes an efficient estimator. Least squares with cells that are never
        observed is far enough from one to matter, so there a small bootstrap sets the scale.
        """
        fit, sample, generator = self.fit, self.fit.sample, np.random.default_rng(FIXED_SEED)
        if sample.absent is None or fit.separable_covariance() or not fit.model.tags.ties_cells:
            return 1.0
        model, start = fit.refit_model(), fit.completed.sample.read(0, fit.first)
        root, own, squares = np.vstack(list(fit.imputer.noise_frames())), _estimates(fit), []
        for _ in range(REPLICATES):
            shocks = np.tensordot(
                generator.standard_normal((fit.n_observations, len(root))), root, 1
            )
            values = np.concatenate([start, fit.predictor.process.run(start, shocks)])
            values[sample.missing] = np.nan
            em = EM(model, replace(sample.on_model_scale.series, raw=values), fit)
            em.run(1e-3, 30)
            pairs = zip(_estimates(em.fit), own)
            squares.append([(new - np.sign(np.vdot(new, old)) * old) ** 2 for new, old in pairs])
        chain = self._unscaled(_estimates, lambda refit: [table.sd for table in refit.tables()])
        ratios = [
            np.mean(each, axis=0) / sd.clip(1e-150) ** 2 for *each, sd in zip(*squares, chain)
        ]
        return max(float(np.nanmean(np.concatenate(list(map(np.ravel, ratios))))), 1.0)

    def _pooled(self, estimates: Any, errors: Callable[[Any], list[Array]]) -> list[Array]:
        return [sd * np.sqrt(self.shortfall) for sd in self._unscaled(estimates, errors)]

    def _unscaled(self, estimates: Any, errors: Callable[[Any], list[Array]]) -> list[Array]:
        within = [np.mean(np.square(each), axis=0) for each in zip(*map(errors, self.kept))]
        pairs = zip(within, self._deviations(estimates), strict=True)
        return [np.sqrt(variance + (spread**2).sum(axis=0)) for variance, spread in pairs]

    def field(self, key: str) -> Any:
        """A field of standard errors, or the ``cov`` of the entries in R's order."""
        named = key.removeprefix("sd.")
        names = [named] if named in self.fit and named != key else self.fit.coefficient_fields

        def estimates(fit: Any) -> list[Array]:
            return _leaves([fit[name] for name in names if name in fit])

        if key != "cov":
            pooled = self._pooled(estimates, lambda fit: _leaves(fit[key]))
            return _like(self.kept[0][key], iter(pooled))
        spread = np.hstack([d.mT.reshape(len(d), -1) for d in self._deviations(estimates)])
        within = np.mean([fit[key] for fit in self.kept], axis=0)
        return self.shortfall * (within + spread.T @ spread)

    def standard_errors(self) -> list[Array]:
        return self._pooled(_estimates, lambda fit: [table.sd for table in fit.tables()])

    def robust_errors(self) -> list[Array]:
        return self._pooled(_estimates, lambda fit: fit.linearised.robust_errors())

    def caveats(self) -> list[str]:
        return []

    @property
    def terms(self) -> Any:
        return self.fit.completed.linearised.terms


def _estimates(fit: Any) -> list[Array]:
    return [table.estimate for table in fit.tables(errors=False)]
