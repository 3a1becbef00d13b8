"""One BLAS thread for work on small matrices.

NumPy and SciPy each bring a pool of BLAS threads that spin while they wait. When small
calls alternate between the two, the pools fight for the cores and lose to a single thread.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (A controller knows only the libraries already loaded.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _threaded() -> list[str]:
    return [each.filepath for each in _controller().lib_controllers if (each.num_threads or 1) > 1]


@contextmanager
def single_threaded(enabled: bool = True) -> Iterator[None]:
    """Limit BLAS to one thread.

    A limit holds for the process in some libraries and for the calling thread in others, and from
    threadpoolctl 3.8 on, only the thread that limited OpenBLAS can lift the limit. So a thread
    restores just what it has itself changed, and does so through the limiter's ``with`` protocol,
    which also gives up its control of OpenBLAS.
    """
    stack = ExitStack()
    with _lock:
        if enabled and (paths := _threaded()):
            stack.enter_context(_controller().select(filepath=paths).limit(limits=1))
            if _threaded() == paths:  # Another thread is in control.
                stack.close()
    try:
        yield
    finally:
        with _lock:
            stack.close()
