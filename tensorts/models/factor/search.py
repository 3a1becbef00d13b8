"""The iteration between ranks and loadings behind `tenFM_rank`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tensorts.factors.long_modes import leading
from tensorts.factors.projection import Projector, residual_share
from tensorts.factors.spaces import Unfolding
from tensorts.models.factor import r_defects
from tensorts.models.factor.criteria import Criterion
from tensorts.models.factor.missing.refill import Observed
from tensorts.models.factor.model import TenFM
from tensorts.numerics.sample import Numbers, Sample
from tensorts.support.typing import Array, Dims

#: The least share of the data's variance taken for noise, so that a penalty outweighs rounding.
LEAST_NOISE = 1e-5
#: A spare factor follows the noise and need never settle, so refilling with one stops early.
SPARE_TOL, SPARE_PASSES = 1e-4, 15


class RankSearch:
    """Searches under several criteria share the spectra of the unprojected series."""

    def __init__(
        self, sample: Sample, model: TenFM, caps: Dims, fixed: bool, data: Observed | None = None
    ) -> None:
        """If `sample` was filled in, `data` is what was observed."""
        self.sample, self.model, self.caps, self.fixed = sample, model, caps, fixed
        self.unfolding = Unfolding(model.method, model.h0, data.present if data else None)
        self.series, self.total = Projector(sample), sample.squared_norm()
        #: How many frames' worth of noise it holds.
        self.n = data.count / sample.cells if data else len(sample)
        spectra = self.unfolding.spectra(sample, range(len(sample.dims)))
        self.first, self.vectors = [each[0] for each in spectra], [each[1] for each in spectra]

    def _leading(self, ranks: Dims) -> list[Array]:
        return list(map(leading, self.vectors, ranks))

    def noise_variance(self) -> float:
        """The mean square per direction outside the largest model tried."""
        sample = self.sample
        ranks = tuple(max(min(cap, size - 1), 1) for cap, size in zip(self.caps, sample.dims))
        explained = self.series.explained(self._leading(ranks))
        outside = (self.total - explained) / max(sample.cells - math.prod(ranks), 1)
        return max(outside, LEAST_NOISE * self.total / sample.cells) / self.n or 1.0

    def choose(self, criterion: Criterion, eigenvalues: list[Array]) -> list[int]:
        return list(map(criterion.choose, eigenvalues, self.caps))

    def run(self, criterion: Criterion) -> tuple[dict[str, Any], list[list[Array]]]:
        """The fields of the result, and the eigenvalues of every pass."""
        sample, model, loadings = self.sample, self.model, self._leading(self.model.ranks)
        eigenvalues, path = [self.first], [self.choose(criterion, self.first)]
        ranks = [min(found + 1, size) for found, size in zip(path[0], sample.dims)]
        if self.fixed and not model.r_compat:
            ranks = list(model.ranks)
        change = math.inf if model.iterate else 0.0
        share = residual_share(self.series.explained(loadings), self.total)
        while change > model.tol and len(path) < model.maxiter:
            eigenvalues.append([])
            for mode, rank in enumerate(ranks):
                values, explained = self.unfolding.measured_update(
                    self.series, loadings, mode, rank
                )
                eigenvalues[-1].append(values)
            path.append(self.choose(criterion, eigenvalues[-1]))
            ranks = ranks if self.fixed else path[-1]
            previous, share = share, residual_share(explained, self.total)
            change = abs(share - previous)
        chosen, rows = max(len(path) - 2, 0), np.array(path)
        if model.r_compat and len(self.caps) > 1:
            rows = r_defects.recorded_path(rows, model.iterate, model.maxiter)
        fields = {
            "path": rows,
            "factor.num": np.array(path[chosen]),
            "eigenvalues": eigenvalues[chosen],
            "max_rank": self.caps,
            "modes": sample.names.modes,
            "converged": change <= model.tol,
        }
        return fields, eigenvalues


def search_incomplete(
    sample: Sample, model: TenFM, caps: Dims, fixed: bool, criterion: Criterion, unit_free: bool
) -> tuple[RankSearch, bool]:
    """A search on the refilled series, and whether the refilling settled.

    Values are imputed with one factor more in each mode than the last search found, since a
    filling hides the factors that it lacks.
    """
    imputer = model.imputer(sample)
    ratio = replace(criterion, kind="ER", penalty=1)
    found = [ratio.choose(values, cap) for (values, _), cap in zip(imputer.spectra, caps)]

    def search_at(found: list[int]) -> RankSearch:
        ranks = tuple(max(min(rank + 1, size - 1), rank) for rank, size in zip(found, sample.dims))
        filled = imputer.run(ranks, model.iterate, max(model.tol, SPARE_TOL), SPARE_PASSES)
        return RankSearch(Numbers(filled.frames, sample.name), model, caps, fixed, imputer.data)

    return _until_repeated(search_at, found, criterion, unit_free)


def search_cleaned(
    sample: Sample, model: TenFM, caps: Dims, fixed: bool, criterion: Criterion, unit_free: bool
) -> tuple[RankSearch, bool]:
    """A search on the series as a Huber fit at the ranks found weights it, and whether the two
    came to agree."""
    solver, ratio = model.solver(sample), replace(criterion, kind="ER", penalty=1)
    eigenvalues = solver.unfolding.start(solver.start, model.ranks)[0]

    @cache
    def search_at(ranks: Dims) -> RankSearch:
        cleaned = solver.run(ranks, max(model.tol, SPARE_TOL), SPARE_PASSES).cleaned
        return RankSearch(cleaned, model, caps, fixed)

    return _until_repeated(
        lambda found: search_at(model.ranks if fixed else tuple(found)),
        list(map(ratio.choose, eigenvalues, caps)),
        criterion,
        unit_free,
    )


def _until_repeated(
    search_at: Callable[[list[int]], RankSearch],
    found: list[int],
    criterion: Criterion,
    unit_free: bool,
) -> tuple[RankSearch, bool]:
    """Search again from the ranks `found`, until they repeat; at once, or else in a cycle."""
    tried: list[list[int]] = []
    while found not in tried:
        tried.append(found)
        search = search_at(found)
        scaled = replace(criterion, variance=search.noise_variance()) if unit_free else criterion
        found = search.run(scaled)[0]["factor.num"].tolist()
    return search, found == tried[-1]
