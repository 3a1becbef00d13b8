"""The scales on which a series can be modelled, each with its way back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.series.series import Series
from tensorts.support.errors import InputError
from tensorts.support.typing import Array


class Scale(NamedTuple):
    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    #: The derivative of `back`, as a function of its result.
    slope: Callable[[Array], Array]
    #: The values must be above this.
    bound: float


_LOG = Scale(np.log, np.exp, np.abs, 0)
#: The name of the logarithm that leaves a cell alone unless all its values are positive.
LOG_IF_POSITIVE = "log if positive"
SCALES = {
    "log": _LOG,
    "log1p": Scale(np.log1p, np.expm1, lambda x: x + 1, -1),
    LOG_IF_POSITIVE: _LOG,
    "signed sqrt": Scale(
        lambda x: np.sign(x) * np.sqrt(np.abs(x)),
        lambda x: x * np.abs(x),
        lambda x: 2 * np.sqrt(np.abs(x)),
        -np.inf,
    ),
}


def rows_of(series: Series) -> Array:
    """The series as a table of one row per time."""
    return flat(series.collect(f"preparing {series.name}", series.blocks()))


@dataclass(frozen=True)
class Transform:
    """The scale called `name`, if any. Arrays have the cells last."""

    name: str | None
    #: Under `LOG_IF_POSITIVE`, each cell's least value, which stands in for any later one that is
    #: not positive; NaN for a cell that is left alone.
    least: Array | None = None

    @classmethod
    def learn(cls, series: Series, name: str | None) -> Self:
        if name != LOG_IF_POSITIVE:
            return cls(name)
        least = np.fmin.reduce(rows_of(series))
        return cls(name, np.where(least > 0, least, np.nan))

    def _where(self, transformed: Array, plain: Array | float) -> Array:
        return transformed if self.least is None else np.where(self.least > 0, transformed, plain)

    def forward(self, series: Series) -> Array:
        rows, name = rows_of(series), self.name
        if name is None:
            return rows
        if self.least is not None:
            return self._where(np.log(np.where(rows <= 0, self.least, rows)), rows)
        if (bad := rows <= (bound := SCALES[name].bound)).any():
            t, cell = np.argwhere(bad)[0]
            counts = name == "log" and np.nanmin(rows) > -1
            raise InputError(
                f"transform={name!r} needs values above {bound}, but {bad.sum()} of "
                f"{series.name} are not: the first is {rows[t, cell]:g}, at position {t} of cell "
                f"{series.names.cells([int(cell)])}. "
                + ('For counts, use transform="log1p"' if counts else "Leave out the transform")
            )
        return SCALES[name].forward(rows)

    def back(self, rows: Array) -> Array:
        with np.errstate(over="ignore"):
            return rows if self.name is None else self._where(SCALES[self.name].back(rows), rows)

    def slope(self, values: Array) -> Array | float:
        """The units of the data in one of the scale, at these `values` of the data."""
        return 1.0 if self.name is None else self._where(SCALES[self.name].slope(values), 1.0)
