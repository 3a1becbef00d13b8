"""The residual bootstrap of any fit: simulate a series, refit, and apply a statistic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.estimation import fit_sample
from tensorts.fits.fit import Fit
from tensorts.prepare.prepared import Prepared
from tensorts.support import checks, limits
from tensorts.support.errors import ConvergenceWarning, InputError, warn
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.random import task_seed
from tensorts.support.typing import Array, Seed

T = TypeVar("T")

#: Replicates per task.
BATCH = 10


def noise_pool(fit: Fit) -> Array:
    """The residuals, centred and scaled to the fit's noise covariance."""
    errors = fit.completed.residual_array()
    return (errors - errors.mean(axis=0)) * np.sqrt(len(errors) / fit.noise_divisor)


def quantiles(draws: Array, probabilities: Sequence[float]) -> Array:
    """Along the first axis, such that one more draw falls below each with its probability."""
    return np.quantile(draws, probabilities, axis=0, method="weibull")


def simulate(fit: Fit, truth: Predictor, shocks: Array) -> Prepared:
    """A series from `truth` with the fit's start and missing pattern, prepared afresh."""
    sample, first = fit.sample, fit.first
    past = fit.completed.sample.read(0, first)
    drive = truth.drive(sample.covariates, first, len(sample))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.concatenate([past, truth.process.run(past, drive + shocks)])
        if not np.isfinite(np.vdot(values, values)):
            raise InputError("fit is explosive, and its bootstrap overflows; difference the series")
    if sample.missing is not None:
        values[sample.missing] = np.nan
    return Prepared(replace(fit.series, raw=sample.restore(values, 0)), sample.recipe)


@dataclass(frozen=True)
class Bootstrap:
    """Checked settings of a bootstrap, whose results do not depend on `n_jobs`."""

    label: str
    n_boot: int
    seed: int
    n_jobs: int | None
    progress: bool

    @classmethod
    def checked(
        cls, label: str, n_boot: Any, seed: Seed, n_jobs: Any, progress: Any, least: int = 1
    ) -> "Bootstrap":
        """From a user's arguments; `label` names the bar, and `least` bounds `n_boot`."""
        n_boot, progress = checks.count(n_boot, "n_boot", least), checks.flag(progress, "progress")
        return cls(label, n_boot, task_seed(seed), check_jobs(n_jobs), progress)

    def generator(self, stream: int, replicate: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed % 2**32, replicate, stream])

    def run(
        self,
        fit: Fit,
        statistic: Callable[[Fit], T],
        *,
        truth: Predictor | None = None,
        pool: Array | None = None,
        stream: int = 0,
    ) -> list[T]:
        """`statistic` of each refit, which starts from `fit` and keeps its penalty.

        The series follow `truth`, with whole frames drawn from `pool` as noise; both are the
        fit's own by default. Runs on different `stream`s are independent.
        """
        return self.run_drawing(fit, partial(_of_refit, statistic), truth, pool, stream)

    def run_drawing(
        self,
        fit: Fit,
        statistic: Callable[[Fit, np.random.Generator], T],
        truth: Predictor | None = None,
        pool: Array | None = None,
        stream: int = 0,
    ) -> list[T]:
        """`run`, for a statistic that draws from the replicate's generator."""
        fit.require_data()
        fit = fit.on_model_scale
        size = 4 * len(fit.series) * fit.series.cells
        limits.require(f"the bootstrap of {self.label}", size)
        pool = noise_pool(fit) if pool is None else pool
        task = partial(self._batch, fit, statistic, truth or fit.predictor, pool, stream)
        batches = [range(self.n_boot)[i : i + BATCH] for i in range(0, self.n_boot, BATCH)]
        results = run_tasks(task, batches, self.n_jobs, self.label, self.progress)
        pairs = [pair for batch in results for pair in batch]
        if failures := sum(not converged for _, converged in pairs):
            warn(
                f"{failures} of {self.n_boot} bootstrap refits did not converge; "
                "refit with a higher iteration limit or tol",
                ConvergenceWarning,
            )
        return [value for value, _ in pairs]

    def refit(self, fit: Fit, truth: Predictor, pool: Array, rng: np.random.Generator) -> Fit:
        """One replicate."""
        shocks = pool[rng.integers(len(pool), size=fit.n_observations)]
        return fit_sample(fit.refit_model(self.seed), simulate(fit, truth, shocks), fit)

    def _batch(
        self,
        fit: Fit,
        statistic: Callable[[Fit, np.random.Generator], T],
        truth: Predictor,
        pool: Array,
        stream: int,
        batch: range,
    ) -> list[tuple[T, bool]]:
        results = []
        for replicate in batch:
            rng = self.generator(stream, replicate)
            refit = self.refit(fit, truth, pool, rng)
            results.append((statistic(refit, rng), refit["converged"]))
        return results


def _of_refit(statistic: Callable[[Fit], T], refit: Fit, _: np.random.Generator) -> T:
    return statistic(refit)
