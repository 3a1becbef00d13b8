"""Repeat the recorded calls in Python, each on R's own arguments, and judge them."""

import contextlib
import io
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import tensorts
from tensorts.fits.fit import Fit
from tensorts.support.errors import InputError, collected_warnings
from tensorts.support.random import seeded_stream
from tensorts_compat.calls import Call
from tensorts_compat.comparison import judge
from tensorts_compat.report import DIFFERS
from tensorts_compat.script import report
from tensorts_compat.script.arguments import call_text, one_line, python_name, python_value
from tensorts_compat.script.recording import Key, Record, Recording
from tensorts_compat.script.report import ComparedCall


@contextlib.contextmanager
def quietly() -> Iterator[list[Warning]]:
    """With nothing printed or drawn, and our warnings collected."""
    from matplotlib import pyplot

    figures = set(pyplot.get_fignums())
    with (
        collected_warnings() as caught,
        np.errstate(all="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        pyplot.ioff(),
    ):
        try:
            yield caught
        finally:
            for number in set(pyplot.get_fignums()) - figures:
                pyplot.close(number)


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


class Replay:
    def __init__(self, recording: Recording, rtol: float) -> None:
        self.recording, self.rtol = recording, rtol
        #: The solver's settings in the call that made each fit, which R does not keep in it.
        self.settings: dict[Key | None, dict[str, Any]] = {}
        if recording.records:
            with quietly():  # So that no call's time includes an import.
                tensorts.tenAR_est(tensorts.rnorm((30, 2, 2, 2), seed=1), niter=1, seed=1)

    def values(self, record: Record) -> dict[str, Any]:
        """The arguments, by R's names."""
        load = self.recording.load
        return {n: python_value(record.name, n, load(key)) for n, key in record.arguments.items()}

    def _call(self, record: Record, values: dict[str, Any]) -> Call:
        arguments = {python_name(name): value for name, value in values.items()}
        if isinstance(fit := arguments.get("object"), Fit):
            settings = self.settings.get(record.arguments["object"], {})
            fit.model = replace(
                fit.model, **{k: v for k, v in settings.items() if hasattr(fit.model, k)}
            )
            arguments |= {"r_compat": False, "progress": False}
        state = record.state and self.recording.load(record.state)
        return replace(Call.bind(record.name, **arguments), state=state)

    def _after_failure(self, record: Record, values: dict[str, Any], cause: str) -> dict[str, Any]:
        """Where R fails we may well have an answer, so neither outcome is a mismatch."""
        started, note = time.perf_counter(), f"R: {cause}"
        try:
            getattr(tensorts, record.name)(**{python_name(n): v for n, v in values.items()})
            verdict = report.ONLY_PYTHON
        except Exception as error:
            verdict, note = report.BOTH_REFUSE, f"{note.rstrip('.')}. Python: {_cause(error)}"
        return {"verdict": verdict, "note": note, "python_seconds": time.perf_counter() - started}

    def _outcome(self, record: Record, values: dict[str, Any]) -> dict[str, Any]:
        if record.result is None:
            return self._after_failure(record, values, record.error or "")
        if record.name.startswith("mplot"):
            return {"verdict": report.PLOT}
        theirs = self.recording.load(record.result)
        if isinstance(theirs, str):  # Some refusals are returned, not raised.
            return self._after_failure(record, values, theirs)
        self.settings[record.result] = {k: values[k] for k in ("niter", "tol") if k in values}
        try:
            found = judge(self._call(record, values), theirs, self.rtol)
        except Exception as error:  # One call must not cost the report on the others.
            return {"verdict": report.REFUSED, "note": _cause(error)}
        differing = ", ".join(row.field for row in found.rows if row.verdict == DIFFERS)
        return {
            "verdict": found.verdict,
            "note": f"It differs in {differing}" if differing not in ("", "value") else "",
            "python_seconds": found.python_seconds,
            "report": replace(found, r_seconds=record.seconds),
        }

    def compared(self, record: Record) -> ComparedCall:
        values: dict[str, Any] = {}
        with seeded_stream(None), quietly() as caught:
            try:
                values = self.values(record)
                if record.unreadable:
                    note = f"Its argument {record.unreadable} failed in R: {record.error}"
                    outcome = {"verdict": report.NOT_MADE, "note": note}
                else:
                    outcome = self._outcome(record, values)
            except InputError as error:  # From reading a value.
                cause = str(error).replace(str(self.recording.folder), "").partition("' ")[2]
                verdict = report.BOTH_REFUSE if record.error else report.UNCOMPARED
                outcome = {"verdict": verdict, "note": f"One of its values {cause}"}
        notes = [outcome.pop("note", ""), *(f"Python warns: {each}" for each in caught)]
        if record.ignored:
            notes.append(f"R ignores the argument {', '.join(n or '...' for n in record.ignored)}")
        if record.repeated:
            notes.append("Its draws cannot be carried over, so both sides made it from seed 1")
        note = one_line(". ".join(dict.fromkeys(filter(None, notes))))
        where = record.file, record.line, record.name, call_text(record, values)
        return ComparedCall(*where, r_seconds=record.seconds, note=note, **outcome)  # type: ignore[arg-type]
