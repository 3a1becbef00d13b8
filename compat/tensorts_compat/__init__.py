"""Run R's tensorTS beside tensorts. R starts on first use, through rpy2."""

from tensorts_compat import r
from tensorts_compat.comparison import compare, compare_results
from tensorts_compat.convert import from_r, to_r
from tensorts_compat.report import Report
from tensorts_compat.session import RError, RUnavailableError, versions

__all__ = [
    "RError",
    "RUnavailableError",
    "Report",
    "compare",
    "compare_results",
    "from_r",
    "r",
    "to_r",
    "versions",
]
