"""The forms in which files write times as text."""

import datetime
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tensorts.series.time import timeindex
from tensorts.series.time.formats import AmbiguousTimes, dates_in_format
from tensorts.series.time.spelling import MONTH_NAME, MONTHS, simplified
from tensorts.support.errors import InputError

_YEAR, _NAME, _GAP = r"(?P<year>\d{4})", rf"(?P<name>{MONTH_NAME})", r"[-/ :.,_]*"
_DAY, _MONTH, _ISO = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"\d{4}-\d\d-\d\d"
_SHORT, _QUARTER, _FISCAL = r"(?P<short>\d\d)", r"(?P<quarter>[1-4])", rf"(?:FY{_GAP})?"
_CLOCK = r"[ T:,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?(?:\+00:00)?$"
#: One reading of ambiguous dates is chosen if it fills this share of its calendar, and each other
#: less than half as much.
REGULAR = 0.7


class UnreadableTimes(InputError):
    """Labels that are neither numbers nor dates in a known form."""


def _numbers(text: Any, parts: Any) -> Any:
    import pandas as pd

    return pd.Index(pd.to_numeric(text.to_numpy(object)))


def _years(text: Any, parts: Any) -> Any:
    import pandas as pd

    if "short" in parts:
        return dates_in_format(pd.Index(parts["short"]), "%y").year.astype(np.int64)
    return pd.Index(parts["year"].astype(np.int64))


def _split_years(text: Any, parts: Any) -> Any:
    """2019/20 goes by its first year. None if these are months, as 2011-12 alone is."""
    years, following = _years(text, parts), parts["next"].astype(int).to_numpy()
    month = len(text) == 1 and following[0] <= 12 and not text[0].upper().startswith("FY")
    return None if month or ((following - years) % 100 != 1).any() else years


def _quarters(text: Any, parts: Any) -> Any:
    import pandas as pd

    quarters = zip(_years(text, parts), parts["quarter"])
    return pd.PeriodIndex([f"{year}Q{quarter}" for year, quarter in quarters], freq="Q")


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
        f"time is ambiguous: {text[0]!r} may hold a year or a day; "
        "give as_series a time_format, such as '%b-%y'"
    )


def _fill(dates: Any) -> float:
    """The share of the times on their calendar that `dates` has."""
    dates = dates.dropna().unique().sort_values()
    calendar = timeindex.calendar_of(dates)
    positions = calendar.positions(dates) if calendar else None
    return 0.0 if positions is None else len(dates) / (positions[-1] + 1)


def _most_regular(readings: list[Any]) -> int | None:
    """The one reading that makes a calendar, if there is just one."""
    fills = np.array([0.0 if each.hasnans else _fill(each) for each in readings])
    *_, second, best = np.sort(fills)
    clear = best >= REGULAR and (second < best / 2 or second < best == 1) and len(readings[0]) > 3
    return int(fills.argmax()) if clear else None


def _named_month(text: Any, parts: Any) -> Any:
    """01-Jan-20 has its year last, unless only the other order makes dates, or a calendar."""
    import pandas as pd

    plain = pd.Index(parts["day"] + "-" + parts["name"].str[:3] + "-" + parts["short"])
    formats = ["%d-%b-%y", "%y-%b-%d"]
    readings = [pd.to_datetime(plain, format=form, errors="coerce") for form in formats]
    swapped = readings[0].hasnans or (_most_regular(readings) and _fill(readings[0]) < REGULAR / 2)
    return dates_in_format(plain, formats[bool(swapped and not readings[1].hasnans)])


def _day_or_month_first(text: Any, parts: Any) -> Any:
    """Accept 01/02/2024 only where a single reading makes dates, or a regular calendar."""
    import pandas as pd

    if parts["clock"].fillna("").str.count(":").nunique() > 1:
        return None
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
    if (regular := _most_regular(readings)) is not None:
        return dates_in_format(text, formats[regular])
    (one, first), (other, second), *_ = (
        p for p, n in zip(zip(formats, readings), failures) if not n
    )
    raise AmbiguousTimes(
        f"time is ambiguous: {text[np.argmax(first != second)]!r} may have the day or the month "
        f"first; give as_series time_format={one!r} or {other!r}",
        [reading for reading in readings if not reading.hasnans],
    )


