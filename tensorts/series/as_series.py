"""From tables and arrays to a labelled series with time first."""

from collections.abc import Mapping
from typing import Any

from tensorts.series.arrays import as_data_array, decoded
from tensorts.series.paths import refuse_path
from tensorts.series.reading import check_unique, in_order
from tensorts.series.tables.codes import Codes
from tensorts.series.tables.foreign import as_frame
from tensorts.series.tables.frames import from_long, from_wide
from tensorts.series.tables.layout import find_layout
from tensorts.series.tables.repair import repaired
from tensorts.series.time import finding, timeindex
from tensorts.series.time.gaps import with_absent_times
from tensorts.series.time.parsing import (
    GAPS_ALLOWED,
    check_spacing,
    coded_format,
    parse_times,
    times_in_order,
)
from tensorts.support import checks
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.typing import Labelled


def as_series(
    obj: Any,
    time: Any = None,
    modes: Any = None,
    value: Any = None,
    *,
    time_format: str | None = None,
    allow_gaps: bool = False,
    allow_missing: bool = False,
    missing: Any = None,
) -> Labelled:
    """Make a labelled series, with a first dimension named "time", for any estimator.

    Time is sorted. In a long table each mode's labels are sorted too, or follow the
    categories of a categorical column. A wide table and an array keep their order. A
    duplicate or non-numeric cell of a table is an error, and so by default is an absent one.

    Parameters
    ----------
    obj : table, Series, DataArray, Dataset or array_like
        A long table, with one row per time and cell; a wide one, with one row per time and
        one column level per mode; one with times across its columns; or an array with time on
        any axis. A table may be pandas', polars' or Arrow's, or a tsibble from `read_rdata`.
    time : label or int, optional
        The column, dimension or axis that holds time. By default a table's index or its one
        column of times, and an array's dimension named "time" or else its first.
    modes : sequence of str, or dict, optional
        A long table's label columns, by default those that tell its series apart. Otherwise the
        modes in the order wanted, or new names for them. For an array, a dict gives labels
        by name.
    value : label or list of labels, optional
        A long table's column of numbers: by default "value", or the only one. A list of
        columns becomes a last mode, "variable".
    time_format : str, optional
        A strftime format for the times, or "excel" for serial dates. Numbers and the usual ways
        to write a day, week, month, quarter or year need none.
    allow_gaps : bool
        Treat unevenly spaced times, such as trading days, as consecutive.
    allow_missing : bool
        Read empty cells, absent rows and, unless `allow_gaps`, absent times as NaN. An
        estimator needs its own ``allow_missing=True`` to fit through them.
    missing : list of numbers or text, optional
        Codes that stand for a missing value, such as -99.99 or "..". Without `allow_missing`,
        one that is found is an error.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import pandas as pd, tensorts as ts
    >>> rows = [(t, c, v, 1.0) for t in ("2024-Q2", "2024-Q1") for c in "BA" for v in "xy"]
    >>> table = pd.DataFrame(rows, columns=["quarter", "country", "item", "growth"])
    >>> xx = ts.as_series(table, time="quarter", modes=["country", "item"], value="growth")
    >>> xx.dims, xx.country.values.tolist()
    (('time', 'country', 'item'), ['A', 'B'])
    """
    import pandas as pd

    refuse_path(obj, "obj")
    checks.flag(allow_gaps, "allow_gaps")
    allow_missing, codes = checks.flag(allow_missing, "allow_missing"), Codes.of(missing)
    if time_format is not None and not isinstance(time_format, str):
        raise InputTypeError(f"time_format must be text such as '%Y%m', got {time_format!r}")
    modes, obj = [modes] if isinstance(modes, str) else modes, as_frame(obj)
    if isinstance(obj, pd.Series):
        value = "value" if obj.name is None else obj.name
        obj = obj.to_frame(value)
    if isinstance(obj, pd.DataFrame):
        result = _from_table(obj, time, modes, value, time_format, allow_missing, codes)
    else:
        array = as_data_array(obj, allow_missing, codes)
        result = decoded(_from_array(array, time, modes, time_format), allow_missing, codes)
    if not (allow_gaps or GAPS_ALLOWED in result["time"].attrs):
        if allow_missing and not coded_format(result.indexes["time"]):
            return with_absent_times(result, "obj")
        check_spacing(result.indexes["time"])
    elif timeindex.first_gap(result.indexes["time"]) is not None:
        result = result.copy(deep=False)
        result["time"].attrs[GAPS_ALLOWED] = "allowed"
    return result


