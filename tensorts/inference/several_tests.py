"""A table with one test in each row. Importing this module imports pandas."""

from typing import Any, ClassVar

import pandas as pd

from tensorts.fits.display import Display
from tensorts.fits.verdicts import verdict


class SeveralTests(pd.DataFrame):
    """A DataFrame that prints its null hypothesis and verdict, as long as it holds the p-values."""

    _metadata: ClassVar[list[str]] = ["_subject"]
    _subject: Any = None

    @property
    def _constructor(self) -> type["SeveralTests"]:
        return SeveralTests

    @classmethod
    def of(cls, table: pd.DataFrame, name: str, null: str) -> "SeveralTests":
        """Its first two columns say what each row tests."""
        result = cls(table)
        result._subject = name, null, tuple(table.columns), tuple(table["p_value"])
        return result

    def to_frame(self) -> pd.DataFrame:
        """The same table, as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    def _display(self) -> Display | None:
        """None once it has become another table, such as one of means."""
        if self._subject is None or self.empty:
            return None
        name, null, columns, p_values = self._subject
        if tuple(self.columns) != columns or not self["p_value"].isin(p_values).all():
            return None
        lines = [name, f"null hypothesis: {null}", verdict(self["p_value"])]
        return Display(lines, self.to_frame().take, len(self), 2)

    def __repr__(self) -> str:
        return shown.text() if (shown := self._display()) else super().__repr__()

    def _repr_html_(self) -> str | None:
        return shown.html() if (shown := self._display()) else super()._repr_html_()
