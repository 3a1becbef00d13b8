"""Choosing among the local optima of one objective, for any model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from tensorts.fits.columns import Columns
from tensorts.fits.estimator import Estimator
from tensorts.fits.fit import Fit
from tensorts.fits.warnings import warn_of_model
from tensorts.numerics.sample import Sample
from tensorts.support import checks
from tensorts.support.errors import ConvergenceWarning, InputError, warn

S = TypeVar("S")

#: Optima that differ by less than this in log-likelihood count as one.
MARGIN = 0.02


@dataclass(frozen=True)
class Run(Generic[S]):
    """Where one start ended. `objective` is a log variance per cell, so lower is better."""

    solution: S
    objective: float
    converged: bool
    #: Its terms grow and cancel, so it approaches no optimum.
    diverges: bool = False


@dataclass(frozen=True)
class Outcome(Generic[S]):
    solution: S
    fields: dict[str, Any] = field(default_factory=dict)
    #: What to warn of.
    doubt: str | None = None


class MultiStart(ABC, Generic[S]):
    """One model's objective on one sample of `count` numbers."""

    count: int

    @abstractmethod
    def score(self, solution: S) -> Run[S]: ...

    @abstractmethod
    def finalists(self, plain: S) -> list[S]:
        """The most promising of many starts, run to convergence."""

    @abstractmethod
    def challenger(self, plain: S) -> S | None:
        """After a brief look from other starts, a point that may beat `plain`."""

    def gain(self, worse: Run[S], better: Run[S]) -> float:
        """In log-likelihood."""
        return self.count * (worse.objective - better.objective) / 2

    def check(self, plain: S) -> Outcome[S]:
        rival = self.challenger(plain)
        gain = 0.0 if rival is None else self.gain(self.score(plain), self.score(rival))
        doubt = (
            f"stopped at a local optimum: another start raises its log-likelihood by {gain:.2f} "
            "or more. Pass search=True for the best one"
        )
        return Outcome(plain, doubt=doubt if gain > MARGIN else None)

    def search(self, plain: S) -> Outcome[S]:
        """The best converged run. The plain one stands unless it is clearly beaten."""
        first = self.score(plain)
        runs = sorted([first, *map(self.score, self.finalists(plain))], key=lambda r: r.objective)
        best = next((run for run in runs if run.converged and not run.diverges), runs[0])
        if first.converged and not first.diverges and self.gain(first, best) <= MARGIN:
            best = first
        doubt = None
        if (gain := self.gain(best, runs[0])) > MARGIN:
            cause = (
                "its terms diverge and cancel, so no best optimum exists; try fewer terms"
                if runs[0].diverges
                else "did not converge; raise niter"
            )
            doubt = (
                f"returns its best converged optimum. A run whose log-likelihood is {gain:.2f} "
                f"higher {'has no limit: ' * runs[0].diverges}{cause}"
            )
        return Outcome(best.solution, {"optima": self._table(runs, first, best)}, doubt)

    def _table(self, runs: Sequence[Run[S]], plain: Run[S], best: Run[S]) -> Columns:
        groups = [[runs[0]]]
        for run in runs[1:]:
            if self.gain(run, groups[-1][0]) > MARGIN:
                groups.append([])
            groups[-1].append(run)
        columns = {
            "variance": [np.exp(group[0].objective) for group in groups],
            "gap": [self.gain(group[0], runs[0]) for group in groups],
            "runs": list(map(len, groups)),
            "converged": [any(r.converged and not r.diverges for r in group) for group in groups],
            "plain": [any(run is plain for run in group) for group in groups],
            "chosen": [any(run is best for run in group) for group in groups],
        }
        return Columns({name: np.array(values) for name, values in columns.items()})


@dataclass(frozen=True, kw_only=True)
class Searching(Estimator):
    """An estimator whose objective may have local optima."""

    search: bool = False

    @property
    def has_start(self) -> bool:
        """Whether the user chose the start, and so wants the optimum that it leads to."""
        return False

    @property
    def convex(self) -> bool:
        """Whether these settings have one optimum after all, so that a search cannot help."""
        return False

    @abstractmethod
    def fit_with(self, sample: Sample, start: Fit | None, check: bool) -> tuple[Fit, str | None]:
        """The fit and its doubt; both come by way of `improve`."""

    def improve(self, multistart: MultiStart[S], plain: S, check: bool) -> Outcome[S]:
        if self.search:
            return multistart.search(plain)
        check = check and not (self.r_compat or self.has_start)
        return multistart.check(plain) if check else Outcome(plain)

    def give_warnings(self, fit: Fit, doubt: str | None) -> None:
        if fit["converged"] or fit.has_missing or self.search or self.r_compat or self.convex:
            super().give_warnings(fit, doubt)
            return
        warn(
            f"{self.describe()} did not converge within its iteration limit; pass search=True, "
            "or raise the limit or tol",
            ConvergenceWarning,
        )
        warn_of_model(fit)

    @property
    def chooses(self) -> bool:
        return self.search

    def held(self) -> Self:
        return replace(self, search=False)

    def fit(self, sample: Sample, start: Fit | None = None) -> Any:
        return self.fit_with(sample, start, False)[0]


def check_search(search: Any, r_compat: bool = False) -> bool:
    if checks.flag(search, "search") and r_compat:
        raise InputError("search=True leaves R's optimum, which r_compat=True keeps; pass only one")
    return bool(search)
