"""From the validation of the candidates to their weights, the size of the errors, and the fits."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tensorts.auto.candidates import Candidate
from tensorts.auto.changes import change_sizes
from tensorts.auto.members import Member, Weights, fit_members, weigh
from tensorts.auto.sizes import Sizes, measure
from tensorts.auto.validation import Validation
from tensorts.auto.weights import Losses
from tensorts.numerics.algebra import flat
from tensorts.series.series import Series
from tensorts.support.errors import InputError
from tensorts.support.parallel import Workers
from tensorts.support.typing import Array


class Choice(NamedTuple):
    candidates: list[Candidate]
    weights: Weights
    #: By position among the candidates, those that have weight.
    members: dict[int, Member]
    #: The candidates' ``errors`` and their average's ``error``, over the best baseline's.
    record: dict[str, Any]
    #: By origin, step and cell, the errors whose size stands for that of the average.
    errors: Array


@dataclass(frozen=True)
class Chooser:
    series: Series
    validation: Validation
    menu: list[Candidate]
    workers: Workers
    #: Those that passed the validation, but could not be fitted to the whole series.
    failed: list[Candidate] = field(default_factory=list)

    def _fitted(self, wanted: dict[int, Candidate], members: dict[int, Member]) -> bool:
        """Add the fits of `wanted` to `members`, and say whether all could be made."""
        wanted = {k: each for k, each in wanted.items() if k not in members}
        members |= fit_members(self.series, wanted, self.workers)
        self.failed.extend(each for k, each in wanted.items() if k not in members)
        return wanted.keys() <= members.keys()

    def _weighted(self) -> Choice:
        """All that needs every candidate's errors, which are too large to keep beside the fits.

        The tensor models are fitted here, since they are often refused and then get no weight.
        """
        validation, members = self.validation, dict[int, Member]()
        candidates, errors = validation.run(self.menu, self.workers)
        losses = None
        while (priors := np.array([c.prior * (c not in self.failed) for c in candidates])).any():
            losses = losses or Losses(errors, validation.series.dims, validation.origins)
            weights = weigh(validation, candidates, losses, priors)
            used = _used(candidates, weights)
            if self._fitted({k: each for k, each in used.items() if each.tensor}, members):
                members = {k: members[k] for k in used if k in members}
                # The weights of each cell fit its own errors too well to measure them.
                plain = np.where(weights.fallback[:, None] > 0, weights.cells, weights.common)
                record = _record(candidates, losses, weights)
                return Choice(candidates, weights, members, record, losses.averaged(plain))
        raise InputError(f"auto_est can fit no model to {self.series.name}: too much is missing")

    def choose(self) -> Choice:
        while True:
            choice = self._weighted()
            if self._fitted(_used(choice.candidates, choice.weights), choice.members):
                return choice


def _used(candidates: list[Candidate], weights: Weights) -> dict[int, Candidate]:
    return {k: candidates[k] for k in np.flatnonzero(weights.cells.any(axis=0)).tolist()}


def _record(candidates: list[Candidate], losses: Losses, weights: Weights) -> dict[str, Any]:
    own, simple = losses.mean.diagonal(), [each.simple for each in candidates]
    unit = own[simple if any(simple) else slice(None)].min() or 1.0
    return {"errors": own / unit, "error": losses.of(weights.cells) / unit}


def error_sizes(validation: Validation, errors: Array, seasons: tuple[float, ...]) -> Sizes:
    series, scale = validation.series, validation.scale
    errors = np.where(validation.scored, errors * np.where(np.isfinite(scale), scale, 0), np.nan)
    rows, changes = flat(series.read(0, len(series))), change_sizes(series, seasons)
    return measure(errors, validation.actual - errors, validation.origins, rows, changes)
