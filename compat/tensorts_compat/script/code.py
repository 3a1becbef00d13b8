"""The text of a ported script. What comes from R enters it as a `repr` or as a comment."""

import textwrap

from tensorts_compat.comparison import RTOL
from tensorts_compat.defects import REASONS
from tensorts_compat.report import WARM
from tensorts_compat.script import arguments
from tensorts_compat.script.arguments import one_line
from tensorts_compat.script.report import ComparedCall

HEAD = '''\
"""The calls that an R script makes to tensorTS, in Python. It runs without R.

The R code between the calls is not translated: what it computed is loaded from files. Each result
is checked against R's. Plots are made but not shown; for that, call matplotlib.pyplot.show().
"""

{imports}

import tensorts as ts
from tensorts_compat import compare_results

DATA = Path(__file__).parent / {folder!r}
differing = []


def load(name):
    return ts.read_rds(DATA / f"{{name}}.rds")


def check(result, name, line):
    report = compare_results(result, load(f"from_r/{{name}}"){rtol})
    print(f"line {{line}}:", "agrees with R" if report.ok else f"DIFFERS from R\\n{{report}}")
    if not report.ok:
        differing.append(line)
'''


TAIL = """
if differing:
    sys.exit(f"{len(differing)} result(s) differ from R's")
"""


WIDTH = 100


def comment(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), WIDTH, initial_indent="# ", subsequent_indent="#   ")


def call_code(prefix: str, function: str, code: dict[str, str]) -> list[str]:
    known, parts = list(arguments.parameters(function)), []
    for name in sorted(code, key=lambda name: [*known, name].index(name)):
        keyword = f"{name}={code[name]}" if name in known else f"**{{{name!r}: {code[name]}}}"
        parts.append(code[name] if name == known[0] else keyword)
    if len(line := f"{prefix}ts.{function}({', '.join(parts)})") <= WIDTH:
        return [line]
    indent = prefix[: len(prefix) - len(prefix.lstrip())]
    return [f"{prefix}ts.{function}(", *(f"{indent}    {part}," for part in parts), f"{indent})"]


def why_compatible(call: ComparedCall, explained: set[int]) -> str:
    """`explained` are the defects that earlier comments have described."""
    if call.defects and explained.issuperset(call.defects):
        return f"r_compat=True keeps {call.verdict}, as above."
    if call.defects:
        reasons = "; ".join(REASONS[number] for number in call.defects)
        return f"r_compat=True keeps {call.verdict}, which the default corrects: {reasons}."
    if call.verdict == WARM:
        return "r_compat=True starts each window afresh, as R does. The default is quicker."
    return "r_compat=True follows R's steps exactly."


def script_text(lines: list[str], folder: str, rtol: float) -> str:
    """The statements in `lines`, with the imports that they need and their checks."""
    code = "\n".join(line for line in lines if not line.startswith("#"))
    imports = ["import contextlib"] if "contextlib." in code else []
    imports += ["import sys", "from pathlib import Path"]
    imports += ["", "import numpy as np"] if "np.asarray(" in code else []
    bound = "" if rtol == RTOL else f", rtol={rtol!r}"
    head = HEAD.format(imports="\n".join(imports), folder=folder, rtol=bound)
    return "\n".join([head, *lines, TAIL])
