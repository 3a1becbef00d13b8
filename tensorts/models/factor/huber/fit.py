"""A factor model fitted under a Huber loss, whose forecasts resist outliers too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tensorts.fits.dynamics.levels import Integrated
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.models.factor.fit import TenFMFit
from tensorts.models.factor.huber.cells import CellSolver
from tensorts.models.factor.huber.frames import FrameSolver
from tensorts.models.factor.huber.solver import Solver
from tensorts.numerics.algebra import flat, transform
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.errors import ConvergenceWarning, warn
from tensorts.support.typing import Array, Labelled

SOLVERS: dict[str, type[Solver]] = {"huber": FrameSolver, "huber_cells": CellSolver}
#: A value with less weight lies over 20 thresholds from the common component.
OUTLYING = 0.05


@dataclass(frozen=True, kw_only=True)
class RobustPredictor(Predictor):
    """It steps from the factors that `read` finds in the past, not from their projection."""

    read: Callable[[Array], Array]
    loadings: list[Array]

    def _common(self, frames: Array) -> Array:
        return transform(self.read(frames), self.loadings)

    def last_frames(self, sample: Sample) -> Array:
        frames = super().last_frames(sample)
        if not isinstance(self.process, Integrated):
            return self._common(frames)
        # The newest levels stand. The oldest, which only the differences read, are moved until
        # those differences are the cleaned ones.
        *newer, (reach, last) = self.process.weights
        order, frames = self.process.inner.order, frames.copy()
        terms = [w * frames[reach - k :][:order] for k, w in self.process.weights]
        wanted = self._common(np.sum(terms, axis=0))
        for t in reversed(range(order)):
            frames[t] = (wanted[t] - sum(w * frames[t + reach - k] for k, w in newer)) / last
        return frames

    def errors(self, sample: Sample, start: int) -> Iterator[Array]:
        if sample.missing is not None:
            yield from super().errors(sample, start)
            return
        order = self.process.order
        for begin, end in sample.spans(start):
            cleaned = self._common(sample.read(begin - order, end - 1))
            past = [cleaned[order - lag :][: end - begin] for lag in range(1, order + 1)]
            yield sample.read(begin, end) - self.process.step(past)


class HuberFit(TenFMFit):
    """A robust tensor factor model; see `tenFM_est`."""

    deferred = ("weights", *TenFMFit.deferred)

    def give_warnings(self) -> None:
        if not self["converged"]:
            warn(
                f"{self.model.describe()} did not converge within maxiter={self.model.maxiter} "
                "passes; pass standardise=True if the cells differ in scale, lower the ranks, or "
                "raise maxiter or tol",
                ConvergenceWarning,
            )
        if self.model.loss == "huber_cells":
            self._warn_if_mostly_outlying()

    def _warn_if_mostly_outlying(self) -> None:
        shares, name = flat(self._weights() < OUTLYING).mean(axis=1), self.sample.name
        if shares.mean() > 0.2:
            warn(
                f"loss='huber_cells' takes {shares.mean():.0%} of {name} for outliers, as when "
                "the cells differ in scale; pass standardise=True, or use loss='huber'"
            )
        elif count := int((shares > 0.5).sum()):
            warn(
                f"{count} frame(s) of {name} are outlying in most cells, which spoils their "
                "factors and can pull the loadings; loss='huber' resists that"
            )

    def _weights(self) -> Array:
        if not len(self.series):  # A file whose data was removed.
            return np.asarray(self["weights"])
        weigh, sample = SOLVERS[self.model.loss].weights, self.sample
        blocks = ((sample.read(a, b), self._factors[a:b]) for a, b in sample.spans())
        return np.concatenate([weigh(*pair, self._loadings, self["threshold"]) for pair in blocks])

    def _derive_weights(self) -> Labelled:
        self.require_data()
        weights, labels = self._weights(), self.series.labels
        if labels is None:
            return weights
        labels, n = labels.during(slice(self.sample.lost, None)), weights.ndim
        return replace(labels, names=labels.names[:n], indexes=labels.indexes[:n]).attach(weights)

    @cached_property
    def _reader(self) -> tuple[Array, Callable[[Array], Array]]:
        solver = SOLVERS[self.model.loss]
        return solver.reader(self._factors, self._loadings, self["threshold"], self._weights)

    def _factor_series(self) -> Sample:
        return Numbers(self._reader[0], "the factor series Ft")

    def _predictor(self) -> Predictor:
        plain, read = super()._predictor(), self._reader[1]
        return RobustPredictor(
            plain.process, converged=plain.converged, read=read, loadings=self._loadings
        )
