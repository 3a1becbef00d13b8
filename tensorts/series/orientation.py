"""Arrays whose time may lie along another axis than the first."""

import numpy as np

from tensorts.series.series import Series
from tensorts.series.time import timeindex
from tensorts.series.time.names import is_time_name
from tensorts.support.checks import shape_text
from tensorts.support.errors import warn
from tensorts.support.typing import Array, Dims

#: An axis may be time if it has `LONG` points, and `TIMES` as many as any other.
LONG, TIMES = 30, 3
#: A first axis shorter than this is then in doubt whatever the values; any other, only
#: if neighbours along the other are more alike, by this much of a correlation.
SHORT, CLEARER = 10, 0.2


def moving_advice(shape: Dims, axis: int, name: str) -> str:
    if len(shape) == 2:
        return f"If time runs along its columns, pass {name}.T"
    axis = -1 if axis == len(shape) - 1 else axis
    where = "its last axis" if axis < 0 else f"its axis {axis}"
    return f"If time is {where}, pass numpy.moveaxis({name}, {axis}, 0)"


def _likeness(values: Array, axis: int) -> float:
    """The mean autocorrelation at lag 1 of the fibres along `axis`."""
    rows = np.moveaxis(values, axis, 0)
    rows = rows - rows.mean(axis=0)
    products, squares = (rows[1:] * rows[:-1]).sum(axis=0), (rows**2).sum(axis=0)
    return float(np.mean(products / np.where(squares > 0, squares, np.inf)))


def warn_if_transposed(series: Series) -> None:
    """Where no times say which axis is time, and the shape and the values point to another."""
    shape, labels = series.raw.shape, series.labels
    dated = series.times is not None and timeindex.is_ordered_kind(series.times)
    if dated or series.streamed or (labels and not labels.bare and is_time_name(labels.names[0])):
        return
    axis, (*_, second, longest) = int(np.argmax(shape)), sorted(shape)
    if not axis or longest < max(LONG, TIMES * second):
        return
    values = np.nan_to_num(series.raw[(slice(2000),) * len(shape)])
    if len(series) >= SHORT and _likeness(values, axis) < max(_likeness(values, 0), 0) + CLEARER:
        return
    warn(
        f"{series.name} is {shape_text(shape)}, and is taken for {len(series)} time points, since "
        f"time comes first. {moving_advice(shape, axis, series.name)}; if it is first, pass "
        f"as_series({series.name}) to say so"
    )
