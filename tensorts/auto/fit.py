"""The result of `auto_est`."""

from typing import TYPE_CHECKING

import numpy as np

from tensorts.auto.average import Average, AverageImputer, Mixture
from tensorts.auto.breaks import Adjusted
from tensorts.auto.errors import standard_errors
from tensorts.auto.inputs import as_series
from tensorts.fits.dynamics.predictor import Imputer
from tensorts.fits.fit import Fit
from tensorts.prepare.listing import outlier_table
from tensorts.prepare.prepared import Prepared
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame


class AutoFit(Fit):
    """An average of forecasting models; see `auto_est`."""

    def _predictor(self) -> Average:
        mixture = Mixture(list(self["members"]), np.array(self["cell.weights"]))
        # Fits in files before format 4 looked for no breaks.
        own = Adjusted.of(as_series(self.sample), self.get("adjustments"))
        cleans = self.model.clean_outliers is not False
        return Average(process=mixture, own=own, seasons=self.model.seasons, cleans=cleans)

    def measured_errors(self, known: Prepared, n_ahead: int) -> Array:
        assert isinstance(self.predictor, Average)
        return standard_errors(self.predictor, np.asarray(self["validated.se"]), known, n_ahead)

    def _imputer(self) -> Imputer:
        assert isinstance(self.predictor, Average)
        return AverageImputer(self.predictor)

    @property
    def n_parameters(self) -> float:
        return float(np.dot(self["weights"], [member.n_parameters for member in self["members"]]))

    @property
    def outliers(self) -> "DataFrame":
        first = self["members"][0]
        if first.model.recipe.clean_outliers:
            return first.outliers
        return outlier_table(self.sample)

    @property
    def candidates(self) -> "DataFrame":
        """Every call that was tried, best first, with its validation error and its weight."""
        import pandas as pd

        found = self["validation"]
        weights = dict(zip(self["calls"], self["weights"]))
        table = pd.DataFrame({"call": list(found["calls"]), "error": found["errors"]})
        return table.assign(weight=table["call"].map(weights).fillna(0.0))

    def headline(self) -> list[str]:
        found = self["validation"]
        errors = dict(zip(found["calls"], found["errors"]))
        lines = [
            super().headline()[0],
            f"{len(errors)} candidates forecast 1 to {found['steps']} steps from "
            f"{found['origins']} origins on the end of the series.",
            f"Their average has {found['error']:.3f} of the squared error of the best baseline, "
            "on the origins that set its weights.",
        ]
        if self["members"][0].model.recipe.clean_outliers:
            lines.append("Outliers are cleaned; `outliers` lists them.")
        if steps := {
            k: v for k, v in self.model.recipe.arguments().items() if k != "allow_missing"
        }:
            lines.append(
                f"xx below is the series after {', '.join(f'{k}={v!r}' for k, v in steps.items())}."
            )
        rows = zip(self["weights"], self["calls"])
        return [
            *lines,
            "Each cell has weights of its own, in `cell_weights`. Their means:",
            "weight  error  call",
            *(f"{w:6.2f} {errors[c]:6.3f}  {c}" for w, c in rows),
        ]
