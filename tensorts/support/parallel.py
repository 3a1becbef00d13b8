"""Progress bars, and independent tasks through joblib."""

import os
import platform
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from tensorts.support import checks, limits
from tensorts.support.errors import InputError, collected_warnings, warn
from tensorts.support.threads import single_threaded

T = TypeVar("T")

#: Seconds before a bar appears, so that short runs print nothing.
DELAY = 1.0


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def with_progress(items: Iterable[T], total: int, label: str, show: bool) -> Iterable[T]:
    """Show a bar on long runs in a terminal or a notebook."""
    if not (checks.flag(show, "progress") and _watched()):
        return items
    from tqdm import tqdm

    return tqdm(items, total=total, desc=label, delay=DELAY, leave=False)


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and (n_jobs := checks.count(n_jobs, "n_jobs", -1024)) == 0:
        raise InputError("n_jobs must not be 0: give a number of workers, or -1 for every core")
    return n_jobs


def _run(function: Callable[[Any], T], task: Any) -> T:
    # One thread everywhere, because the number of BLAS threads changes the rounding.
    with single_threaded():
        return function(task)


def _run_remote(
    function: Callable[[Any], T], task: Any, limit: float, home: tuple[str, int]
) -> tuple[T, list[Warning]]:
    """Run under the caller's memory limit, and send our warnings back to the caller."""
    if _process() != home:
        limits.set_memory_limit(limit)
    with collected_warnings() as caught:
        return _run(function, task), caught


def _process() -> tuple[str, int]:
    """Process ids repeat from one machine of a cluster to the next."""
    return platform.node(), os.getpid()


def run_tasks(
    function: Callable[[Any], T], tasks: Sequence[Any], n_jobs: Any, label: str, progress: bool
) -> list[T]:
    """``[function(task) for task in tasks]``, on joblib's active backend."""
    if check_jobs(n_jobs) == 1:
        return [_run(function, task) for task in with_progress(tasks, len(tasks), label, progress)]
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    calls = (delayed(_run_remote)(function, t, limits.memory_limit(), _process()) for t in tasks)
    # Some backends, multiprocessing among them, return nothing until all is done: no bar there.
    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    results = []
    with single_threaded():  # Or each worker thread would lift the limit under the others.
        outputs = Parallel(check_jobs(n_jobs), return_as="generator" if streams else "list")(calls)
        for result, caught in with_progress(outputs, len(tasks), label, progress):
            results.append(result)
            for warning in caught:
                warn(str(warning), type(warning))
    return results
