"""Writing an R script, and running its port."""

import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT


def write(name, code):
    Path(name).write_text(code, encoding="utf-8")
    return Path(name).absolute()


def run_port(report):
    """Where R cannot be found."""
    paths = {"PATH": "", "R_HOME": os.devnull, "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'compat'}"}
    settings = os.environ | paths | {"MPLBACKEND": "Agg"}
    return subprocess.run(
        [sys.executable, report.ported], capture_output=True, text=True, env=settings
    )


def ported(report):
    """The statements of the port, without its checks and comments."""
    lines = report.ported.read_text().partition("\n# Line ")[2].splitlines()[1:-3]
    return [line for line in lines if line and not line.startswith(("#", "check("))]
