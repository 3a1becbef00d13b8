"""R's objects as a tree, and the compact forms (ALTREP) in which R stores some vectors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tensorts.files.rds.r_bytes import NA_INTEGER, Budget

NUMBERS = ("logical", "integer", "double", "complex", "raw")


@dataclass(slots=True, repr=False, eq=False)
class Node:
    """`value` is an array of numbers, a list of strings or of nodes, or a symbol's name.

    Code and environments keep their kind alone, so the tree has no cycles.
    """

    kind: str
    value: Any = None
    attributes: dict[str, "Node"] = field(default_factory=dict)

    def text(self, name: str) -> list[Any]:
        """The strings of an attribute; none if it is absent or is not text."""
        node = self.attributes.get(name)
        return node.value if node is not None and node.kind == "character" else []

    def number(self, name: str, default: float) -> float:
        return self.attributes[name].reals()[0] if name in self.attributes else default

    def named(self) -> dict[str, "Node"]:
        return dict(zip(self.text("names"), self.value)) if self.value else {}

    def reals(self) -> Any:
        """The numbers as floats, with NA as NaN."""
        if self.kind == "double":
            return self.value
        return np.where(self.value == NA_INTEGER, np.nan, self.value)


def expanded(name: str, state: Node, budget: Budget) -> Node:
    """The vector that an ALTREP class stands for."""
    if name in ("compact_intseq", "compact_realseq"):
        length, start, step = state.value.tolist()
        budget.charge(8 * int(length))
        values = start + step * np.arange(int(length), dtype=np.float64)
        if name == "compact_realseq":
            return Node("double", values)
        return Node("integer", values.astype(np.int32))
    if name.startswith("wrap_"):
        return Node(state.value[0].kind, state.value[0].value)
    if name == "deferred_string":
        numbers, penalty = state.value
        budget.charge(80 * len(numbers.value))
        if numbers.kind == "integer":
            text = [None if n == NA_INTEGER else str(n) for n in numbers.value.tolist()]
        else:
            text = [_as_character(x, int(penalty.value[0])) for x in numbers.value]
        return Node("character", text)
    return Node(f"vector of the class {name}")


def _as_character(number: float, scipen: int) -> str | None:
    """R's text for a number: 15 digits, in the shorter of fixed and scientific notation."""
    if not np.isfinite(number):
        is_na = np.float64(number).view(np.uint64) & np.uint64(0xFFFFFFFF) == 1954
        return None if is_na else str(number).title().replace("Nan", "NaN")
    mantissa, exponent = f"{number:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(len(mantissa.partition(".")[2]) - int(exponent), 0)
    fixed, scientific = f"{number + 0:.{decimals}f}", f"{mantissa}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + scipen else scientific