#: Each pattern with its reader, which gets the text and a table of the pattern's groups, and may
#: decline with None.
FORMS: list[tuple[str, Callable[[Any, Any], Any]]] = [
    (r"(?P<number>-?\d{1,18}(?:\.\d+)?)", _numbers),
    (rf"(?:FY|CY|YR|Y|X|Year){_GAP}(?=1[89]|2[01]){_YEAR}", _years),
    (rf"{_YEAR}{_GAP}(?:FY|年)", _years),
    (rf"FY{_GAP}{_SHORT}", _years),
    (rf"{_FISCAL}{_YEAR} ?[-/] ?(?P<next>(?:\d\d)?\d\d)", _split_years),
    (rf"FY{_GAP}{_SHORT}[-/](?P<next>\d\d)", _split_years),
    *(
        (form, _quarters)
        for year in (_FISCAL + _YEAR, _FISCAL + _SHORT)
        for form in (
            rf"{year}{_GAP}Q{_QUARTER}",
            rf"Q{_QUARTER}(?!\d{{1,3}}$){_GAP}{year}",
            rf"{_QUARTER} ?Q{_GAP}{year}",
        )
    ),
    (r"\d{4}(?P<mark>[-/])\d\d?(?:(?P=mark)\d\d?(?:[ T].*)?)?", _iso),
    (rf"{_YEAR}\.{_MONTH}\.{_DAY}", _dates),
    (rf"{_YEAR}{_GAP}M{_MONTH}", _dates),
    (rf"{_MONTH}[-/]{_YEAR}", _dates),
    (rf"{_YEAR}{_GAP}[HS](?P<half>[12])", _dates),
    (rf"[HS](?P<half>[12]){_GAP}{_YEAR}", _dates),
    (rf"M{_MONTH}[-/ ]{_YEAR}", _dates),
    (rf"{_YEAR}{_GAP}{_NAME}\.?", _dates),
    (rf"{_NAME}{_GAP}{_YEAR}", _dates),
    (rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}", _dates),
    (rf"{_NAME}{_GAP}{_DAY}[-/ .,]+{_YEAR}", _dates),
    (rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}", _dates),
    (rf"{_YEAR}{_GAP}W(?P<week>\d\d?)", _weeks),
    (rf"W(?P<week>\d\d?)[-/ ,]+{_YEAR}", _weeks),
    (rf"{_YEAR}-W(?P<week>\d\d)-(?P<day>[1-7])", _weeks),
    (rf"(?P<first>{_ISO}) ?/ ?(?P<last>{_ISO})", _spans),
    (rf"{_NAME}{_GAP}{_SHORT}", _short_years),
    (rf"{_SHORT}{_GAP}{_NAME}", _short_years),
    (rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}", _named_month),
    (rf"{_NAME}{_GAP}{_DAY}[-/ .,]+{_SHORT}", _named_month),
    (
        r"\d\d?(?P<mark>[-/.])\d\d?(?P=mark)(?P<year>\d{4}|\d\d)"
        r"(?P<clock> \d\d?:\d\d(?::\d\d)?(?: [AP]M)?)?",
        _day_or_month_first,
    ),
]


def _matches(pattern: str, item: str) -> bool:
    return re.fullmatch(pattern, item, re.IGNORECASE) is not None


def _without_clock(item: str) -> str:
    return re.sub(_CLOCK, "", item, flags=re.IGNORECASE)


def is_dated(item: Any) -> bool:
    """Whether this is text in the form of a date, and not of a bare number."""
    if not isinstance(item, str) or not re.search(r"\d\d", item):
        return False
    spellings = (item := simplified(item)), _without_clock(item)
    return any(_matches(form, each) for each in spellings for form, _ in FORMS[1:])


def _seconds(item: str) -> float:
    if not (clock := re.search(_CLOCK, item, re.IGNORECASE)):
        return 0.0
    hour = int(clock[1]) % 12 + 12 * (clock[4].upper() == "PM") if clock[4] else int(clock[1])
    return 3600 * hour + 60 * int(clock[2]) + float(clock[3] or 0)


def _with_clocks(text: Any) -> Any:
    """Dates in any form with a time of day, which spreadsheets leave out at midnight."""
    import pandas as pd

    codes, days = text.map(_without_clock).factorize()
    dates = from_text(days)
    if dates.dtype.kind != "M":
        return None
    return dates[codes] + pd.to_timedelta(list(map(_seconds, text)), unit="s")


def from_text(given: Any) -> Any:
    """The times that an Index of distinct strings stands for."""
    text = given.map(simplified).astype(object)
    for pattern, read in FORMS:
        if all(_matches(pattern, item) for item in text):
            parts = text.str.extract(f"^(?:{pattern})$", re.IGNORECASE, expand=True)
            if (times := read(text, parts)) is not None:
                return times.rename(None)
    clocked = all(map(is_dated, text)) and any(_without_clock(item) != item for item in text)
    if clocked and (times := _with_clocks(text)) is not None:
        return times
    known = np.array([[_matches(pattern, item) for item in text] for pattern, _ in FORMS])
    known[known.all(axis=1)] = False  # Its reader has declined.
    usual = known[known.sum(axis=1).argmax()]
    like = f"unlike {given[usual][0]!r}" if usual.any() else "no number or date in a known form"
    raise (InputError if usual.any() and any(map(is_dated, text)) else UnreadableTimes)(
        f"time has the value {given[~usual][0]!r}, which is {like}; "
        "correct it, or give as_series a time_format, such as '%d %b %Y'"
    )
