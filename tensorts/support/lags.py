"""The argument `lags`, which gives coefficients to chosen lags only."""

from collections.abc import Sequence
from typing import Any

from tensorts.support import checks
from tensorts.support.errors import InputError
from tensorts.support.typing import Dims

#: A longer lag is a mistake, and would take memory before the series' length is checked.
LONGEST = 10**6
#: The largest order that coefficients are drawn for.
LONGEST_DRAWN = 1000


class Default(int):
    """An order that the user did not give, and so cannot contradict `lags`."""


def check_order(value: Any, name: str, minimum: int = 1, maximum: int = LONGEST) -> int:
    if (order := checks.count(value, name, minimum)) > maximum:
        raise InputError(f"{name} is a number of lags, and must be at most {maximum}; got {order}")
    return order


def check_lags(lags: Any, order: Any, name: str = "P", r_compat: bool = False) -> Dims:
    """The lags as listed; `order` is the argument `name`."""
    listed = checks.counts(lags, "lags", minimum=1)
    if not listed or len(set(listed)) < len(listed) or max(listed) > LONGEST:
        raise InputError(f"lags must list one or more distinct lags up to {LONGEST}, got {listed}")
    if not isinstance(order, Default) and checks.count(order, name) != max(listed):
        raise InputError(
            f"{name}={order} disagrees with lags={listed}, whose largest is {max(listed)}; "
            f"leave {name} out"
        )
    if r_compat:
        raise InputError("lags cannot be used with r_compat=True: R has no such argument")
    return listed


def spread(lags: Sequence[int], counts: Sequence[int]) -> Dims:
    """One count for every lag up to the largest, and zero where it is not listed."""
    given = dict(zip(lags, counts, strict=True))
    return tuple(given.get(lag, 0) for lag in range(1, max(lags) + 1))


def lag_text(lags: Sequence[int]) -> str:
    """The order or, where some are left out, the rising `lags`."""
    if len(lags) == lags[-1]:
        return str(len(lags))
    return f"lag{'s' * (len(lags) > 1)} {', '.join(map(str, lags))}"


def seasonal_lag(lengths: Sequence[float]) -> int:
    """Of several seasons, the longest that is a whole number; 52.18 weeks alone become 52."""
    return round(max(lengths, key=lambda length: (length == round(length), length)))
