"""Checks on the covariates that go with a series."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.series.reading import in_order, read
from tensorts.series.series import Series
from tensorts.series.tables.foreign import as_frame
from tensorts.series.time import timeindex
from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.loaded import is_instance
from tensorts.support.typing import Array


def _read(z: Any, series: Series) -> tuple[Array, Any, tuple[str, ...] | None]:
    """The values as a matrix in time order, the time index, and the names of the covariates."""
    z, unnamed = as_frame(z), is_instance(z, "pandas", "Series")
    z = z.to_frame() if unnamed else z
    # A column of years is a covariate, a trend, unless the series was a table dated by it.
    dated_by = series.labels.names[0] if series.labels and series.labels.bare else None
    reading = read(z, "z", dated_by in list(getattr(z, "columns", ())), date_parts=True)
    time, names = (*reading.labels.indexes, None)[:2] if reading.labels else (None, None)
    values = checks.array(reading.values, "z")
    if values.ndim not in (1, 2) or values.shape[1:] == (0,):
        raise InputError(f"z must have shape (T, D), got {values.shape}")
    values = values[:, None] if values.ndim == 1 else values
    if names is None and is_instance(z, "pandas", "DataFrame") and z.shape[1] == values.shape[1]:
        names = z.columns
    return values, time, None if names is None or unnamed else tuple(map(str, names))


def _check_times(time: Any, expected: Any) -> None:
    if time is None or expected is None:
        return
    for row, (theirs, ours) in enumerate(zip(time, expected)):
        if theirs != ours and not (_within(theirs, ours) or _within(ours, theirs)):
            raise InputError(
                f"z is on a different time index from the series: row {row} is at {theirs!r}, "
                f"where {ours!r} is expected"
            )


def _within(time: Any, period: Any) -> bool:
    dated = is_instance(time, "pandas", "Timestamp") and is_instance(period, "pandas", "Period")
    return dated and period.start_time <= time.tz_localize(None) <= period.end_time


def _needs_absent_times(series: Series) -> InputError:
    return InputError(
        f"{series.name} skips {series.added} time(s), which allow_missing=True makes missing "
        f"frames, but covariates cannot be missing. Give z with its times, all {len(series)} of "
        f"them; or take the rows as consecutive, with as_series({series.name}, allow_gaps=True)"
    )


def with_covariates(series: Series, z: Any) -> Series:
    """Attach covariates that were observed at the series' own times."""
    if z is None:
        return series
    values, time, names = _read(z, series)
    if series.added and (
        len(values) != len(series) or (time is None and series.given_order is not None)
    ):
        raise _needs_absent_times(series)
    if len(values) != len(series):
        raise InputError(
            f"z must have one row per time point of {series.name} ({len(series)}), "
            f"got {len(values)}"
        )
    _check_times(time, series.times)
    values = in_order(values, series.given_order if time is None else None)
    return replace(series, covariates=values, covariate_names=names)


def covariates_ahead(fitted: Series, series: Series, z: Any, n_ahead: int, lead: int) -> Array:
    """Covariates from the start of `series` to as far as `n_ahead` steps need them.

    `z` holds the future rows, or the past and the future rows. A model can forecast `lead`
    steps without future ones. `fitted` is the series that it was fitted to.
    """
    n, needed, known = len(series), max(n_ahead - lead, 0), series.covariates
    if z is None:
        if known is None:
            raise InputError("z is needed with a new xx: give the covariates at the same times")
        if needed and not lead:
            raise InputError(
                f"z is needed: the fit has regressors, so pass their next {needed} row(s)"
            )
        if needed:
            raise InputError(
                f"z is needed for n_ahead={n_ahead}: this fit reaches {lead} step(s) without "
                f"future covariates. Pass the next {needed} row(s), or fit with horizon={n_ahead}"
            )
        return known
    values, time, names = _read(z, series)
    if time is None and known is None and series.given_order is not None:
        raise InputError("xx is not in time order, and z has no times to sort it by; sort both")
    if time is None and known is None and series.added:
        raise _needs_absent_times(series)
    values = _match_columns(values, names, fitted)
    index = series.times
    past = values[:0]
    calendar = fitted.times
    future = (
        None if index is None or not n_ahead else timeindex.continuation(index, n_ahead, calendar)
    )
    if known is not None and needed <= len(values) <= n_ahead:
        _check_times(time, future)
        return np.vstack([known, values])
    if series.inherited and len(values) < n + needed:
        index, n = index[len(series.inherited) :], n - len(series.inherited)
        past = fitted.covariates[series.inherited]  # type: ignore[index]
    if not n + needed <= len(values) <= n + n_ahead:
        shorter = "" if known is None else f"{needed} to {n_ahead} future rows, or "
        raise InputError(
            f"z must have {shorter}{n + needed} to {n + n_ahead} rows that start with the "
            f"series; got {len(values)}"
        )
    _check_times(time, index if index is None or future is None else index.append(future))
    return np.vstack([past, values])


def _match_columns(values: Array, names: tuple[str, ...] | None, fitted: Series) -> Array:
    assert fitted.covariates is not None
    expected, size = fitted.covariate_names, fitted.covariates.shape[1]
    if values.shape[1] != size:
        raise InputError(f"z must have the fit's {size} column(s), got {values.shape[1]}")
    if names is None or expected is None or names == expected:
        return values
    if set(names) != set(expected):
        raise InputError(f"z has the columns {names}, but the fit has {expected}")
    return values[:, [names.index(name) for name in expected]]
