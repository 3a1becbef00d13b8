"""Calendars with one or two times a month, for pandas' dates and cftime's."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tensorts.series.time.calendars import Calendar, in_zone, wall_clock, whole
from tensorts.support.typing import Array

#: A rule gives a day of the month from the month's length and the weekday of its first day.
Rule = Callable[[int, int], float]

#: So many of the latest times vote on the rule.
VOTERS = 48


def _fixed(day: int, length: int, first: int) -> int:
    return min(day, length)


def _business(day: int, forward: bool, length: int, first: int) -> int:
    day = min(day, length)
    weekday = (first + day - 1) % 7
    return day if weekday < 5 else day + (7 - weekday if forward else 4 - weekday)


def _weekday(week: int, weekday: int, length: int, first: int) -> int:
    return range(1 + (weekday - first) % 7, length + 1, 7)[week]


def _middle(length: int, first: int) -> float:
    """Where climate files put a monthly mean."""
    return 1 + length / 2


def _rules(day: int, weekday: int) -> Iterator[Rule]:
    """The rules that times around `day` may follow, the simplest first."""
    yield from (partial(_fixed, 31), partial(_fixed, day))
    yield from (partial(_business, 31, False), partial(_business, 1, True))
    if 3 <= day <= 26:
        yield from (partial(_business, day, forward) for forward in (True, False))
    yield from (partial(_weekday, week, weekday) for week in (0, 1, 2, 3, -1))
    yield _middle


def _month_of(time: Any) -> tuple[int, int]:
    """The arguments of a rule."""
    cftime = hasattr(time, "dayofwk")
    weekday = time.dayofwk if cftime else time.day_of_week
    return time.daysinmonth if cftime else time.days_in_month, (weekday - time.day + 1) % 7


def _elect(times: Sequence[Any]) -> tuple[Rule, bool]:
    """The rule that most of `times` follow, and whether all do."""
    months, days = [_month_of(time) for time in times], np.array([time.day for time in times])
    weekdays = [(first + day - 1) % 7 for (_, first), day in zip(months, days)]
    rules = list(_rules(int(np.bincount(days).argmax()), int(np.bincount(weekdays).argmax())))
    votes = np.array([[int(rule(*month)) for month in months] for rule in rules]) == days
    best = int(votes.sum(axis=1).argmax())
    if votes[best].mean() < 0.5:
        return partial(_fixed, int(np.median(days))), False
    return rules[best], bool(votes[best].all())


@dataclass(frozen=True)
class Months(Calendar):
    """Every `step` months, a time for each of `rules`; the second falls from day `split` on."""

    step: int
    rules: tuple[Rule, ...]
    split: int = 32
    #: Whether the times that it was made from follow the rules without exception.
    strict: bool = True

    @classmethod
    def of(cls, index: Any, split: int = 32) -> "Months | None":
        late = np.asarray(index.day) >= split
        parts = [index] if split > 31 else [index[~late], index[late]]
        steps = [np.diff(np.asarray(part.year * 12 + part.month)) for part in parts]
        if not all(len(found) and found.min() > 0 for found in steps):
            return None
        rules, strict = zip(*(_elect(list(part[-VOTERS:])) for part in parts))
        return cls(1 if split <= 31 else int(np.gcd.reduce(steps[0])), rules, split, all(strict))

    def _slots(self, times: Any) -> Any:
        months = np.asarray(times.year) * 12 + np.asarray(times.month) - 1
        return months * len(self.rules) + (np.asarray(times.day) >= self.split)

    def positions(self, index: Any) -> Array | None:
        return whole(self._slots(index) / self.step)

    def after(self, origin: Any, steps: Sequence[int]) -> list[Any]:
        local, times = wall_clock(origin), []
        for n in steps:
            month, part = divmod(int(self._slots(local)) + n * self.step, len(self.rules))
            first = local.replace(year=month // 12, month=month % 12 + 1, day=1)
            if self.rules[part] is _middle:
                first = first.replace(hour=0) if self.strict and local.hour in (0, 12) else first
            times.append(first + datetime.timedelta(self.rules[part](*_month_of(first)) - 1))
        return in_zone(times, origin)


def twice_monthly(index: Any) -> Months | None:
    """Split the month in the widest stretch of days that `index` never uses."""
    days = np.unique(index.day)
    if len(days) < 2 or np.diff(days).max() < 5:
        return None
    widest = int(np.diff(days).argmax())
    return Months.of(index, int(days[widest] + days[widest + 1] + 1) // 2)
