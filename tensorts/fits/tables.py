"""The matrices of a fit with their names, and as one tidy data frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tensorts.support import checks
from tensorts.support.names import Names
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Table:
    """One matrix of a fit. `name` is the expression that reads it from the fit."""

    name: str
    estimate: Array
    sd: Array | None
    rows: Sequence[str]
    columns: Sequence[str]
    lag: int | None = None
    term: int | None = None
    mode: str | None = None
    #: The p-value of the term that it belongs to. No entry is more significant.
    term_p: float = 0.0
    #: Whether `sd` allows for heteroskedasticity; and whether it comes from replicates alone.
    robust: bool = False
    resampled: bool = False

    @property
    def error_type(self) -> str | None:
        if self.sd is None:
            return None
        return "bootstrap" if self.resampled else "robust" if self.robust else "classical"

    @property
    def title(self) -> str:
        parts = [self.lag and f"lag {self.lag}", self.term and f"term {self.term}", self.mode]
        details = ", ".join(str(part) for part in parts if part)
        return f"{self.name} ({details})" if details else self.name


def mode_table(
    names: Names,
    mode: int,
    name: str,
    estimate: Array,
    sd: Array | None = None,
    *,
    lag: int | None = None,
    term: int | None = None,
) -> Table:
    """A square matrix that acts on one mode."""
    text = names.along(mode)
    return Table(name, estimate, sd, text, text, lag, term, names.modes[mode])


def loading_table(names: Names, mode: int, name: str, loadings: Array) -> Table:
    columns = [f"factor {j + 1}" for j in range(loadings.shape[1])]
    return Table(name, loadings, None, names.along(mode), columns, mode=names.modes[mode])


def cell_names(names: Names) -> list[str]:
    """In R's order."""
    text = [names.along(mode) for mode in range(len(names.dims))]
    return [
        ",".join(text[k][i] for k, i in enumerate(index[::-1]))
        for index in np.ndindex(names.dims[::-1])
    ]


def cell_table(names: Names, name: str, estimate: Array, sd: Array | None, lag: int) -> Table:
    """A d x d matrix in R's order."""
    return Table(name, estimate, sd, cell_names(names), cell_names(names), lag)


def critical_value(level: float) -> float:
    from scipy.special import ndtri

    return float(ndtri((1 + checks.fraction(level, "level")) / 2))


def tidy_tables(tables: Sequence[Table], level: float) -> "DataFrame":
    import pandas as pd
    from scipy.special import ndtr

    critical = critical_value(level)
    parts = [
        pd.DataFrame(
            {
                "matrix": table.name,
                "lag": table.lag,
                "term": table.term,
                "mode": table.mode,
                "row": np.repeat(table.rows, len(table.columns)),
                "column": np.tile(table.columns, len(table.rows)),
                "estimate": table.estimate.ravel(),
                "se": np.nan if table.sd is None else table.sd.ravel(),
            }
        )
        for table in tables
    ]
    names = ["matrix", "lag", "term", "mode", "row", "column", "estimate", "se"]
    frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)
    frame = frame.astype({"lag": "Int64", "term": "Int64", "estimate": float, "se": float})
    frame["z"] = frame["estimate"] / frame["se"].where(frame["se"] > 0)
    p_entry, sizes = 2 * ndtr(-frame["z"].abs()), [table.estimate.size for table in tables]
    p_term = np.repeat([table.term_p for table in tables], sizes)
    frame["p"] = np.maximum(p_entry, p_term)
    # An entry that was fixed has no interval; one of a term that may be zero may be zero too.
    reach = critical * frame["se"].where((frame["se"] > 0) | (frame["estimate"] != 0))
    zero = np.where(p_term > 1 - level, 0.0, frame["estimate"])
    frame["lower"] = np.minimum(frame["estimate"] - reach, zero)
    frame["upper"] = np.maximum(frame["estimate"] + reach, zero)
    frame["p_entry"], frame["p_term"] = p_entry, np.where(p_term > 0, p_term, np.nan)
    kinds = np.array([table.error_type for table in tables], dtype=object)
    return frame.assign(se_type=np.repeat(kinds, sizes))
