"""Which arguments of a script's calls are results of its earlier calls."""

import re
from pathlib import Path

from tensorts_compat.script.arguments import is_literal, plain
from tensorts_compat.script.names import is_symbol
from tensorts_compat.script.recording import Fields, Key, Recording


class Sources:
    """Calls are counted from 0, and values are matched by their checksums."""

    def __init__(self, recording: Recording) -> None:
        #: By call and argument, the call that made the value, and the field if it is one.
        self.origins: dict[tuple[int, str], tuple[int, str | None]] = {}
        #: By call or by key, the last call that reads the value.
        self.last_use: dict[int | Key, int] = {}
        #: By call, the variable under which its result is first passed on.
        self.aliases: dict[int, str] = {}
        made: dict[Key, tuple[int, str | None]] = {}
        named: dict[tuple[Key, str | None], tuple[int, str | None]] = {}
        for position, record in enumerate(recording.records):
            for name, key in record.arguments.items():
                self.last_use[key], expression = position, record.expressions.get(name, "")
                if key not in made:
                    continue
                origin, part = named.get((key, expression), made[key])  # Two results may be equal.
                # A short value may equal a field by chance.
                short = part and is_literal(plain(recording.load(key)))
                if part and short and not _reads(expression, part, record.file):
                    continue
                self.origins[position, name], self.last_use[origin] = (origin, part), position
                if not part and is_symbol(expression):
                    self.aliases.setdefault(origin, expression)
            if isinstance(result := record.result, Fields):
                for part, key in result.keys:
                    if part != "data":
                        made[key] = named[key, f"{record.target}${part}"] = position, part
            if result is not None:
                made[result] = named[result, record.target] = position, None


def _reads(expression: str, field: str, file: str) -> bool:
    """Whether it is code that takes this field, or a variable to which `file` assigns such code."""
    taken = rf"""(\$|\[\[["']){re.escape(field)}(["']\]\])?"""
    if not is_symbol(expression):
        return re.search(taken + "$", expression) is not None
    code = Path(file).read_text(errors="replace") if Path(file).is_file() else ""
    assigned = rf"(?m)(?<![\w.]){re.escape(expression)} *(<-|=).*{taken} *($|[;#])"
    return re.search(assigned, code) is not None