def _from_table(
    table: Any,
    time: Any,
    modes: Any,
    value: Any,
    time_format: str | None,
    allow_missing: bool,
    codes: Codes,
) -> Labelled:
    if (table := repaired(table, "obj")).empty:
        raise InputError("obj is an empty table")
    if time is None and "tsibble" not in table.attrs:
        time = "time" if "time" in table.columns else None
    layout = find_layout(table, time, modes=modes, value=value)
    flat = table.columns.nlevels == 1 and not layout.turned
    named = flat and (value is not None or any(mode in layout.table for mode in modes or ()))
    if finding.is_row_numbers(layout.times):
        if named or (flat and layout.label_columns):
            raise InputError(
                f"time must name the column of times, among {list(table.columns)!r:.400}. If times "
                "run across the columns, pass obj.set_index(its columns of labels).T"
            )
        layout.check_untimed("obj")
    if named or layout.is_long:
        layout = layout if named else layout.without_date_parts()
        return from_long(layout, modes, value, time_format, allow_missing, codes)
    times, wide = parse_times(layout.times, time_format), layout.series_columns()
    return _arrange(from_wide(wide, times, allow_missing, missing=codes), modes)


def _from_array(obj: Any, time: Any, modes: Any, time_format: str | None) -> Labelled:
    checks.real_dtype(obj.dtype, "obj")
    if obj.ndim < 2:
        raise InputError(f"obj must have time and at least one mode, got shape {obj.shape}")
    if time is None:
        time = finding.time_dimension(obj, "obj")
    elif isinstance(time, str):
        checks.choice(time, "time", list(map(str, obj.dims)))
    else:
        time = obj.dims[checks.count(time, "time", -obj.ndim, obj.ndim - 1)]
    if time != "time" and "time" in obj.dims:
        raise InputError(f"time is {time!r}, but obj has another dimension named 'time'")
    obj = obj.transpose(time, ...)
    names = {d: f"mode{k}" for k, d in enumerate(obj.dims) if k and str(d).startswith("dim_")}
    obj = obj.rename(names | ({} if time == "time" else {time: "time"}))
    times, order = times_in_order(obj.get_index("time"), time_format)
    about = {key: item for key, item in obj["time"].attrs.items() if key == GAPS_ALLOWED}
    obj = obj.assign_coords(time=("time", times.rename("time"), about))
    return _arrange(in_order(obj, order), modes)


def _arrange(series: Labelled, modes: Any) -> Labelled:
    """Sort time, and reorder, rename or label the modes."""
    times = series.indexes["time"]
    check_unique(times, "obj")
    if timeindex.is_ordered_kind(times) and not times.is_monotonic_increasing:
        series = series.isel(time=times.argsort())
    if modes is None:
        return series
    names = checks.items(modes, "modes", series.ndim - 1, "mode")
    if set(names) == set(series.dims[1:]):
        series = series.transpose("time", *names)
    elif len({"time", *names}) < series.ndim or set(names) & set(series.dims) - {
        old for old, new in zip(series.dims[1:], names) if old == new
    }:
        raise InputError(f"modes must reorder or rename {series.dims[1:]}, got {names}")
    else:
        series = series.rename({old: new for old, new in zip(series.dims[1:], names) if old != new})
    for name, labels in modes.items() if isinstance(modes, Mapping) else ():
        checked = checks.items(labels, f"modes[{name!r}]", series.sizes[name], "position")
        series = series.assign_coords({name: checked})
    return series
