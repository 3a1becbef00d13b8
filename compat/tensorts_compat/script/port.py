"""Write a script's calls as a Python script that checks itself against R's results.

Each statement is tried as it is written, so that a result is passed by name only where that
gives R's numbers too.
"""

import contextlib
import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import tensorts
from tensorts.fits.fit import Fit
from tensorts.fits.result import attribute_name
from tensorts.support import random
from tensorts.support.errors import InputError, InputTypeError
from tensorts.support.loaded import is_instance
from tensorts_compat.comparison import compare_results, difference, r_fields
from tensorts_compat.report import AGREES
from tensorts_compat.script import arguments, names, report
from tensorts_compat.script.arguments import is_literal, python_name
from tensorts_compat.script.code import call_code, comment, script_text, why_compatible
from tensorts_compat.script.recording import Key, Record
from tensorts_compat.script.replay import Replay, quietly
from tensorts_compat.script.report import ComparedCall
from tensorts_compat.script.sources import Sources

#: The name of a result that R's script does not name, by a word in its function's name.
DEFAULTS = {"sim": "series", "est": "fit", "rank": "ranks", "predict": "forecast", "se": "errors"}


@dataclass(frozen=True)
class Destination:
    script: Path
    data: Path

    @classmethod
    def checked(cls, folder: Any, r_script: Path) -> "Destination":
        if not isinstance(folder, str | os.PathLike):
            raise InputTypeError(f"port must be the name of a folder, got {type(folder).__name__}")
        nearest = next(
            p for p in (Path(folder), *Path(folder).absolute().parents) if os.path.lexists(p)
        )
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"port needs a folder to write in, and {os.fspath(nearest)!r} is none")
        name = names.script_name(r_script.stem)
        paths = Path(folder, f"{name}.py"), Path(folder, f"{name}_data")
        for path in filter(os.path.lexists, paths):
            raise InputError(
                f"port would overwrite {os.fspath(path)!r}; move it, or name another folder"
            )
        return cls(*paths)


@dataclass
class Variable:
    name: str
    value: Any
    #: The position of the last call that reads it.
    needed_until: int


@dataclass
class Statement:
    """One way to make a call: each argument's value, and its code unless it comes from a file."""

    code: dict[str, str] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    #: The arguments whose labels must be dropped, as R ignores what Python would act on.
    unlabelled: set[str] = field(default_factory=set)


