"""Any library's table as a pandas DataFrame."""

from typing import Any

from tensorts.support.loaded import is_instance

#: The libraries whose tables narwhals reads. pandas' own need no conversion.
LIBRARIES = ("polars", "pyarrow", "duckdb", "_duckdb", "modin", "cudf", "ibis", "narwhals")


def as_frame(data: Any) -> Any:
    """A pandas DataFrame if `data` is a table of any kind; otherwise `data` itself."""
    if is_instance(data, "dask.dataframe", "DataFrame"):
        return data.compute()
    if is_instance(data, "pyarrow", "RecordBatch"):
        import pyarrow

        data = pyarrow.Table.from_batches([data])
    if type(data).__module__.partition(".")[0] not in LIBRARIES:
        return data
    import narwhals as nw
    import pandas as pd

    table = nw.from_native(data, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        return data
    # Column by column, since polars' own conversion needs pyarrow.
    return pd.DataFrame({column.name: _values(column) for column in table.iter_columns()})


def _values(column: Any) -> Any:
    import narwhals as nw
    import pandas as pd

    dtype = column.dtype
    if dtype == nw.Enum:
        return pd.Categorical(column.to_list(), list(dtype.categories))
    if dtype == nw.Datetime and dtype.time_zone:
        instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(instants).tz_localize("UTC").tz_convert(dtype.time_zone)
    if dtype == nw.Decimal:
        return column.cast(nw.Float64).to_numpy()
    return column.to_numpy() if dtype.is_numeric() or dtype.is_temporal() else column.to_list()
