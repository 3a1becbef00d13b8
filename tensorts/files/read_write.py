"""R's data files. rdata, pandas and xarray load on first use."""

import gzip
import io
import os
import uuid
from pathlib import Path
from typing import Any

from tensorts.support.errors import InputError, TensortsWarning, warn


def restore(value: Any) -> Any:
    """A parsed R value, with our stored objects and tensorTS results rebuilt."""
    from tensorts.files import loading

    return loading.restore(value)


def _read(path: Any, workspace: bool) -> Any:
    from tensorts.files import loading

    with Path(path).open("rb") as file:
        return loading.load(file, os.fspath(path), workspace)


def read_rds(path: str | os.PathLike[str]) -> Any:
    """Read a file from R's ``saveRDS`` or from `write_rds`, without R.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    object
        An array or an rTensor ``Tensor`` as an ndarray, or as a DataArray if it has dimnames,
        with NA as NaN and times as times. A tensorTS result as a fit with ``r_compat=True``. A
        list as a list or a dict. A data frame as a DataFrame. A ts, zoo or xts as a DataArray
        with a dimension "time". What `write_rds` stored, as it was, with any edits that were made
        in R.

    Raises
    ------
    InputError
        If the file is damaged or nested too deeply. If it would pass the memory limit, the
        error is a `TooLargeError` too.

    Examples
    --------
    >>> import pathlib, tempfile, tensorts as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ts.write_rds(ts.taxi_sim_AR(10), pathlib.Path(folder, "taxi.rds"))
    ...     ts.read_rds(pathlib.Path(folder, "taxi.rds")).shape
    (10, 5, 5, 7)
    """
    return _read(path, workspace=False)


def read_rdata(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a file from R's ``save`` (.RData or .rda), without R.

    Parameters
    ----------
    path : str or path-like
        The file.

    Returns
    -------
    dict
        Each object by its name, converted as in `read_rds`. Functions, environments and other
        code are left out, and a warning names them.

    Examples
    --------
    >>> import pathlib, tempfile, numpy as np, rdata, tensorts as ts
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rdata.write_rda(pathlib.Path(folder, "a.rda"), {"xx": np.ones((9, 2, 3))})
    ...     ts.read_rdata(pathlib.Path(folder, "a.rda"))["xx"].shape
    (9, 2, 3)
    """
    return _read(path, workspace=True)


def write_rds(obj: Any, path: str | os.PathLike[str]) -> None:
    """Store a series or a fit in a file that both `read_rds` and R's ``readRDS`` open.

    What would not read back is refused. The file is replaced in one step, so a failure leaves
    any earlier one intact. R's ``predict`` accepts most fits from `tenAR_est` and
    `matAR_RR_est`; the manual's page on files lists them.

    Parameters
    ----------
    obj : array, DataArray, Fit, Result or dict
        What to store. A fit's deferred fields are computed first, where they fit the memory
        limit.
    path : str or path-like
        The file.

    Examples
    --------
    >>> import pathlib, tempfile, tensorts as ts
    >>> fit = ts.tenAR_est(ts.tenAR_sim(100, (2, 3), 1, 1, 0.7, seed=1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ts.write_rds(fit, pathlib.Path(folder, "fit.rds"))
    ...     ts.read_rds(pathlib.Path(folder, "fit.rds")).BIC == fit.BIC
    True
    """
    from tensorts.files import loading
    from tensorts.files.rds import r_bytes, r_objects
    from tensorts.files.stored import packer

    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, got {type(path).__name__}; obj comes first")
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path {os.fspath(path)!r} is in a folder that does not exist")
    try:
        data = r_objects.serialise(packer.encode(obj))
    except (RecursionError, UnicodeError) as error:
        raise InputError(f"obj is nested too deeply, or holds invalid text ({error})") from error
    needed = loading.prove(io.BufferedReader(io.BytesIO(data))).spent
    if needed > r_bytes.Budget().limit:
        warn(
            f"obj passes the memory limit; to read it, call tensorts.set_memory_limit({needed})",
            TensortsWarning,
        )
    data = gzip.compress(data, compresslevel=3, mtime=0)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
