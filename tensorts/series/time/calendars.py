"""The rules by which times follow one another."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.support.typing import Array


class Calendar(ABC):
    @abstractmethod
    def positions(self, index: Any) -> Array | None:
        """How many steps each time lies after the first; None if one is off the calendar."""

    @abstractmethod
    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        """The times that lie `steps` after `origin`."""


def whole(counts: Any, slack: float = 1e-6) -> Array | None:
    """`counts` as distinct whole numbers from 0, if that is what they are."""
    counts = np.asarray(counts - counts[0], dtype=np.float64)
    rounded = np.rint(counts)
    exact = np.abs(counts - rounded).max() <= slack and (np.diff(rounded) > 0).all()
    return rounded.astype(np.int64) if exact and rounded[-1] < 2**53 else None


def wall_clock(times: Any) -> Any:
    """An index or one time, as a local clock shows it."""
    return times if getattr(times, "tz", None) is None else times.tz_localize(None)


def in_zone(times: list[Any], origin: Any) -> list[Any]:
    if (zone := getattr(origin, "tz", None)) is None:
        return times
    return [time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward") for time in times]


@dataclass(frozen=True)
class Even(Calendar):
    """Numbers or instants a fixed distance apart."""

    step: Any

    def positions(self, index: Any) -> Array | None:
        return whole((index - index[0]) / self.step)

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        return [origin + self.step * n for n in steps]


class EvenOnClock(Even):
    """The same local times, whatever daylight saving does."""

    def positions(self, index: Any) -> Array | None:
        return super().positions(wall_clock(index))

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        return in_zone(super().after(wall_clock(origin), steps), origin)


class Periods(Even):
    def positions(self, index: Any) -> Array | None:
        return whole(index.asi8 / (self.step * index.freq.n))


class Offset(Even):
    """The frequency that a pandas index declares, holidays included."""

    def positions(self, index: Any) -> Array | None:
        import pandas as pd

        if index.freq == self.step:
            return np.arange(len(index))
        if isinstance(self.step, pd.offsets.Tick | pd.offsets.Day):
            return (
                Even(pd.Timedelta(self.step.nanos)).positions(index) if index.tz is None else None
            )
        found = pd.date_range(index[0], index[-1], freq=self.step).get_indexer(index)
        return None if (found < 0).any() else found


@dataclass(frozen=True)
class Fractions(Calendar):
    """Years with `per_year` parts, as R's ``time`` gives them, perhaps rounded."""

    per_year: int

    def positions(self, index: Any) -> Array | None:
        parts = index.to_numpy(np.float64) * self.per_year
        rounded = np.abs(parts - np.rint(parts)).max() < 0.1
        return whole(np.rint(parts)) if rounded else None

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        return [(round(origin * self.per_year) + n) / self.per_year for n in steps]


def days_of(index: Any) -> Any:
    return wall_clock(index).to_numpy().astype("datetime64[D]")


@dataclass(frozen=True)
class Weekdays(Calendar):
    """One time on each day of the working week; `mask` starts on Monday."""

    mask: tuple[bool, ...]

    def positions(self, index: Any) -> Array | None:
        days = days_of(index)
        if not np.is_busday(days, self.mask).all():
            return None
        return whole(np.busday_count(days[0], days, self.mask))

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        local = wall_clock(origin)
        day = local.to_datetime64().astype("datetime64[D]")
        shifts = np.busday_offset(day, steps, weekmask=self.mask) - day
        return in_zone([local + shift for shift in shifts], origin)


@dataclass(frozen=True)
class Weeks(Calendar):
    """One time a week, on `weekday` unless a holiday moved it."""

    weekday: int

    def _moved(self, weekday: Any) -> Any:
        return (weekday - self.weekday + 3) % 7 - 3

    def positions(self, index: Any) -> Array | None:
        moved = self._moved(np.asarray(index.day_of_week))
        return whole((days_of(index).astype(np.int64) - moved) / 7)

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        shifts = [7 * n - self._moved(origin.day_of_week) for n in steps]
        return in_zone([wall_clock(origin) + np.timedelta64(n, "D") for n in shifts], origin)
