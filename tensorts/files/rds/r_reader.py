"""R's serialisation format, versions 2 and 3, as the R Internals manual describes it."""

import re
from collections.abc import Generator
from typing import Any

from tensorts.files.rds.r_bytes import Binary, Budget, open_source
from tensorts.files.rds.r_nodes import Node, expanded
from tensorts.support.errors import InputError

#: The deepest nesting of anything. A formula takes one level for each of its terms.
MAX_DEPTH = 10_000
#: The memory of one object apart from its contents, as a node and then as a Python value.
NODE_BYTES = 512

_HAS_ATTRIBUTES, _HAS_TAG, _LATIN1, _UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_NUMBERS = {10: ("logical", "i4"), 13: ("integer", "i4"), 14: ("double", "f8"), 24: ("raw", "u1")}
_CELLS = {2: "pairlist", 3: "function", 5: "promise", 6: "call", 17: "call"}
_CONSTANTS = {254: "NULL", 252: "missing value", 251: "missing value"}
_CONSTANTS |= dict.fromkeys((241, 242, 250, 253), "environment")
_ENCODINGS = r"(?i)(utf-8|iso|cp|latin|windows|gb|euc|shift|sjis|koi|big5)[\w-]*"

#: A step yields the steps that read its parts and is sent their results, so nothing recurses.
Step = Generator[Any, Any, Any]


