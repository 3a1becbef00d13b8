"""The embedded R process. Only rpy2's low-level interface is used, which converts nothing."""

import importlib
import importlib.metadata
import importlib.util
import os
from functools import cache
from typing import Any


class RUnavailableError(ImportError):
    """R, rpy2 or an R package is missing. The message says what to install."""


class RError(RuntimeError):
    """R stopped with an error."""


NO_R = (
    "R was not found. Install it (on Debian, apt-get install r-base), and put R on the PATH or "
    "set R_HOME"
)

_CALL = """
function(package, name, arguments, seed) tryCatch({
    if (!is.null(seed)) {
        kept <- mget(".Random.seed", globalenv(), ifnotfound = list(NULL))[[1]]
        on.exit(if (is.null(kept)) rm(".Random.seed", envir = globalenv())
                else assign(".Random.seed", kept, globalenv()))
        set.seed(seed)
    }
    target <- getExportedValue(package, name)
    started <- Sys.time()
    utils::capture.output(value <- suppressWarnings(suppressMessages(do.call(target, arguments))))
    list(value, as.numeric(Sys.time() - started, units = "secs"))
}, error = conditionMessage)
"""

#: The two series of rpy2 share files, so pip breaks both if it installs one over the other.
_REINSTALL = """\
Check R_HOME, then install rpy2 afresh:
    pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects
    pip install --no-cache-dir "rpy2<3.6.7" "rpy2-rinterface<3.6.6"
Those work with R 4.2 to 4.6. Later releases of rpy2 need R 4.5 or later; with such an R, \
pip install rpy2 will do."""


def _installed() -> str:
    """The version of each part of rpy2."""
    parts = ("rpy2", "rpy2-rinterface", "rpy2-robjects")
    found = (item for name in parts for item in importlib.metadata.distributions(name=name))
    return ", ".join(f"{item.name} {item.version}" for item in found) or "rpy2"


def _start() -> Any:
    if importlib.import_module("rpy2.situation").get_r_home() is None:
        raise RUnavailableError(NO_R)
    rinterface = importlib.import_module("rpy2.rinterface")
    # Only rpy2 3.5 has initr_simple, and there initr would leave R's temporary folder behind.
    getattr(rinterface, "initr_simple", rinterface.initr)()
    return rinterface


@cache
def interface() -> Any:
    """`rpy2.rinterface`, with R started."""
    if importlib.util.find_spec("rpy2") is None:
        raise RUnavailableError(
            "rpy2 is not installed. Install R, then the extra 'r' of tensorts: in its source "
            'folder, pip install ".[r]"'
        )
    libraries = os.environ.get("LD_LIBRARY_PATH")
    try:
        return _start()
    except RUnavailableError:
        raise
    except Exception as error:  # A mismatch surfaces as OSError, ImportError or ffi.error.
        raise RUnavailableError(
            f"R could not be started by {_installed()} ({type(error).__name__}: {error}). "
            + _REINSTALL
        ) from error
    finally:
        # rpy2 adds R's library folders, where a child process can find the wrong libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        os.environ.update({} if libraries is None else {"LD_LIBRARY_PATH": libraries})


def evaluate(code: str) -> Any:
    return interface().evalr(code)


@cache
def _function(code: str) -> Any:
    return evaluate(code)


def has_package(name: str) -> bool:
    check = _function("function(name) suppressMessages(requireNamespace(name, quietly = TRUE))")
    return bool(check(name)[0])


def require_package(name: str) -> None:
    if not has_package(name):
        raise RUnavailableError(
            f'the R package {name} is not installed. In R, run install.packages("{name}")'
        )


def call(package: str, name: str, arguments: Any, seed: int | None = None) -> tuple[Any, float]:
    """The value of a silenced call and its seconds. A `seed` leaves R's stream as it was."""
    require_package(package)
    outcome = _function(_CALL)(package, name, arguments, interface().NULL if seed is None else seed)
    if isinstance(outcome, interface().StrSexpVector):
        raise RError(f"{package}::{name} failed in R: {outcome[0].strip()}")
    return outcome[0], float(outcome[1][0])


def versions() -> dict[str, str | None]:
    """Report the versions of R and of the packages behind a comparison.

    Returns
    -------
    dict
        For "R", "tensorTS" and "rTensor"; None for a package that is not installed.

    Examples
    --------
    >>> import tensorts_compat
    >>> list(tensorts_compat.versions())
    ['R', 'tensorTS', 'rTensor']
    """
    version = _function("function(name) as.character(utils::packageVersion(name))")
    packages = {"R": "base", "tensorTS": "tensorTS", "rTensor": "rTensor"}
    return {key: version(name)[0] if has_package(name) else None for key, name in packages.items()}
