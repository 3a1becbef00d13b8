"""`compare_script`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts_compat.comparison import RTOL
from tensorts_compat.script.port import Destination, write_port
from tensorts_compat.script.recording import check_script, recorded
from tensorts_compat.script.replay import Replay
from tensorts_compat.script.report import ScriptReport


def compare_script(
    path: str | os.PathLike[str],
    *,
    port: str | os.PathLike[str] | None = None,
    args: Sequence[str] = (),
    cwd: str | os.PathLike[str] | None = None,
    rtol: float = RTOL,
) -> ScriptReport:
    """Run an R script, and compare each of its calls to tensorTS with the same call in Python.

    The script runs unchanged, as under ``Rscript``, and with your rights: it reads and writes
    what it would there. Each call is then repeated on R's own arguments and random state, and
    judged as in `compare`. This needs R and tensorTS, but not rpy2.

    Parameters
    ----------
    path : str or path-like
        The script.
    port : str or path-like, optional
        A folder in which to write a Python script that makes the same calls, with its data.
        No file is overwritten.
    args : sequence of str
        The script's command-line arguments.
    cwd : str or path-like, optional
        The folder that it runs in; by default the current one.
    rtol : float
        As in `compare_results`.

    Returns
    -------
    ScriptReport
        If the script stops, the calls so far and R's error.

    Examples
    --------
    >>> import pathlib, tempfile, tensorts_compat as compat
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "analysis.R").write_text("x <- 1\\nstop('no data')")
    ...     compat.compare_script(pathlib.Path(folder, "analysis.R"))
    analysis.R: NOT ok; 0 call(s)
    The script stopped at line 2: no data
    """
    script, rtol = check_script(path), checks.number(rtol, "rtol", 0)
    if isinstance(args, str) or not all(isinstance(each, str) for each in args):
        raise InputError(f"args must be a list of strings, got {args!r}")
    if cwd is not None and not Path(cwd).is_dir():
        raise FileNotFoundError(f"cwd {os.fspath(cwd)!r} is not a folder")
    destination = None if port is None else Destination.checked(port, script)
    with recorded(script, args, cwd) as recording:
        replay, error = Replay(recording, rtol), recording.error
        calls = [replay.compared(record) for record in recording.records]
        ported = write_port(destination, replay, calls) if destination and calls else None
    if error and "cannot open" in error.message and not script.parent.samefile(cwd or "."):
        hint = ". If its paths are relative to its own folder, run from there or pass cwd"
        error = replace(error, message=error.message + hint)
    return ScriptReport(str(script), calls, error, recording.output, ported)
