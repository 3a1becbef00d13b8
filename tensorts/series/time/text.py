"""The forms in which files write times as text."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.series.time.formats import AmbiguousTimes, dates_in_format
from tensorts.support.errors import InputError

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_YEAR, _NAME, _GAP = r"(?P<year>\d{4})", rf"(?P<name>{MONTH_NAME})", r"[-/ :.,_]*"
_DAY, _MONTH, _ISO = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"\d{4}-\d\d-\d\d"


class UnreadableTimes(InputError):
    """Labels that are neither numbers nor dates in a known form."""


def _numbers(text: Any, parts: Any) -> Any:
    import pandas as pd

    return pd.Index(pd.to_numeric(text.to_numpy(object)))


def _quarters(text: Any, parts: Any) -> Any:
    import pandas as pd

    return pd.PeriodIndex(parts["year"] + "Q" + parts["quarter"], freq="Q")


def _dates(text: Any, parts: Any) -> Any:
    if "name" in parts:
        parts["month"] = parts["name"].map(lambda name: MONTHS.index(name[:3].lower()) + 1)
    if "half" in parts:
        parts["month"] = 6 * parts["half"].astype(int) - 5
    fields = zip(parts["year"], parts["month"], parts.get("day", [1] * len(text)))
    return _each(text, datetime.datetime, fields)


def _each(text: Any, make: Callable[..., datetime.datetime], fields: Any) -> Any:
    import pandas as pd

    dates = []
    for item, numbers in zip(text, fields):
        try:
            dates.append(make(*map(int, numbers)))
        except ValueError:
            raise InputError(f"time has the value {item!r}, which is no date") from None
    return pd.DatetimeIndex(dates)


def _weeks(text: Any, parts: Any) -> Any:
    fields = zip(parts["year"], parts["week"], parts.get("day", [1] * len(text)))
    days = _each(text, datetime.datetime.fromisocalendar, fields)
    return days if "day" in parts else days.to_period("W")


def _spans(text: Any, parts: Any) -> Any:
    """Weeks as pandas prints them; other spans go by their first day."""
    import pandas as pd

    first, last = (dates_in_format(pd.Index(parts[key]), "ISO8601") for key in ("first", "last"))
    if ((last - first).days == 6).all() and last.day_of_week.nunique() == 1:
        return last.to_period(pd.offsets.Week(weekday=last[0].day_of_week))
    return first


def _iso(text: Any, parts: Any) -> Any:
    return dates_in_format(text.str.upper(), "ISO8601")


def _short_years(text: Any, parts: Any) -> Any:
    """Accept Jul-63 where it gives an unbroken run of months: then 63 is no day of July."""
    import pandas as pd

    if parts["name"].nunique() > 1:
        months = pd.Index(parts["name"].str[:3] + "-" + parts["short"])
        dates = dates_in_format(months, "%b-%y")
        in_order = dates.unique().sort_values()
        if len(dates) > 2 and timeindex.first_gap(in_order) is None:
            return dates
    raise UnreadableTimes(
        f"time is ambiguous: {text[0]!r} may end in a year or a day; "
        "give as_series a time_format, such as '%b-%y'"
    )


def _day_or_month_first(text: Any, parts: Any) -> Any:
    """Accept 31/01/2024 or 01/31/2024 only where the column allows a single reading."""
    import pandas as pd

    mark, clock = parts["mark"].iloc[0], parts["clock"].fillna("").iloc[0].upper()
    tail = "%Y" if len(parts["year"].iloc[0]) == 4 else "%y"
    if clock:
        hours = ("%I" if "M" in clock else "%H") + ":%M" + ":%S" * (clock.count(":") - 1)
        tail += f" {hours}{' %p' if 'M' in clock else ''}"
    formats = [f"%d{mark}%m{mark}{tail}", f"%m{mark}%d{mark}{tail}"]
    first, second = (pd.to_datetime(text, format=form, errors="coerce") for form in formats)
    if "%y" in tail:
        formats.append(f"%y{mark}%m{mark}%d{tail[2:]}")
        readings = [first, second, pd.to_datetime(text, format=formats[2], errors="coerce")]
    else:
        readings = [first] if first.equals(second) else [first, second]
    failures = [reading.isna().sum() for reading in readings]
    if failures.count(0) < 2:
        return dates_in_format(text, formats[int(np.argmin(failures))])
    (one, first), (other, second), *_ = (
        p for p, n in zip(zip(formats, readings), failures) if not n
    )
    raise AmbiguousTimes(
        f"time is ambiguous: {text[np.argmax(first != second)]!r} may have the day or the month "
        f"first; give as_series time_format={one!r} or {other!r}",
        [reading for reading in readings if not reading.hasnans],
    )


#: Each pattern with its reader, which gets the text and a table of the pattern's groups.
FORMS: list[tuple[str, Callable[[Any, Any], Any]]] = [
    (r"(?P<number>-?\d{1,18}(?:\.\d+)?)", _numbers),
    (rf"{_YEAR}{_GAP}Q(?P<quarter>[1-4])", _quarters),
    (rf"Q(?P<quarter>[1-4]){_GAP}{_YEAR}", _quarters),
    (rf"(?P<quarter>[1-4])Q{_GAP}{_YEAR}", _quarters),
    (r"\d{4}(?P<mark>[-/])\d\d?(?:(?P=mark)\d\d?(?:[ T].*)?)?", _iso),
    (rf"{_YEAR}\.{_MONTH}\.{_DAY}", _dates),
    (rf"{_YEAR}{_GAP}M{_MONTH}", _dates),
    (rf"{_MONTH}[-/]{_YEAR}", _dates),
    (rf"{_YEAR}{_GAP}[HS](?P<half>[12])", _dates),
    (rf"{_YEAR}{_GAP}{_NAME}\.?", _dates),
    (rf"{_NAME}{_GAP}{_YEAR}", _dates),
    (rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}", _dates),
    (rf"{_NAME}{_GAP}{_DAY}[-/ .,]+{_YEAR}", _dates),
    (rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}", _dates),
    (rf"{_YEAR}{_GAP}W(?P<week>\d\d?)", _weeks),
    (rf"{_YEAR}-W(?P<week>\d\d)-(?P<day>[1-7])", _weeks),
    (rf"(?P<first>{_ISO}) ?/ ?(?P<last>{_ISO})", _spans),
    (rf"{_NAME}{_GAP}(?P<short>\d\d)", _short_years),
    (
        r"\d\d?(?P<mark>[-/.])\d\d?(?P=mark)(?P<year>\d{4}|\d\d)"
        r"(?P<clock> \d\d?:\d\d(?::\d\d)?(?: [AP]M)?)?",
        _day_or_month_first,
    ),
]


def _matches(pattern: str, item: str) -> bool:
    return re.fullmatch(pattern, item, re.IGNORECASE) is not None


def is_dated(item: Any) -> bool:
    """Whether this is text in the form of a date, and not of a bare number."""
    return isinstance(item, str) and any(_matches(form, item.strip()) for form, _ in FORMS[1:])


def from_text(text: Any) -> Any:
    """The times that an Index of distinct strings stands for."""
    for pattern, read in FORMS:
        if all(_matches(pattern, item) for item in text):
            parts = text.str.extract(f"^(?:{pattern})$", re.IGNORECASE, expand=True)
            return read(text, parts).rename(None)
    known = np.array([[_matches(pattern, item) for item in text] for pattern, _ in FORMS])
    usual = known[known.sum(axis=1).argmax()]
    like = f"unlike {text[usual][0]!r}" if usual.any() else "no number or date in a known form"
    raise (InputError if any(map(is_dated, text)) else UnreadableTimes)(
        f"time has the value {text[~usual][0]!r}, which is {like}; "
        "correct it, or give as_series a time_format, such as '%d %b %Y'"
    )