class Port:
    def __init__(self, replay: Replay, folder: Path) -> None:
        self.replay, self.recording, self.folder = replay, replay.recording, folder
        self.lines: list[str] = []
        self.files: dict[tuple[str, Key], str] = {}
        #: By the position of the call that made it, or by the key of what was loaded.
        self.variables: dict[int | Key, Variable] = {}
        self.explained: set[int] = set()
        self.sources = Sources(self.recording)

    def _file(self, subfolder: str, key: Key, name: str, value: Any) -> str:
        """The name under which `value` is stored, once however often it is used."""
        if (subfolder, key) not in self.files:
            folder = self.folder / subfolder
            folder.mkdir(exist_ok=True)
            taken = {
                known.lower() for (where, _), known in self.files.items() if where == subfolder
            }
            self.files[subfolder, key] = name = names.numbered(name, lambda n: n.lower() in taken)
            tensorts.write_rds(value, folder / f"{name}.rds")
        return self.files[subfolder, key]

    def _variable(self, origin: int | Key, name: str, value: Any, free_from: int) -> str:
        """R's name, unless an earlier value of that name is still needed."""
        self.variables = {k: v for k, v in self.variables.items() if v.needed_until >= free_from}
        taken = {variable.name for variable in self.variables.values()}
        name = names.numbered(name, taken.__contains__)
        self.variables[origin] = Variable(name, value, self.sources.last_use.get(origin, -1))
        return name

    def _earlier(self, position: int, name: str, value: Any) -> tuple[str, Any] | None:
        """Python's own result for an argument, unless it differs from R's, as in its signs."""
        origin, part = self.sources.origins.get((position, name), (-1, None))
        if (variable := self.variables.get(origin)) is None:
            return None
        code, ours = variable.name, variable.value
        if part:
            code, ours = f"{code}.{attribute_name(part)}", ours[part]
        same = isinstance(ours, Fit) or difference(arguments.plain(ours), value) <= self.replay.rtol
        return (code, ours) if same else None

    def _labelled(self, key: Key, value: Any) -> Any:
        """A series with the dimnames that it has in R; anything else as it is."""
        if not isinstance(value, np.ndarray) or value.ndim < 3:
            return value
        labelled = self.recording.load(key)
        return labelled if is_instance(labelled, "xarray", "DataArray") else value

    def _statement(
        self, position: int, values: dict[str, Any], chained: bool, labels: bool
    ) -> Statement:
        """If `chained`, from Python's earlier results where it can; otherwise from R's numbers."""
        record, statement = self.recording.records[position], Statement()
        for name, value in values.items():
            if chained and (earlier := self._earlier(position, name, value)):
                statement.code[name], value = earlier
            elif is_literal(value):
                statement.code[name] = repr(value)
            elif (labelled := self._labelled(record.arguments[name], value)) is not value:
                statement.unlabelled |= set() if labels else {name}
                value = labelled if labels else value
            statement.values[name] = value
        return statement

    def _load(self, position: int, name: str, value: Any) -> str:
        record = self.recording.records[position]
        key, expression = record.arguments[name], record.expressions.get(name, "")
        if key not in self.variables:
            own = f"{python_name(name)}_line{record.line or ''}"
            wanted = names.identifier(expression if names.is_symbol(expression) else own, "value")
            whole = isinstance(value, np.ndarray | Fit)  # Anything else is stored within a dict.
            stored = self._labelled(key, value) if whole else {"value": value}
            file = self._file("", key, wanted, stored)
            variable = self._variable(key, wanted, None, position)
            source = f"R's {expression}" if expression else f"The argument {name}"
            own_differs = (position, name) in self.sources.origins
            why = " Python's own differs, as in its signs, or is absent." if own_differs else ""
            self.lines += comment(f"{source}, as it was at that line.{why}")
            self.lines.append(f"{variable} = load({file!r})" + ("" if whole else "['value']"))
        return self.variables[key].name

    def _seed(self, record: Record) -> Any:
        """Bring the random stream to where R had it."""
        if record.state is None or record.name.startswith("taxi"):
            return random.shared_state()
        state = random.checked_state(self.recording.load(record.state))
        if (now := random.shared_state()) is None or (now != state).any():
            if (seed := random.seed_behind(state)) is not None:
                self.lines.append(f"ts.set_seed({seed})")
            else:
                file = self._file("", record.state, "random_seed", state.astype(float))
                self.lines.append(f"ts.set_seed(load({file!r}))  # R's .Random.seed at that line.")
        return state

    def _try(
        self, record: Record, statement: Statement, state: Any, expected: Any
    ) -> tuple[Any, bool]:
        """The result, and whether it is R's."""
        tensorts.set_seed(state)
        try:
            values = {python_name(name): value for name, value in statement.values.items()}
            result = getattr(tensorts, record.name)(**values)
            return result, expected is None or compare_results(
                result, expected, rtol=self.replay.rtol
            ).ok
        except Exception:  # The report has the cause.
            return None, False

    def _choose(
        self, position: int, call: ComparedCall, values: dict[str, Any], state: Any, expected: Any
    ) -> tuple[Statement, Any]:
        """The most natural statement that gives R's result; failing that, the most natural."""
        record = self.recording.records[position]
        flags = [False, True] if "r_compat" in arguments.parameters(record.name) else [False]
        if call.report is None:
            flags = flags[:1]
        elif call.verdict != AGREES:
            flags = flags[-1:]
        sources = (True, True), (True, False), (False, False)
        ways = [(*source, flag) for source in sources for flag in flags]
        for chained, labels, flag in [*ways, ways[0]]:
            statement = self._statement(position, values, chained, labels)
            if flag:
                statement.code["r_compat"], statement.values["r_compat"] = "True", True
            result, agrees = self._try(record, statement, state, expected)
            if agrees:
                break
        return statement, result

    def _code(self, position: int, statement: Statement, values: dict[str, Any]) -> dict[str, str]:
        """That of each argument. What comes from a file is loaded first."""
        code = {}
        for name in statement.values:
            text = statement.code.get(name) or self._load(position, name, values[name])
            code[python_name(name)] = (
                f"np.asarray({text})" if name in statement.unlabelled else text
            )
        return code

    def _write_call(
        self, position: int, call: ComparedCall, values: dict[str, Any], line: Any
    ) -> bool:
        """Say whether the call's result is checked."""
        record, expected = self.recording.records[position], None
        if call.report is not None and record.result is not None:
            expected = _expected(self.recording.load(record.result))
        statement, result = self._choose(position, call, values, self._seed(record), expected)
        code = self._code(position, statement, values)
        if "r_compat" in code:
            self.lines += comment(why_compatible(call, self.explained))
            self.explained.update(call.defects)
        if result is None:
            self.lines += [
                "with contextlib.suppress(Exception):",
                *call_code("    ", record.name, code),
            ]
            return False
        if record.name.startswith("mplot"):
            self.lines += call_code("", record.name, code)
            return False
        default = next(DEFAULTS[word] for word in record.name.split("_") if word in DEFAULTS)
        wanted = names.identifier(record.target or self.sources.aliases.get(position, ""), default)
        variable = self._variable(position, wanted, result, position + 1)
        self.lines += call_code(f"{variable} = ", record.name, code)
        if expected is None or record.result is None:
            return False
        file = self._file("from_r", record.result, wanted, expected)
        self.lines.append(f"check({variable}, {file!r}, line={line!r})")
        return True

    def add(self, position: int, call: ComparedCall) -> None:
        record, values, checked = self.recording.records[position], None, False
        where = report.place(str(self.recording.script), record.file, record.line)
        line = int(where) if where.isdecimal() else where
        with contextlib.suppress(InputError):  # The call's note has the cause.
            values = self.replay.values(record)
        written = arguments.call_text(record, values or {}, as_written=True)
        self.lines += ["", *comment(f"Line {where}: {written}")]
        if call.report is None or record.repeated or record.ignored:
            self.lines += comment(call.note)
        try:
            if values is not None and call.verdict not in (report.NOT_MADE, report.UNCOMPARED):
                checked = self._write_call(position, call, values, line)
        except InputError as error:
            self.lines += comment(f"It is left out, as an argument cannot be stored: {error}")
        if not checked and (call.report is not None or not call.ok):
            self.lines.append(f"differing.append({line!r})")


def _expected(result: Any) -> Any:
    """What R returned, less the copy of the data that a fit holds."""
    fields = {key: value for key, value in r_fields(result).items() if key != "data"}
    return np.asarray(fields["value"]) if "value" in fields else fields


def write_port(destination: Destination, replay: Replay, calls: list[ComparedCall]) -> Path:
    destination.data.mkdir(parents=True)
    try:
        port = Port(replay, destination.data)
        with random.seeded_stream(None):
            for position, call in enumerate(calls):
                with quietly():
                    port.add(position, call)
        if error := replay.recording.error:
            port.lines += ["", *comment(f"The R script stopped here: {error.message}")]
        with destination.script.open("x", encoding="utf-8") as file:
            file.write(script_text(port.lines, destination.data.name, replay.rtol))
    except BaseException:
        shutil.rmtree(destination.data)
        raise
    return destination.script
