"""Independent tasks through joblib."""

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from tensorts.support import checks, limits
from tensorts.support.errors import InputError, collected_warnings, warn
from tensorts.support.progress import counting, with_progress
from tensorts.support.threads import single_threaded

T = TypeVar("T")


def check_jobs(n_jobs: Any) -> int | None:
    if n_jobs is not None and (n_jobs := checks.count(n_jobs, "n_jobs", -1024)) == 0:
        raise InputError("n_jobs must not be 0: give a number of workers, or -1 for every core")
    return n_jobs


def _run(function: Callable[[Any], T], task: Any) -> T:
    # One thread everywhere, because the number of BLAS threads changes the rounding.
    with single_threaded(), counting(None):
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


class Workers(NamedTuple):
    """How many, on joblib's active backend; and whether a long run shows a bar."""

    n_jobs: int | None
    progress: bool

    def map(self, function: Callable[[Any], T], tasks: Sequence[Any], label: str) -> Iterator[T]:
        shown: Any = partial(with_progress, total=len(tasks), label=label, show=self.progress)
        if self.n_jobs == 1 or not tasks:
            yield from (_run(function, task) for task in shown(tasks))
            return
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        limit, home = limits.memory_limit(), _process()
        calls = (delayed(_run_remote)(function, task, limit, home) for task in tasks)
        # Some backends, multiprocessing among them, return nothing until all is done: no bar there.
        streams = getattr(get_active_backend()[0], "supports_return_generator", False)
        with single_threaded():  # Or each worker thread would lift the limit under the others.
            outputs = Parallel(self.n_jobs, return_as="generator" if streams else "list")(calls)
            for result, caught in shown(outputs):
                for warning in caught:
                    warn(str(warning), type(warning))
                yield result


def run_tasks(
    function: Callable[[Any], T], tasks: Sequence[Any], n_jobs: Any, label: str, progress: bool
) -> list[T]:
    """``[function(task) for task in tasks]``."""
    return list(Workers(check_jobs(n_jobs), progress).map(function, tasks, label))
