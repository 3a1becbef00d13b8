"""What the model-selection functions share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.display import Display
from tensorts.fits.result import Result
from tensorts.support import checks
from tensorts.support.errors import ConvergenceWarning, warn

if TYPE_CHECKING:
    from pandas import DataFrame


class Selection(Result):
    """The chosen settings, the `table` of candidates, and the chosen `fit`."""

    def to_frame(self) -> "DataFrame":
        """A copy of the ``table`` of candidates."""
        return self["table"].copy()

    def _display(self) -> Display:
        chosen = [f"{key} = {self[key]}" for key in self if not key.endswith(("table", "fit"))]
        title = f"Selected {', '.join(chosen)} from {len(self['table'])} candidates"
        lines = [title, self["fit"].headline()[0], f"fields: {', '.join(self)}"]
        return Display(lines, self["table"].take, len(self["table"]))

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def candidate_table(rows: Sequence[dict[str, Any]], criterion: str, reach: float) -> "DataFrame":
    """It warns of unconverged candidates whose `criterion` is within `reach` of the best.

    Models larger than the data support seldom converge, and have little left to gain.
    """
    import pandas as pd

    table = pd.DataFrame(rows)
    close = table[criterion] <= table[criterion].min() + reach
    if failures := int((~table["converged"] & (close | ~table["converged"].any())).sum()):
        warn(
            f"{failures} of {len(table)} candidates did not converge, and might be chosen if they "
            "had; see the table's column 'converged', and raise niter",
            ConvergenceWarning,
        )
    return table


def check_strategy(search: Any, default: str) -> tuple[bool, bool]:
    """Whether to try every combination, and whether each candidate searches for its optimum."""
    if isinstance(search, bool | np.bool_):
        return default == "joint", bool(search)
    return checks.choice(search, "search, if not a flag,", ("joint", "separate")) == "joint", True
