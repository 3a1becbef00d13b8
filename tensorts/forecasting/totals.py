"""Forecasts of sums over modes."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tensorts.forecasting.distribution import Distribution
from tensorts.numerics.shapes import normal_scores
from tensorts.series.labels import Labels
from tensorts.support.errors import InputError
from tensorts.support.names import Names
from tensorts.support.random import Stream
from tensorts.support.typing import Array

#: Totals come from paths of about so many numbers, and from `FEWEST` to `MOST` paths.
NUMBERS, FEWEST, MOST = 2**22, 1000, 20_000


def check_modes(sum_over: Any, names: Names) -> tuple[int, ...]:
    """Their positions in a frame."""
    given = (
        list(sum_over) if isinstance(sum_over, list | tuple | range | np.ndarray) else [sum_over]
    )
    modes = [names.mode(each, "sum_over") for each in given]
    if not modes or len(set(modes)) < len(modes):
        raise InputError(f"sum_over must list at least one mode, and each once; got {sum_over!r}")
    return tuple(sorted(modes))


@dataclass(frozen=True)
class Sum:
    """Over `modes`, leaving out the cells that were never observed."""

    modes: tuple[int, ...]
    #: A frame that marks those cells.
    absent: Array

    def __call__(self, frames: Array) -> Array:
        axes = tuple(mode - self.absent.ndim for mode in self.modes)
        total = np.where(self.absent, 0.0, frames).sum(axis=axes)
        return np.where(self.absent.all(axis=axes), np.nan, total)

    def labels(self, labels: Labels | None) -> Labels | None:
        if labels is None:
            return None
        kept = [k for k in range(len(labels.names)) if k - 1 not in self.modes]
        names, indexes = (tuple(each[k] for k in kept) for each in (labels.names, labels.indexes))
        return replace(labels, names=names, indexes=indexes)


@dataclass(frozen=True)
class Totals:
    """`mean` is the sum of the cells' true means. Without `draws`, the totals are normal."""

    mean: Array
    se: Array
    noise_se: Array
    draws: Array | None
    floor: Array

    @classmethod
    def of(cls, cells: Distribution, add: Sum, seed: int) -> Self:
        normal = cells.linear and cells.shape is None
        count = int(np.clip(NUMBERS // cells.path.size, FEWEST, MOST))
        stream = Stream(np.random.default_rng(seed % 2**32))
        floor = add(cells.floor)
        values = map(cells.unfloored if normal else cells.at, cells.scores(count, stream))
        draws, mean = np.concatenate(list(map(add, values))), add(cells.mean())
        if cells.linear:  # Totals that lie on the floor are not lifted off it.
            shift = mean - draws.mean(axis=0)
            draws += np.where(draws.min(axis=0) == floor, shift.clip(max=0), shift)
        noise, whole = (add(cells.spread(x)) for x in (cells.errors.noise_se, cells.errors.se))
        se, share = draws.std(axis=0), noise / np.where(whole > 0, whole, 1)
        return cls(mean, se, se * share, None if normal else draws, floor)

    def quantiles(self, probabilities: list[float]) -> Array:
        if self.draws is None:
            values = self.mean + np.multiply.outer(normal_scores(np.array(probabilities)), self.se)
        else:
            values = np.quantile(self.draws, probabilities, axis=0)
        return np.maximum(values, self.floor)
