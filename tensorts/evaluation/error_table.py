"""The table that `backtest` returns. Importing this module imports pandas."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from tensorts.evaluation.scores import MEASURES, Record, Scales, record_of
from tensorts.numerics.algebra import flat
from tensorts.series.labels import Labels
from tensorts.series.series import Series
from tensorts.series.tidy import labelled_rows, quantile_columns, unlabelled
from tensorts.support import limits
from tensorts.support.typing import Array

#: By model, what `Rolling.run` returns.
Results = Mapping[Any, tuple[Array, dict[int, str]]]


class ErrorTable(pd.DataFrame):
    """A DataFrame of errors by model, with the `forecasts`, `origins` and `failures` behind it.

    A table made from it, by sorting or selecting say, carries all three unchanged, and its
    methods show the models that it has kept.
    """

    _metadata: ClassVar[list[str]] = ["forecasts", "origins", "failures", "_record"]

    @property
    def _constructor(self) -> type["ErrorTable"]:
        return ErrorTable

    def __finalize__(self, other: Any, method: str | None = None, **kwargs: Any) -> Self:
        """pandas drops the attributes in a join; keep them unless two backtests meet."""
        super().__finalize__(other, method, **kwargs)
        if method in ("concat", "merge"):
            parts = getattr(other, "input_objs", None) or getattr(other, "objs", None)
            tables = [part for part in parts or (other.left, other.right) if _is_backtest(part)]
            if len({id(table.forecasts) for table in tables}) == 1:
                super().__finalize__(tables[0])
        return self

    def by_step(self, measure: str = "MASE") -> pd.DataFrame:
        """One of the table's measures, with a row for each step and a column for each model."""
        record = record_of(self, "the table")
        chosen, steps = record.check_measure(measure), range(1, record.n_ahead + 1)
        rows = [[record.score(m, chosen, step) for m in self._models()] for step in steps]
        return pd.DataFrame(np.array(rows), pd.Index(steps, name="step"), self._models())

    def by(self, mode: str | int, measure: str = "MASE", step: int | None = None) -> pd.DataFrame:
        """A measure with a row for each label of `mode`, a name or a position from 0.

        Like the table, it is that of the last step, unless `step` gives another.
        """
        record = record_of(self, "the table")
        names, chosen, step = record.names, record.check_measure(measure), record.check_step(step)
        k = names.mode(mode, "mode")
        labels = (names.labels[k] if names.labels else None) or range(names.dims[k])
        columns = [record.score(label, chosen, step, k + 1) for label in self._models()]
        index = pd.Index(labels, name=names.modes[k], tupleize_cols=False)
        return pd.DataFrame(np.transpose(columns), index, self._models())

    def to_frame(self) -> pd.DataFrame:
        """Every forecast beside what happened: one row for each model, origin, step and cell.

        ``origin`` is the last time that the model saw. The numbers are ``actual``, ``mean``, any
        bounds and quantiles as in `forecast`, and ``error``, which is NaN where it is not scored.
        """
        record, models = record_of(self, "the table"), self._models()
        labels = record.labels or unlabelled(len(record.names.dims))
        paths = np.array([record.paths[label] for label in models]).swapaxes(0, 1)
        limits.require("to_frame", paths[0].size * (2 * paths.ndim + len(paths)), "Select models. ")
        model, window, step, *cell = np.indices(paths[0].shape).reshape(paths.ndim - 1, -1)
        mean, *bounds = flat(paths)
        actual, scored = record.actual[(window + step, *cell)], record.scored[(window, step, *cell)]
        columns = {"actual": actual, "mean": mean}
        if record.level is not None:
            columns["lower"], columns["upper"], *bounds = bounds
        columns |= quantile_columns(record.quantiles, bounds)
        columns["error"] = np.where(scored, actual - mean, np.nan)
        seen, steps = window + record.origins.start - 1, pd.RangeIndex(1, record.n_ahead + 1)
        axes = Labels(
            ("model", "origin", "step", *labels.names),
            (models, labels.time, steps, *labels.indexes),
        )
        return labelled_rows(axes, (model, seen, step, seen + step + 1, *cell), columns)

    def _models(self) -> pd.Index:
        """Those of its rows; all of the backtest's, if its rows are no longer models."""
        paths = record_of(self).paths
        return _index([label for label in self.index if label in paths] or list(paths))


def _index(labels: list[Any]) -> pd.Index:
    return pd.Index(labels, name="model", tupleize_cols=False)


def _is_backtest(table: Any) -> bool:
    return isinstance(table, ErrorTable) and vars(table).get("forecasts") is not None


def _record(
    results: Results,
    series: Series,
    origins: range,
    scales: Scales,
    level: float | None,
    quantiles: tuple[float, ...],
) -> Record:
    paths = {
        label: list(values.swapaxes(0, 1)) if level or quantiles else [values]
        for label, (values, _) in results.items()
    }
    alive = {label: causes for label, (_, causes) in results.items() if len(causes) < len(origins)}
    actual = np.array(series.read(origins[0], len(series)))
    steps = range(len(actual) - len(origins) + 1)
    scored = np.stack([~np.isnan(actual[step:][: len(origins)]) for step in steps], axis=1)
    scored[[not alive or any(t in causes for causes in alive.values()) for t in origins]] = False
    for label in alive:
        scored &= ~np.isnan(paths[label][0])
    bounded = scored
    for bound in (bound for label in alive for bound in paths[label][1:]):
        bounded = bounded & ~np.isnan(bound)
    times = None if series.times is None else series.times[origins.start - 1 : origins.stop - 1]
    about = series.names, origins, times, quantiles, series.labels
    return Record(paths, actual, scored, bounded, scales, level, *about)


def score(
    results: Results,
    series: Series,
    origins: range,
    scales: Scales,
    level: float | None,
    quantiles: tuple[float, ...],
    skip: bool,
) -> ErrorTable:
    """Score every model on the same origins: those at which none failed.

    Of those frames, the cells count that were observed and that every model forecast.
    A model that failed at all of them gets no score, and takes none from the others.
    """
    record = _record(results, series, origins, scales, level, quantiles)
    last, scored = record.n_ahead, flat(record.scored[:, -1])
    failed = np.array([len(causes) for _, causes in results.values()])
    counts = {"n": scored.any(axis=1).sum() * (failed < len(origins))}
    if series.missing is not None:
        counts["cells"] = scored.sum() * (failed < len(origins))
    if skip:
        counts["failed"] = failed
    scores = {
        name: [float(record.score(label, MEASURES[name], last)) for label in results]
        for name in record.measures
    }
    columns = {name: scores[name] for name in ("MSE", "RMSE", "MAE")} | counts | scores
    table = ErrorTable(columns, index=_index(list(results)))
    span = slice(origins[0] + last - 1, len(series))
    table.forecasts = {
        label: series.label(parts[0][:, -1].copy(), span) for label, parts in record.paths.items()
    }
    table.origins, table._record = np.array(origins)[scored.any(axis=1)], record
    failures = [(label, *item) for label, (_, causes) in results.items() for item in causes.items()]
    table.failures = pd.DataFrame(failures, columns=["model", "origin", "cause"])
    return table
