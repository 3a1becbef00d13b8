"""What `forecast`, `predict_parts` and `impute` return."""

from typing import Any

import numpy as np

from tensorts.fits.register import Stored, register_stored
from tensorts.fits.tabular import Tabular, by_step, counted
from tensorts.series.labels import Labels
from tensorts.series.tidy import quantile_columns, unlabelled
from tensorts.support.checks import shape_text


class Future(Tabular):
    """A result whose fields hold the frames to come."""

    def _future(self, key: str) -> Labels:
        n, *dims = np.shape(self[key])
        return by_step(self.labels(key) or unlabelled(len(dims)), 1, n)

    def _extent(self, key: str) -> str:
        n, *dims = np.shape(self[key])
        return f"{shape_text(dims) + ' cells' if dims else 'the total'}, {counted(n, 'step')} ahead"


class Forecast(Future):
    """Forecasts with their standard errors and intervals; see `forecast`."""

    def _heading(self) -> list[str]:
        title = f"Forecast of {self._extent('mean')}, with {100 * self['level']:.6g}% intervals"
        return [f"{title} ({self.get('method', 'normal')})"]

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        columns = {key: self[key] for key in ("mean", "se", "lower", "upper")}
        if self.get("quantiles") is not None:
            columns |= quantile_columns(self["probabilities"], np.asarray(self["quantiles"]))
        return self._future("mean"), columns


class ForecastParts(Future):
    """A forecast, by where it comes from; see `predict_parts`."""

    def _heading(self) -> list[str]:
        return [f"Parts of the forecast of {self._extent('total')}"]

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        return self._future("total"), {k: self[k] for k in ("autoregressive", "covariate", "total")}


class Imputation(Tabular):
    """A series with its missing values estimated; see `impute`."""

    def _printed(self) -> Any:
        """The values that were missing. In a constant cell they too have no error."""
        errors, exact = np.ravel(self["se"]), np.asarray(self.context.get("exact", []), dtype=int)
        return np.union1d(np.flatnonzero(errors != 0), exact[exact < errors.size])

    def _heading(self) -> list[str]:
        shape, unknown = np.shape(self["mean"]), int(np.isnan(np.asarray(self["mean"])).sum())
        count = counted(len(self._printed()) - unknown, "missing value")
        lines = [f"Imputation of {count} in {shape_text(shape)}"]
        return lines + [f"{unknown} stay missing, in cells that the fit never saw"] * bool(unknown)

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        imputed = np.zeros(np.shape(self["mean"]), dtype=bool)
        imputed.flat[self._printed()] = True
        imputed &= ~np.isnan(np.asarray(self["mean"]))
        columns = {"mean": self["mean"], "se": self["se"], "imputed": imputed}
        return self.labels("mean") or unlabelled(imputed.ndim - 1), columns


register_stored(
    Stored("forecast", Forecast),
    Stored("forecast parts", ForecastParts),
    Stored("imputation", Imputation),
)
