"""What to say when the name of a file stands where data belongs."""

import os
from pathlib import PurePath
from typing import Any

from tensorts.support.errors import InputTypeError

_TABLE = "tensorts.as_series(pandas.{})"
#: By suffix, the call that reads a file.
READERS = {
    ".rds": "tensorts.read_rds({})",
    ".npy": "numpy.load({})",
    ".npz": "numpy.load({})[name]",
    ".mat": "scipy.io.loadmat({})[name]",
    ".nc": "xarray.open_dataarray({})",
    ".tsv": _TABLE.format("read_csv({}, sep='\\t')"),
    ".parquet": _TABLE.format("read_parquet({})"),
    ".feather": _TABLE.format("read_feather({})"),
    ".dta": _TABLE.format("read_stata({})"),
    ".json": _TABLE.format("read_json({})"),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), _TABLE.format("read_excel({})")),
    **dict.fromkeys((".rda", ".rdata"), "tensorts.read_rdata({})[name]"),
}


def refuse_path(data: Any, name: str) -> None:
    """How to read a file takes choices that are the user's, so none is opened here."""
    if hasattr(data, "readline"):
        data = getattr(data, "name", "file.csv")
    if isinstance(data, str | os.PathLike):
        path = os.fsdecode(data)
        known = [READERS[s] for s in PurePath(path.lower()).suffixes if s in READERS]
        call = (known or [_TABLE.format("read_csv({})")])[-1].format(f"{path!r:.200}")
        raise InputTypeError(
            f"{name} must be an array or a table, not text or a file; read the file first, as in "
            f"{call}"
        )
