"""The bootstrap behind bands and intervals: simulate a series, refit, and apply a statistic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from tensorts.fits.estimation import fit_sample
from tensorts.fits.fit import Fit
from tensorts.fits.resampling import Replicator
from tensorts.support import checks, limits
from tensorts.support.errors import ConvergenceWarning, warn
from tensorts.support.parallel import check_jobs, run_tasks
from tensorts.support.random import task_seed
from tensorts.support.typing import Array, Seed

T = TypeVar("T")
#: What draws a replicate's shocks.
Shocks = Callable[[Replicator, Generator], Array]

#: Replicates per task.
BATCH = 10


def noise_pool(fit: Fit) -> Array:
    """The residuals, centred and scaled to the fit's noise covariance."""
    errors = fit.completed.residual_array()
    return (errors - errors.mean(axis=0)) * np.sqrt(len(errors) / fit.noise_divisor)


def drawn_frames(pool: Array, source: Replicator, rng: Generator) -> Array:
    return pool[rng.integers(len(pool), size=source.fit.n_observations)]


def quantiles(draws: Array, probabilities: Sequence[float]) -> Array:
    """Along the first axis, such that one more draw falls below each with its probability."""
    return np.quantile(draws, probabilities, axis=0, method="weibull")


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

    def run(self, fit: Fit, statistic: Callable[[Fit, Generator], T], shocks: Shocks) -> list[T]:
        """`statistic` of each refit, which starts from `fit` and keeps its penalty."""
        fit.require_data()
        limits.require(f"the bootstrap of {self.label}", 4 * len(fit.series) * fit.series.cells)
        task = partial(self._batch, fit, statistic, shocks)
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

    def refit(self, source: Replicator, shocks: Array) -> Fit:
        """One replicate."""
        return fit_sample(source.fit.refit_model(self.seed), source.series(shocks), source.fit)

    def _batch(
        self, fit: Fit, statistic: Callable[[Fit, Generator], T], shocks: Shocks, batch: range
    ) -> list[tuple[T, bool]]:
        source, results = Replicator(fit), []
        for replicate in batch:
            rng = self.generator(0, replicate)
            refit = self.refit(source, shocks(source, rng))
            results.append((statistic(refit, rng), refit["converged"]))
        return results
