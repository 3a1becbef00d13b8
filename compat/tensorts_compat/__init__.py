"""Run R's tensorTS beside tensorts. R starts on first use."""

from tensorts_compat import r
from tensorts_compat.comparison import compare, compare_results
from tensorts_compat.convert import from_r, to_r
from tensorts_compat.report import Report
from tensorts_compat.script.compare import compare_script
from tensorts_compat.script.report import ScriptReport
from tensorts_compat.session import RError, RUnavailableError, versions

__all__ = [
    "RError",
    "RUnavailableError",
    "Report",
    "ScriptReport",
    "compare",
    "compare_results",
    "compare_script",
    "from_r",
    "r",
    "to_r",
    "versions",
]
