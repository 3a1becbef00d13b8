"""The outcome of comparing a whole script."""

import math
import os
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tensorts_compat.defects import REASONS
from tensorts_compat.report import DIFFERS, Report
from tensorts_compat.script.arguments import one_line
from tensorts_compat.script.recording import ScriptError

if TYPE_CHECKING:
    from pandas import DataFrame

PLOT, BOTH_REFUSE, ONLY_PYTHON, NOT_MADE = "plot", "both refuse", "only Python runs", "not made"
REFUSED, UNCOMPARED = "PYTHON REFUSES", "NOT COMPARED"
#: The verdicts that make a report not ok.
FAILING = (DIFFERS, REFUSED, UNCOMPARED)
#: A printed call is cut to this many characters.
CALL_WIDTH = 60


@dataclass(frozen=True)
class ComparedCall:
    """One call of a script; `ScriptReport` describes the attributes."""

    file: str
    line: int | None
    function: str
    call: str
    verdict: str
    r_seconds: float
    python_seconds: float = math.nan
    note: str = ""
    report: Report | None = None

    @property
    def ok(self) -> bool:
        return self.verdict not in FAILING

    @property
    def difference(self) -> float:
        return max(row.difference for row in self.report.rows) if self.report else math.nan

    @property
    def defects(self) -> tuple[int, ...]:
        return self.report.defects if self.report else ()


def place(script: str, file: str, line: int | None) -> str:
    """A line, led by the name of its file unless that is the script."""
    prefix = "" if file == script else f"{one_line(os.path.basename(file))}:"
    return f"{prefix}{line or '?'}"


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def _cut(text: str) -> str:
    return text if len(text) <= CALL_WIDTH else text[: CALL_WIDTH - 4] + "...)"


@dataclass(frozen=True, repr=False)
class ScriptReport:
    """What `compare_script` found. It prints one line for each call.

    Attributes
    ----------
    ok : bool
        Whether the script ran to its end, called tensorTS, and left no difference unexplained.
    calls : list
        In order. Each has its ``file`` and ``line``; our name for its ``function``; the ``call``
        as text; the largest relative ``difference`` in any field; a ``verdict``; ``ok``; the
        numbers of R's ``defects``; ``python_seconds`` and ``r_seconds``; a ``note`` with any
        error or warning; and a `Report` of each field as ``report``.
    error : object or None
        If the script stopped, R's ``message``, with its ``file`` and ``line``.
    output : str
        What the script printed.
    ported : pathlib.Path or None
        The Python script that was written.
    """

    script: str
    calls: list[ComparedCall]
    error: ScriptError | None
    output: str
    ported: Path | None = None

    @property
    def ok(self) -> bool:
        return self.error is None and bool(self.calls) and all(call.ok for call in self.calls)

    def to_frame(self) -> "DataFrame":
        """One row for each call."""
        import pandas as pd

        columns = ["file", "line", "function", "call", "difference", "verdict", "ok", "defects"]
        columns += ["python_seconds", "r_seconds", "note"]
        rows = [[getattr(call, name) for name in columns] for call in self.calls]
        return pd.DataFrame(rows, columns=columns)

    def _table(self) -> Iterator[str]:
        rows = [("line", "call", "difference", "verdict", "Python s", "R s")]
        for call in self.calls:
            where, gap = place(self.script, call.file, call.line), _number(call.difference, ".0e")
            times = _number(call.python_seconds, ".3f"), _number(call.r_seconds, ".3f")
            rows.append((where, _cut(call.call), gap, call.verdict, *times))
        widths = [max(map(len, column)) for column in zip(*rows)]
        for row in rows:
            yield "  ".join(f"{x:{side}{n}}" for x, side, n in zip(row, "><><>>", widths))

    def _notes(self) -> Iterator[str]:
        numbers = sorted({number for call in self.calls for number in call.defects})
        rows = [row for call in self.calls if call.report for row in call.report.rows]
        for number in numbers:
            fields = ", ".join(dict.fromkeys(row.field for row in rows if number in row.defects))
            yield f"defect {number}, in {fields}: {REASONS[number]}"
        noted = ((place(self.script, c.file, c.line), c.note) for c in self.calls if c.note)
        yield from (f"line {where}: {note}" for where, note in dict.fromkeys(noted))
        if error := self.error:
            where = place(self.script, error.file, error.line)
            yield f"The script stopped at line {where}: {one_line(error.message)}"
        elif not self.calls:
            yield "The script made no call to tensorTS."
        if self.ported:
            yield f"Ported to {self.ported}"

    def __repr__(self) -> str:
        count, failed = len(self.calls), sum(not call.ok for call in self.calls)
        title = f"{os.path.basename(self.script)}: {'ok' if self.ok else 'NOT ok'}; {count} call(s)"
        lines = [title + (f", of which {failed} failed" if failed else "")]
        lines += self._table() if self.calls else []
        lines += [
            textwrap.fill(note, 110, subsequent_indent="  ", break_on_hyphens=False)
            for note in self._notes()
        ]
        return "\n".join(lines)
