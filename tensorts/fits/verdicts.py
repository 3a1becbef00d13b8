"""How the outcome of a hypothesis test is put into words."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from tensorts.fits.display import Display
from tensorts.fits.tabular import Tabular
from tensorts.series.labels import Labels
from tensorts.series.tidy import unlabelled

#: The significance level of a printed verdict.
LEVEL = 0.05


def verdict(p_values: Any, unit: str = "tests") -> str:
    p_values = np.asarray(p_values, dtype=np.float64)
    tested, at = p_values[~np.isnan(p_values)], f"rejected at {LEVEL:.0%}"
    if not tested.size:
        return "no verdict: there is no p-value"
    if p_values.size == 1:
        return at if tested[0] < LEVEL else f"not {at}"
    count = f"{(tested < LEVEL).sum()} of {tested.size} {unit}"
    return f"{at} in {count}; chance alone gives {LEVEL * tested.size:.1f}"


class Verdict(Tabular):
    """A ``statistic`` and its ``p_value``: one of each, or a frame of each."""

    #: The fields that a table holds, where the result has them.
    _exported: ClassVar[tuple[str, ...]] = ("statistic", "df", "lags", "p_value", "method")

    @abstractmethod
    def _subject(self) -> tuple[str, str]:
        """The test's name, and its null hypothesis."""

    def _heading(self) -> list[str]:
        (name, null), p_values = self._subject(), np.asarray(self["p_value"])
        facts = [f"{key} {round(self[key], 2):.10g}" for key in ("df", "lags") if key in self]
        if p_values.ndim:
            facts.append(f"smallest p-value {np.fmin.reduce(p_values, None, initial=1):.4g}")
        else:
            facts = [f"statistic {self['statistic']:.6g}", *facts, f"p-value {p_values:.4g}"]
        facts[-1] += f" ({self['method']})" if "method" in self else ""
        return [name, f"null hypothesis: {null}", ", ".join(facts), verdict(p_values, "cells")]

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        shape = np.shape(self["p_value"])
        labels = self.labels("statistic") or unlabelled(len(shape)).frame()
        return labels, {k: np.broadcast_to(self[k], shape) for k in self._exported if k in self}

    def _printed(self) -> Any:
        return np.argsort(np.ravel(self["p_value"]), kind="stable")

    def to_frame(self) -> Any:
        """One row for the test, or for each cell that it tests, as a pandas table."""
        import pandas as pd

        if np.ndim(self["p_value"]):
            return super().to_frame()
        values = {key: [self[key]] for key in self._exported if key in self}
        return pd.DataFrame(dict(zip(("test", "null"), self._subject())) | values)

    def _display(self) -> Display:
        if not np.ndim(self["p_value"]):
            return Display(self._heading(), np.asarray, 0)
        whole = super()._display()
        shared = ["df", "lags", "method"]
        return replace(whole, rows=lambda at: whole.rows(at).drop(columns=shared, errors="ignore"))
