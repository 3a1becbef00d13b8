"""The one way in: whatever the user passes as a series becomes a checked `Series`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.numerics import sample
from tensorts.series.labels import Labels, align
from tensorts.series.reading import read
from tensorts.series.series import Series, is_external
from tensorts.series.time import gaps, timeindex
from tensorts.series.time.parsing import coded_format, warn_of_gaps
from tensorts.support import checks
from tensorts.support.errors import InputError, warn


def check_series(
    data: Any,
    name: str = "xx",
    *,
    zeros_ok: bool = False,
    like: Labels | None = None,
    allow_missing: bool | None = None,
) -> Series:
    """Check a user's series and make it private; `like` has the labels of a fit to follow.

    `allow_missing` lets NaN through, and makes NaN of absent times. It is None if the caller
    has no such argument.
    """
    reading = read(data, name)
    values, labels = align(reading.values, reading.labels, like, name)
    if isinstance(values, np.ndarray) and values.dtype == object:
        values = values.tolist()  # In a list, pandas' NA reads as NaN.
    if is_external(values) and values.size > sample.STREAM_BLOCK:
        checks.real_dtype(values.dtype, name)
    else:
        values = checks.floats(values, name)
        values.flags.writeable = False
    if values.ndim < 2 or not values.size:
        raise InputError(
            f"{name} must have shape (T, d1, ..., dK), time first, with at least one mode and "
            f"no empty axis; got {values.shape}"
        )
    series = Series(values, labels, name, given_order=reading.order)
    if allow_missing and not reading.gaps_allowed:
        series = _with_absent_times(series, like and like.time)
    with np.errstate(over="ignore", invalid="ignore"):
        size = math.sqrt(series.squared_norm() / values.size)
    if not 1e-60 < size < 1e60:
        series = _with_missing(series, zeros_ok) if allow_missing else series
        if not series.incomplete:
            _explain_size(series, zeros_ok, allow_missing is not None)
    if (labels := series.labels) and labels.time is not None and not reading.gaps_allowed:
        warn_of_gaps(labels.time, name, allow_missing is False)
    if labels and like and timeindex.changes_step(labels.time, like.time):
        warn(
            f"the times of {name} are at another frequency than the fit's, whose coefficients "
            f"describe its own step; resample {name}, or fit it"
        )
    return series


def _with_absent_times(series: Series, fitted: Any) -> Series:
    """`fitted` has a fit's times. If that took its rows as consecutive, so are these."""
    labels = series.labels
    if labels is None or labels.time is None or labels.time.nlevels > 1:
        return series
    if fitted is not None and not coded_format(fitted) and timeindex.first_gap(fitted) is not None:
        return series
    if (found := gaps.full_index(labels.time, series.name, fitted)) is None:
        return series
    times, positions = found
    values, added = gaps.spread(series.raw, positions, series.name), len(times) - len(series)
    return replace(series, raw=values, labels=labels.with_time(times), added=added)


def _with_missing(series: Series, zeros_ok: bool) -> Series:
    """The series in memory, once all but its NaN have passed the checks."""
    if not any(np.isnan(block).any() for block in series.blocks()):
        return series
    values = series.collect(f"{series.name}, which has missing values,", series.blocks())
    values.flags.writeable = False
    if np.isnan(values).all():
        raise InputError(f"{series.name} is all missing: there is nothing to fit")
    known = replace(series, raw=np.where(np.isnan(values), 0.0, values))
    with np.errstate(over="ignore", invalid="ignore"):
        if not 1e-60 < math.sqrt(known.squared_norm() / values.size) < 1e60:
            _explain_size(known, zeros_ok, False)
    return replace(series, raw=values, incomplete=True)


def _explain_size(series: Series, zeros_ok: bool, has_keyword: bool) -> None:
    n_bad, first, largest = 0, None, 0.0
    for start, stop in series.spans():
        block = series.read(start, stop)
        bad = np.argwhere(~np.isfinite(block))
        if len(bad) and first is None:
            first = (start + bad[0, 0], *bad[0, 1:])
        n_bad, largest = n_bad + len(bad), max(largest, np.abs(block).max())
    if first is not None:
        note = ""
        if labels := series.labels:
            note = (
                f", cell {series.names.cells([int(np.ravel_multi_index(first[1:], series.dims))])}"
            )
            note += "" if labels.time is None else f" at {timeindex.shown(labels.time[first[0]])}"
        if has_keyword and np.isnan(series.read(first[0], first[0] + 1)[(0, *first[1:])]):
            note += ". To fit through missing values, pass allow_missing=True"
        raise checks.not_finite(series.name, n_bad, first, note)
    if largest > 0:
        raise InputError(
            f"{series.name} has values of size {largest:.1e}, whose fourth powers do not fit "
            "in float64; rescale it"
        )
    if not zeros_ok:
        raise InputError(f"{series.name} is all zeros: there is nothing to fit")
