"""What columns and dimensions of times are called."""

import re
from collections.abc import Sequence
from typing import Any

#: Names that mean time, and names that mean it only beyond the length of their cycle.
STAMP_NAMES = ("time", "date", "datetime", "timestamp", "yearmonth", "yyyymm", "yyyymmdd", "ds")
TIME_NAMES = (
    *STAMP_NAMES,
    "period",
    "timeperiod",
    "year",
    "fiscalyear",
    "timeidx",
    "timestep",
    "t",
    "ts",
)
CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 366, "hour": 168}
#: What pandas calls an index that it has saved as a column.
SAVED = ("", "index", "unnamed0")


def plain(name: Any) -> str:
    """A name without its case, its punctuation, a byte-order mark or a plural."""
    bare = re.sub(r"[\W_]", "", str(name).lower().replace("ï»¿", ""))
    return bare.removesuffix("s") if len(bare) > 2 else bare


def named(names: Sequence[Any], wanted: str) -> Any:
    """`wanted`, or the one of `names` that is it but for case and spaces; otherwise None."""
    alike = [name for name in names if re.sub(r"[^a-z0-9]", "", str(name).lower()) == wanted]
    return wanted if wanted in alike else alike[0] if len(alike) == 1 else None


def is_time_name(name: Any) -> bool:
    return plain(name) in (*TIME_NAMES, *CYCLES)


def mentions_time(name: Any) -> bool:
    """Whether it begins or ends with a word for time, as "Week ending" and "order_date" do."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())
    return any(word in (*STAMP_NAMES, "period", "year", *CYCLES) for word in words[:1] + words[-1:])
