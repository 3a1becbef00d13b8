"""The numbers and words that stand for a missing value."""

import numbers
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.support.errors import InputTypeError

#: Ends the refusal of a missing value.
REMEDY = "To read such cells as missing values, pass allow_missing=True"


@dataclass(frozen=True)
class Codes:
    values: tuple[float, ...] = ()
    words: tuple[str, ...] = ()

    @classmethod
    def of(cls, missing: Any) -> "Codes":
        """From the user's argument: one code, or a list of them."""
        several = np.iterable(missing) and not isinstance(missing, str | bytes)
        values, words = [], []
        for code in missing if several else () if missing is None else [missing]:
            if isinstance(code, bool) or not isinstance(code, str | numbers.Real):
                raise InputTypeError(
                    f"missing must list numbers or text, as in missing=[-99.99], got {code!r}"
                )
            words += [code.strip()] if isinstance(code, str) else []
            with suppress(ValueError):
                values.append(float(code))
        with np.errstate(over="ignore"):  # Single precision rounds a code such as -99.99.
            rounded = [float(np.float32(value)) for value in values]
        return cls((*values, *(value for value in rounded if 0 < abs(value) < np.inf)), (*words,))

    def in_text(self, table: Any) -> Any:
        """Where a table holds one of the words."""
        found = np.zeros(table.shape, dtype=bool)
        for j, dtype in enumerate(table.dtypes if self.words else ()):
            if dtype.kind not in "biuf":
                found[:, j] = [
                    isinstance(item, str) and item.strip() in self.words
                    for item in table.iloc[:, j]
                ]
        return found


NO_CODES = Codes()
