"""What `irf` and `fevd` return."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits.register import Stored, register_stored
from tensorts.fits.tabular import Tabular, by_step
from tensorts.series.labels import Labels
from tensorts.series.tidy import unlabelled


def with_shocks(labels: Labels) -> Labels:
    """With a second axis for each mode, along which the shocks lie."""
    names = tuple(f"shock_{name}" for name in labels.names[1:])
    return replace(labels, names=labels.names + names, indexes=labels.indexes + labels.indexes[1:])


class Responses(Tabular):
    """Impulse responses; see `irf`."""

    def cell_labels(self) -> Labels:
        """Of the steps and of the responding cells."""
        n = len(self["dims"]) + 1
        labels = self.labels("response") or unlabelled(n - 1)
        return by_step(Labels(labels.names[:n], labels.indexes[:n]), 0, len(self["response"]))

    def _heading(self) -> list[str]:
        indexes, cell = self.cell_labels().indexes[1:], self["shock"]
        names = [str(i if index is None else index[i]) for index, i in zip(indexes, cell or ())]
        where = f"({', '.join(names)})" if cell else "each cell"
        last = len(self["response"]) - 1
        lines = [f"Responses to a {self['kind']} shock in {where}, at steps 0 to {last}"]
        if self["lower"] is not None:
            lines.append(f"{100 * self['level']:.6g}% bands surround the bias-corrected response")
        return lines

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        keys, labels = ("response", "corrected", "lower", "upper"), self.cell_labels()
        columns = {key: self[key] for key in keys if self.get(key) is not None}
        return labels if self["shock"] else with_shocks(labels), columns


class Decomposition(Tabular):
    """A forecast error variance decomposition; see `fevd`."""

    def _printed(self) -> Any:
        shares = self["shares"]
        return np.arange(shares.size - shares[0].size, shares.size)

    def _heading(self) -> list[str]:
        last = np.asarray(self["shares"][-1])
        own = last.reshape(round(last.size**0.5), -1).diagonal()
        spill = np.nansum(1 - own) / max(np.isfinite(own).sum(), 1)
        unit = "cells" if self["mode"] is None else "rows"
        n_steps = len(self["shares"])
        lines = [
            f"Forecast error variance decomposition ({self['kind']}), at step {n_steps}",
            f"the shocks of other {unit} have a mean share of {spill:.1%}",
            "shares are corrected for chance; raw are not" * bool(self.get("debias")),
            "to_frame() has the earlier steps too" * (n_steps > 1),
        ]
        return list(filter(None, lines))

    def _columns(self) -> tuple[Labels, dict[str, Any]]:
        if (labels := self.labels("shares")) is None:
            labels = unlabelled(self["shares"].ndim // 2)
            if self["mode"] is not None:
                labels = replace(labels, names=("step", f"mode{self['mode'] + 1}"))
            labels = by_step(with_shocks(labels), 1, len(self["shares"]))
        return labels, {key: self[key] for key in ("shares", "raw") if key in self}


register_stored(Stored("responses", Responses), Stored("decomposition", Decomposition))