class Reader:
    def __init__(self, file: Any, budget: Budget) -> None:
        self.source, self.workspace = open_source(file)
        self.budget, self.integer = budget, self.source.integer
        self.references: list[Node] = []
        #: Whether some text was in no known encoding, and was taken as Latin-1.
        self.guessed = False
        version, _, _ = (self.integer() for _ in range(3))
        if version not in (2, 3):
            raise ValueError(f"its serialisation version is {version}")
        native = self._bytes(self.integer()).decode() if version == 3 else ""
        self.native = native if re.fullmatch(_ENCODINGS, native) else "utf-8"

    def read(self) -> Node:
        stack, result = [self._item()], None
        while stack:
            try:
                stack.append(stack[-1].send(result))
                result = None
            except StopIteration as done:
                stack.pop()
                result = done.value
            if len(stack) > MAX_DEPTH:
                raise InputError(f"it is nested more than {MAX_DEPTH} levels deep")
        # Reading to the end makes the decompressor test its checksum.
        if len(rest := self.source.file.read(64)) == 64 or rest.strip():
            raise ValueError("more follows its end")
        assert result is not None
        return result

    def _bytes(self, n: int) -> bytes:
        self.budget.charge(n)
        return self.source.string(n)

    def _length(self, bytes_each: int) -> int:
        if (n := self.integer()) == -1:
            high, low = self.source.two_integers()
            n = (high << 32) + low % 2**32
        self.budget.charge(n * bytes_each)
        return n

    def _strings(self, n: int) -> list[str | None]:
        strings: list[str | None] = []
        while (left := n - len(strings)) > 0:
            run = self._plain_strings(left) if left > 32 else []
            # Where runs are short, looking for the next one would cost more than it saves.
            singles = min(left - len(run), 1 if len(run) > 32 else 256)
            strings += run + [self._string() for _ in range(singles)]
        return strings

    def _plain_strings(self, n: int) -> list[str | None]:
        """The fast way through a long column, in which equal neighbours share one object."""
        if not isinstance(self.source, Binary):
            return []
        run, size = self.source.buffered_strings(n)
        texts = {data: None if data is None else data.decode("latin-1") for data in set(run)}
        self.budget.charge(size - 8 * len(run) + 56 * len(texts))
        return list(map(texts.__getitem__, run))

    def _string(self) -> str | None:
        flags, length = self.source.two_integers()
        if flags & 255 != 9:
            raise ValueError("a string is of another type")
        self.budget.charge(56)
        return None if length == -1 else self._decoded(flags, self._bytes(length))

    def _decoded(self, flags: int, data: bytes) -> str:
        marked = "utf-8" if flags & _UTF8 else "latin-1" if flags & _LATIN1 else None
        try:
            return data.decode(marked or ("ascii" if data.isascii() else self.native))
        except (UnicodeError, LookupError):
            self.guessed = True
            return data.decode("latin-1")

    def _referable(self, kind: str, value: Any = None) -> Node:
        self.references.append(node := Node(kind, value))
        return node

    def _parts(self, n: int) -> Step:
        """Read past `n` objects."""
        for _ in range(n):
            yield self._item()

    def _item(self, flags: int | None = None, paid: bool = False) -> Step:
        flags = self.integer() if flags is None else flags
        code = flags & 255
        self.budget.charge(0 if paid else 64 if code in (254, 255) else NODE_BYTES)
        if code in _CONSTANTS:
            return Node(_CONSTANTS[code])
        if code == 255:
            if (position := flags >> 8 or self.integer()) < 1:
                raise ValueError("a reference leads nowhere")
            return self.references[position - 1]
        if code == 1:
            return self._referable("symbol", self._string())
        if code in (247, 248, 249):  # An environment that is stored by its name.
            self.integer()
            self._strings(self._length(16))
            return self._referable("environment")
        if code == 4:
            self.integer()
            node = self._referable("environment")
            yield from self._parts(4)
            return node
        if code in _CELLS:
            return (yield from self._cells(flags))
        if code == 238:
            about, state = (yield self._item()), (yield self._item())
            node = expanded(about.value[0].value, state, self.budget)
        else:
            node = yield from self._body(code)
        if code == 238 or flags & _HAS_ATTRIBUTES:
            node.attributes = (yield self._item()).named()
        return node

    def _body(self, code: int) -> Step:
        if code in _NUMBERS:
            kind, dtype = _NUMBERS[code]
            return Node(kind, self.source.numbers(dtype, self._length(1 if kind == "raw" else 8)))
        if code == 15:
            return Node("complex", self.source.numbers("f8", 2 * self._length(16)).view(complex))
        if code == 16:
            return Node("character", self._strings(self._length(16)))
        if code in (19, 20):
            items = []
            for _ in range(self._length(NODE_BYTES)):
                items.append((yield self._item(paid=True)))
            return Node("list", items) if code == 19 else Node("expression")
        if code in (7, 8):
            self._bytes(self.integer())
            return Node("function")
        if code == 21:
            self.integer()
            yield self._byte_code()
            return Node("byte code")
        if code in (22, 23):
            node = self._referable("pointer")
            yield from self._parts(2 if code == 22 else 0)
            return node
        if code == 25:
            return Node("S4")
        raise ValueError(f"it holds an object of the unknown type {code}")

    def _cells(self, flags: int) -> Step:
        """A chain of cells, each with a tag and a value, as one node."""
        kind, tags, items = _CELLS[flags & 255], [], []
        while flags & 255 in _CELLS:
            yield from self._parts(bool(flags & _HAS_ATTRIBUTES))
            tag = (yield self._item()) if flags & _HAS_TAG else None
            tags.append(tag.value if tag and tag.kind == "symbol" else "")
            items.append((yield self._item()))
            flags = self.integer()
        if (last := (yield self._item(flags))).kind != "NULL":
            tags, items = [*tags, ""], [*items, last]
        if kind != "pairlist":
            return Node(kind)
        return Node("list", items, {"names": Node("character", tags)})

    def _byte_code(self) -> Step:
        yield self._item()
        for _ in range(self._length(64)):
            code = self.integer()
            yield self._byte_code() if code == 21 else self._constant(code)

    def _constant(self, code: int) -> Step:
        """A constant of byte code, where calls have a layout of their own and may be shared."""
        while code in (2, 6, 239, 240, 244):
            if code == 244:
                _, code = self.source.two_integers()
            yield from self._parts(2 if code in (239, 240) else 1)
            yield self._constant(self.integer())
            code = self.integer()
        if code == 243:
            self.integer()
        else:
            yield self._item()
