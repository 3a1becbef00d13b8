"""``python -m tensorts_compat analysis.R``."""

import argparse
import sys
from collections.abc import Sequence

from tensorts.support.errors import InputError
from tensorts_compat.comparison import RTOL
from tensorts_compat.script.compare import compare_script
from tensorts_compat.session import RUnavailableError


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tensorts_compat",
        description="Run an R script, with your rights, and compare each of its calls to tensorTS "
        "with the same call in Python.",
        epilog="The exit status is 0 if the report is ok, 1 if it is not, and 2 if there is none.",
    )
    parser.add_argument("script", help="the R script")
    parser.add_argument(
        "args", nargs="*", help="its arguments; put -- before any that begin with -"
    )
    parser.add_argument("--port", metavar="DIR", help="also write it there as a Python script")
    parser.add_argument("--cwd", metavar="DIR", help="run it there, not in the current folder")
    parser.add_argument(
        "--rtol", type=float, default=RTOL, help="the bound on relative differences"
    )
    given = parser.parse_intermixed_args(argv)
    try:
        report = compare_script(
            given.script, port=given.port, args=given.args, cwd=given.cwd, rtol=given.rtol
        )
    except (InputError, OSError, RUnavailableError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    print(report)
    return 0 if report.ok else 1


if __name__ == "__main__":
    sys.exit(main())
