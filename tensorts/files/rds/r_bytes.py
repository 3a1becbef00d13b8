"""The numbers and strings in an R file, decompressed only as far as they are asked for."""

import bz2
import gzip
import io
import lzma
import re
import struct
from typing import Any

import numpy as np

from tensorts.support import limits
from tensorts.support.errors import InputError, TooLargeError

NA_INTEGER = -(2**31)
_NA_REAL = struct.unpack(">d", bytes.fromhex("7ff80000000007a2"))[0]
#: What a file may take whatever the limit, so that a small limit still lets a small fit load.
ALLOWANCE = 2**18
_CHUNK = 2**20
_ASCII_STRING = 9 | 1 << 18
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a"))


class FileTooLargeError(InputError, TooLargeError):
    """A file's contents would pass the memory limit."""


class Budget:
    """The memory that a file has asked for. Everything is charged before it is built."""

    def __init__(self, limited: bool = True) -> None:
        self.limit = max(limits.memory_limit(), ALLOWANCE) if limited else np.inf
        self.spent = 0

    def charge(self, n_bytes: int) -> None:
        if n_bytes < 0:
            raise ValueError("a length is negative")
        self.spent += n_bytes
        if self.spent > self.limit:
            try:
                limits.require("it, unless it is damaged,", self.spent / 8)
            except TooLargeError as error:
                raise FileTooLargeError(str(error)) from None


class Binary:
    """R's XDR format, or with `order` "<" its native one."""

    def __init__(self, file: Any, order: str) -> None:
        self.file, self.order = file, order
        self._one, self._two = struct.Struct(f"{order}i"), struct.Struct(f"{order}ii")

    def string(self, n: int) -> bytes:
        if len(data := self.file.read(n)) != n:
            raise EOFError("it ends too early")
        return data

    def integer(self) -> int:
        return self._one.unpack(self.file.read(4))[0]

    def two_integers(self) -> tuple[int, ...]:
        return self._two.unpack(self.file.read(8))

    def buffered_strings(self, n: int) -> tuple[list[bytes | None], int]:
        """Up to `n` strings that are marked as ASCII and lie in the buffer, and their size."""
        data, unpack, start = self.file.peek(8), self._two.unpack_from, 0
        strings: list[bytes | None] = []
        add, end = strings.append, len(data)
        for _ in range(n):
            if start + 8 > end:
                break
            flags, length = unpack(data, start)
            if flags == _ASCII_STRING and 0 <= length <= end - start - 8:
                add(data[start + 8 : (start := start + 8 + length)])
            elif length == -1 and flags == 9:
                add(None)
                start += 8
            else:
                break
        self.file.read(start)
        return strings, start

    def numbers(self, code: str, n: int) -> Any:
        values, stored = np.empty(n, code), np.dtype(self.order + code)
        for start in range(0, n, _CHUNK):
            part = values[start : start + _CHUNK]
            part[:] = np.frombuffer(self.string(part.nbytes), stored)
        return values


class Ascii:
    """The format of ``ascii = TRUE``: one item on each line."""

    def __init__(self, file: Any) -> None:
        self.file = file

    def _line(self, longest: int = 64) -> bytes:
        if not (line := self.file.readline(longest + 2)).endswith(b"\n"):
            raise EOFError("a line is cut short or too long")
        return line.rstrip(b"\r\n")

    def string(self, n: int) -> bytes:
        data = re.sub(rb"\\([0-7]{1,3}|.)", _unescaped, self._line(4 * n))
        if len(data) != n:
            raise ValueError("a string has the wrong length")
        return data

    def integer(self) -> int:
        return NA_INTEGER if (word := self._line()) == b"NA" else int(word)

    def two_integers(self) -> tuple[int, ...]:
        return self.integer(), self.integer()

    def _real(self) -> float:
        word = self._line().decode()
        return _NA_REAL if word == "NA" else float.fromhex(word) if "x" in word else float(word)

    def numbers(self, code: str, n: int) -> Any:
        read: Any = {"i4": self.integer, "f8": self._real, "u1": lambda: int(self._line(), 16)}
        return np.fromiter((read[code]() for _ in range(n)), code, n)


def _unescaped(match: re.Match[bytes]) -> bytes:
    code = match[1]
    return bytes([int(code, 8) if code.isdigit() else _ESCAPES.get(code[0], code[0])])


def open_source(file: Any) -> tuple[Binary | Ascii, bool]:
    """A buffered file from just after its format mark, and whether it is a workspace."""
    if opener := _OPENERS.get(file.peek(2)[:2]):
        file = io.BufferedReader(opener(file), 2**16)
    mark = file.readline(6).rstrip(b"\r\n")
    if workspace := bool(re.fullmatch(rb"RD[XAB][23]", mark)):
        mark = file.readline(3).rstrip(b"\r\n")
    if mark not in (b"X", b"B", b"A"):
        raise ValueError("it does not start as R's files do, plain or in gzip, bzip2 or xz")
    return Ascii(file) if mark == b"A" else Binary(file, ">" if mark == b"X" else "<"), workspace
