"""Signs of life on long runs, in a terminal or a notebook."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from tensorts.support import checks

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


class _Counter:
    """Of a solver's iterations, whose number is not known beforehand."""

    def __init__(self, label: str) -> None:
        self.label, self.count, self.due = label, 0, time.monotonic() + DELAY
        self.bar: Any = None

    def tick(self) -> None:
        self.count += 1
        if self.bar is not None:
            self.bar.update()
        elif time.monotonic() >= self.due:
            from tqdm import tqdm

            self.bar = tqdm(desc=self.label, initial=self.count, unit=" iterations", leave=False)


_counter: ContextVar[_Counter | None] = ContextVar("counter", default=None)


@contextmanager
def counting(label: str | None) -> Iterator[None]:
    """Show the calls of `tick` under `label`, once they have gone on a while; None hides them."""
    counter = _Counter(label) if label is not None and _watched() else None
    token = _counter.set(counter)
    try:
        yield
    finally:
        _counter.reset(token)
        if counter and counter.bar is not None:
            counter.bar.close()


def is_counting() -> bool:
    """Whether this is a user's own fit, with its progress on show."""
    return _counter.get() is not None


def tick() -> None:
    """One iteration of any solver."""
    if (counter := _counter.get()) is not None:
        counter.tick()
