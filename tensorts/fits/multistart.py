"""Choosing among the local optima of one objective, for any model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from tensorts.fits.columns import Columns
from tensorts.fits.model import Model
from tensorts.support import checks
from tensorts.support.errors import InputError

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
    warning: str | None = None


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
        warning = (
            f"stopped at a local optimum: another start raises its log-likelihood by {gain:.2f} "
            "or more. Pass search=True for the best one"
        )
        return Outcome(plain, warning=warning if gain > MARGIN else None)

    def search(self, plain: S) -> Outcome[S]:
        """The best converged run. The plain one stands unless it is clearly beaten."""
        first = self.score(plain)
        runs = sorted([first, *map(self.score, self.finalists(plain))], key=lambda r: r.objective)
        best = next((run for run in runs if run.converged and not run.diverges), runs[0])
        if first.converged and not first.diverges and self.gain(first, best) <= MARGIN:
            best = first
        warning = None
        if (gain := self.gain(best, runs[0])) > MARGIN:
            cause = (
                "its terms diverge and cancel, so no best optimum exists; try fewer terms"
                if runs[0].diverges
                else "did not converge; raise niter"
            )
            warning = (
                f"returns its best converged optimum. A run whose log-likelihood is {gain:.2f} "
                f"higher {'has no limit: ' * runs[0].diverges}{cause}"
            )
        return Outcome(best.solution, {"optima": self._table(runs, first, best)}, warning)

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
class Searching(Model):
    """A model whose objective may have local optima."""

    search: bool = False

    def improve(self, multistart: MultiStart[S], plain: S, user_start: bool = False) -> Outcome[S]:
        """Who gives start values, or asks for R's numbers, wants the optimum that they lead to."""
        if self.search:
            return multistart.search(plain)
        if self.check_optimum and not (self.r_compat or user_start):
            return multistart.check(plain)
        return Outcome(plain)


def check_search(search: Any, r_compat: bool = False) -> bool:
    if checks.flag(search, "search") and r_compat:
        raise InputError("search=True leaves R's optimum, which r_compat=True keeps; pass only one")
    return bool(search)
