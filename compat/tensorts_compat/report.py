"""The outcome of a comparison."""

from dataclasses import dataclass

from tensorts_compat.defects import REASONS

AGREES, DIFFERS, WARM = "agrees", "DIFFERS", "within solver tolerance"


def defect_verdict(numbers: tuple[int, ...]) -> str:
    return "defect " + ", ".join(map(str, numbers))


@dataclass(frozen=True)
class Row:
    """`difference` is the largest in the field, relative to R's largest entry in that array."""

    field: str
    difference: float
    verdict: str
    defects: tuple[int, ...] = ()


@dataclass(frozen=True, repr=False)
class Report:
    """One row per field that R returns. It prints as a table.

    Attributes
    ----------
    rows : list
        Each has a ``field``, its largest relative ``difference``, a ``verdict``, and the
        numbers of any ``defects`` behind it. ``report["A"]`` gives one row.
    ok : bool
        False if any difference is unexplained.
    verdict : str
        The worst of the rows'.
    defects : tuple of int
        Those of all rows.
    python_seconds, r_seconds : float or None
        The time of each side, reading every field included.

    Examples
    --------
    >>> import numpy as np, tensorts_compat as compat
    >>> compat.compare_results(np.ones(2), np.full(2, 2.0))["value"].difference
    0.5
    """

    title: str
    rows: list[Row]
    python_seconds: float | None = None
    r_seconds: float | None = None

    @property
    def ok(self) -> bool:
        return all(row.verdict != DIFFERS for row in self.rows)

    @property
    def defects(self) -> tuple[int, ...]:
        return tuple(sorted({number for row in self.rows for number in row.defects}))

    @property
    def verdict(self) -> str:
        """The worst of the rows'."""
        if self.ok and self.defects:
            return defect_verdict(self.defects)
        verdicts = {row.verdict for row in self.rows}
        return next((each for each in (DIFFERS, WARM) if each in verdicts), AGREES)

    def __getitem__(self, field: str) -> Row:
        return {row.field: row for row in self.rows}[field]

    def __repr__(self) -> str:
        width = max(len("field"), *(len(row.field) for row in self.rows))
        lines = [f"{self.title}: {'ok' if self.ok else 'NOT ok'}"]
        lines.append(f"{'field':{width}}  difference  verdict")
        lines += [f"{r.field:{width}}  {r.difference:10.1e}  {r.verdict}" for r in self.rows]
        lines += [f"defect {number}: {REASONS[number]}" for number in self.defects]
        if self.python_seconds is not None and self.r_seconds is not None:
            lines.append(f"time: Python {self.python_seconds:.3g} s, R {self.r_seconds:.3g} s")
        return "\n".join(lines)
