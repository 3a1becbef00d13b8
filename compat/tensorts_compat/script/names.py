"""Names for the variables and files of a ported script. R's may hold any character."""

import importlib.util
import itertools
import keyword
import re
import sys
import unicodedata
from collections.abc import Callable

#: What the generated script defines or relies on.
RESERVED = {"ts", "np", "sys", "contextlib", "Path", "compare_results", "DATA", "load", "check"}
RESERVED |= {"differing", "print", "len", "Exception"}
LONGEST = 40


def identifier(name: str, default: str) -> str:
    ascii_only = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", ascii_only)[:LONGEST].strip("_") or default
    name = f"{default}_{name}" if name[0].isdigit() else name
    return f"{name}_" if keyword.iskeyword(name) or name in RESERVED else name


def is_symbol(expression: str) -> bool:
    """Whether R code is one variable."""
    return re.fullmatch(r"(?!\.\.\d)[^\W\d][\w.]*|\.[^\W\d][\w.]*|`[^`]+`", expression) is not None


def numbered(name: str, is_taken: Callable[[str], bool]) -> str:
    """`name`, or the first of name_2, name_3, ... that is free."""
    names = itertools.chain([name], (f"{name}_{k}" for k in itertools.count(2)))
    return next(each for each in names if not is_taken(each))


def script_name(stem: str) -> str:
    """Python looks for modules beside a script first, so it must not be named as one."""
    name = identifier(stem, "analysis")
    spec = importlib.util.find_spec(name) if name not in sys.stdlib_module_names else None
    installed = spec is not None and ("-packages" in (spec.origin or "") or "tensorts" in name)
    return f"{name}_port" if installed or name in sys.stdlib_module_names else name
