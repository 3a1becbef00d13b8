"""Run a script in an R process of its own, and read what `record.R` noted of it."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tensorts.files.read_write import read_rds
from tensorts.support.errors import InputError, InputTypeError
from tensorts_compat.calls import PACKAGES
from tensorts_compat.session import NO_R, RUnavailableError

#: From each function's name in tensorTS to ours.
FUNCTIONS = {
    **{name.replace("_", "."): name for name, package in PACKAGES.items() if package == "tensorTS"},
    "predict.tenAR": "predict",
}

#: Paths reach R through the environment, so that none is read as code.
PROFILE = f"""
globalCallingHandlers(error = local({{
    FUNCTIONS <- c({", ".join(map(repr, FUNCTIONS))})
    folder <- Sys.getenv("TENSORTS_FOLDER")
    for (file in c("locate.R", "record.R")) {{
        sys.source(file.path(Sys.getenv("TENSORTS_CODE"), file), environment())
    }}
    read_profile(Sys.getenv("TENSORTS_PROFILE"))
    start_recording(Sys.getenv("TENSORTS_SCRIPT"))
    note_error
}}, new.env(parent = baseenv())))
"""


@dataclass(frozen=True)
class Fields:
    """A named list, as the checksum of each field."""

    keys: tuple[tuple[str, str], ...]
    r_class: str


#: Equal keys stand for equal values.
Key = str | Fields


@dataclass(frozen=True)
class Record:
    """One call, with R's names for its arguments."""

    #: Our name for the function.
    name: str
    file: str
    line: int | None
    #: The variable that took the result, where the script shows it.
    target: str | None
    arguments: dict[str, Key]
    #: The code of those arguments that were no constants.
    expressions: dict[str, str]
    #: Arguments that went to R's dots, which it does not read.
    ignored: tuple[str, ...]
    result: Key | None
    error: str | None
    #: The argument whose own evaluation failed.
    unreadable: str | None
    #: ``.Random.seed`` before the call, if the call drew from it.
    state: str | None
    #: Whether `result` and `state` come from a second run, under R's default generator.
    repeated: bool
    seconds: float


@dataclass(frozen=True)
class ScriptError:
    """Why and where a script stopped."""

    message: str
    file: str
    line: int | None


def _key(stored: Any) -> Key:
    if isinstance(stored, str):
        return stored
    names, keys = (np.atleast_1d(stored[part]).tolist() for part in ("fields", "keys"))
    return Fields(tuple(zip(names, keys)), stored["class"])


def _line(noted: dict[str, Any]) -> int | None:
    line = noted.get("line", np.nan)
    return None if np.isnan(line) else int(line)


def _record(noted: dict[str, Any]) -> Record:
    return Record(
        name=FUNCTIONS[noted["name"]],
        file=noted["file"],
        line=_line(noted),
        target=noted.get("target"),
        arguments={name: _key(value) for name, value in noted.get("arguments", {}).items()},
        expressions={name: text for name, text in noted.get("expressions", {}).items() if text},
        ignored=tuple(np.atleast_1d(noted.get("ignored", [])).tolist()),
        result=_key(noted["result"]) if "result" in noted else None,
        error=noted.get("error"),
        unreadable=noted.get("unreadable"),
        state=noted.get("state"),
        repeated=noted["repeated"],
        seconds=noted["seconds"],
    )


@dataclass(frozen=True)
class Recording:
    """The values stay in `folder`, and are read as they are needed."""

    script: Path
    folder: Path
    records: list[Record]
    error: ScriptError | None
    output: str

    def load(self, key: Key) -> Any:
        from tensorts.files.rds.r_fits import recognise
        from tensorts.files.rds.r_values import RList

        if isinstance(key, str):
            return read_rds(self.folder / key)
        fields = {name: self.load(each) for name, each in key.keys}
        result = recognise(RList(fields, {"class": key.r_class}))
        return fields if result is None else result


def find_rscript() -> str:
    """The R that rpy2 would start: that of R_HOME, or else the one on the PATH."""
    home = os.environ.get("R_HOME")
    found = shutil.which("Rscript", path=os.path.join(home, "bin") if home else None)
    if found is None:
        raise RUnavailableError(NO_R)
    return found


def check_script(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must be the name of an R script, got {type(path).__name__}")
    if not Path(path).is_file():
        raise FileNotFoundError(f"path {os.fspath(path)!r} is not a file")
    if Path(path).suffix.lower() in (".rmd", ".qmd", ".rnw"):
        raise InputError("path is a notebook; extract its code in R first, with knitr::purl")
    if Path(path).suffix.lower() in (".rds", ".rda", ".rdata"):
        raise InputError("path holds data, not code; see read_rds, read_rdata and compare_results")
    return Path(path).absolute()


def _error(script: Path, folder: Path, status: int, output: str) -> ScriptError | None:
    if not status:
        return None
    for name in "error", "position":
        if (folder / name).exists():
            noted = read_rds(folder / name)
            message = noted.get("error", f"R ended with status {status}")
            return ScriptError(message, noted["file"], _line(noted))
    return ScriptError(f"R could not start the script: {output.strip()[-500:]}", str(script), None)


@contextmanager
def recorded(script: Path, args: Sequence[str], cwd: Any) -> Iterator[Recording]:
    """Run it as ``Rscript script args`` would in `cwd`."""
    command = [find_rscript(), os.fspath(script), *args]
    with tempfile.TemporaryDirectory(prefix="tensorts-") as name:
        folder = Path(name)
        (folder / "profile.R").write_text(PROFILE)
        settings = {
            "R_PROFILE_USER": str(folder / "profile.R"),
            "TENSORTS_PROFILE": os.environ.get("R_PROFILE_USER", ""),
            "TENSORTS_CODE": str(Path(__file__).parent),
            "TENSORTS_FOLDER": name,
            "TENSORTS_SCRIPT": str(script),
        }
        # Through a file: a worker that outlives the script would hold a pipe open.
        with (folder / "output").open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            status = subprocess.run(
                command, cwd=cwd, env=os.environ | settings, **streams
            ).returncode
        output = (folder / "output").read_text(errors="replace")
        if not status and not (folder / "position").exists():
            raise RUnavailableError(
                "R ran the script without the recorder; remove R_PROFILE_USER from your .Renviron"
            )
        records = [_record(read_rds(path)) for path in sorted(folder.glob("call-*"))]
        yield Recording(script, folder, records, _error(script, folder, status, output), output)
