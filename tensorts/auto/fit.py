"""The result of `auto_est`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.auto.average import Average, AverageImputer, Mixture
from tensorts.auto.breaks import SHIFT, SPIKE, Adjusted
from tensorts.auto.errors import AverageErrors
from tensorts.auto.inputs import as_series
from tensorts.auto.report import report
from tensorts.auto.sizes import Sizes
from tensorts.fits.dynamics.predictor import Imputer
from tensorts.fits.fit import Fit
from tensorts.numerics.algebra import flat
from tensorts.prepare.listing import cell_table, outlier_table, without_outliers
from tensorts.prepare.prepared import Prepared
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame


class AutoFit(Fit):
    """An average of forecasting models; see `auto_est`.

    Fits in files before format 4 lack the fields ``adjustments``, ``fallback`` and ``error.sizes``.
    """

    predictor: Average

    def _predictor(self) -> Average:
        return Average(
            process=Mixture(list(self["members"]), np.array(self["cell.weights"])),
            own=Adjusted.of(as_series(self.sample), self.get("adjustments")),
            seasons=self.model.seasons,
            cleans=self.model.clean_outliers is not False,
        )

    def measured_errors(self, known: Prepared, path: Array) -> AverageErrors:
        if "error.sizes" in self:
            sizes = Sizes(**self["error.sizes"])
        else:
            sizes = Sizes.constant(flat(np.asarray(self["validated.se"])))
        return AverageErrors(self.predictor, sizes, known, path)

    def _imputer(self) -> Imputer:
        return AverageImputer(self.predictor)

    @property
    def n_parameters(self) -> float:
        return float(np.dot(self["weights"], [member.n_parameters for member in self["members"]]))

    def _cleaned(self) -> Array:
        """The series without its spikes, nor the outliers of the first member that cleans."""
        own, skipped = self.predictor.own, self.predictor.skipped
        frames = own.ordinary()
        for member in [m for m in self["members"] if m.model.recipe.clean_outliers][:1]:
            change = without_outliers(member.sample) - member.series.raw
            frames[skipped:] += np.nan_to_num(change) / own.factor[skipped:].reshape(change.shape)
        if not (self.model.recipe.steps or self.model.demean):
            return frames
        return np.where(frames != own.observed.raw, self.sample.restore(frames, 0), self.series.raw)

    @property
    def outliers(self) -> "DataFrame":
        return outlier_table(self.series, self._cleaned())

    @property
    def breaks(self) -> "DataFrame":
        """Each launch, stop and level shift, by the first time after it.

        The values before a shift were multiplied by its ``factor``, and raised by its ``offset``.
        """
        found: Any = self.get("adjustments", {})
        keys = "kind", "time", "cell", "factor", "offset"
        kind, time, cell, factor, offset = (np.asarray(found.get(key, [])) for key in keys)
        rows = [k for k in np.lexsort((cell, time)) if kind[k] != SPIKE]
        shifts = np.where([kind[k] == SHIFT for k in rows], 1.0, np.nan)
        places = time[rows].astype(int), *np.unravel_index(cell[rows].astype(int), self.series.dims)
        sizes = {"factor": factor[rows] * shifts, "offset": offset[rows] * shifts}
        return cell_table(self.series, places, {"kind": kind[rows], **sizes})

    @property
    def fallbacks(self) -> "DataFrame":
        """The cells in which the average lost to a baseline, and the share that it gave up."""
        shares = np.asarray(self.get("fallback", np.zeros(self.series.dims)))
        return cell_table(self.series, np.nonzero(shares), {"share": shares[shares != 0]})

    @property
    def candidates(self) -> "DataFrame":
        """Every call that was tried, best first, with its validation error and its weight."""
        import pandas as pd

        found = self["validation"]
        weights = dict(zip(self["calls"], self["weights"]))
        table = pd.DataFrame({"call": list(found["calls"]), "error": found["errors"]})
        return table.assign(weight=table["call"].map(weights).fillna(0.0))

    def headline(self) -> list[str]:
        changed = ~np.isclose(self._cleaned(), self.series.raw, 1e-10, 0, equal_nan=True)
        return [super().headline()[0], *report(self, int(changed.sum()))]
