"""From the model's numbers back to the data's units, labels and levels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tensorts.fits.dynamics.levels import level_predictor
from tensorts.prepare.design import differenced
from tensorts.prepare.prepared import Prepared
from tensorts.series.tidy import tidy, unlabelled
from tensorts.support.typing import Array, Labelled


def filled_levels(fit: Any, known: Prepared) -> tuple[Array, Array]:
    """The mean and the standard error of each of ``known.levels``."""
    imputer = level_predictor(fit.predictor_for(known), known).imputer
    if imputer is None:
        return known.levels.read(0, len(known.series)), np.zeros(known.series.raw.shape)
    return imputer.imputed(known.levels)


def restored(sample: Prepared, levels: Array) -> Labelled:
    """For a run of levels that ends with the series."""
    start = len(sample.series) - len(levels)
    return sample.series.label(sample.restore(levels, start), slice(start, None))


def as_data(fit: Any, what: str, blocks: Iterable[Array], start: int = 0) -> Labelled:
    """The model's frames from `start` on, in the units and under the labels of the data."""
    sample, frames = fit.sample, fit.sample.collect(what, blocks, start)
    if sample.lost:  # Each difference is added to the levels that were known before it.
        levels = filled_levels(fit, sample)[0][start:]
        frames += levels[sample.lost :] - differenced(levels, sample.differences)
    return restored(sample, frames)


def fitted_values(fit: Any) -> Labelled:
    sample = fit.sample
    if sample.lost and (imputer := level_predictor(fit.predictor_for(sample), sample).imputer):
        return restored(sample, imputer.predictions(sample.levels)[-fit.n_observations :])
    if fit.has_missing:
        return restored(sample, fit.imputer.predictions(sample))
    pairs = zip(sample.blocks(fit.first), fit.residual_blocks())
    return as_data(fit, "fitted", (now - errors for now, errors in pairs), fit.first)


def fitted_table(fit: Any) -> Any:
    """The first times have no fitted value."""
    series, values = fit.series, np.asarray(fit.fitted)
    observed, fitted = series.read(0, len(series)), np.full(series.raw.shape, np.nan)
    fitted[len(series) - len(values) :] = values
    columns = {"observed": observed, "fitted": fitted, "residual": observed - fitted}
    return tidy(series.labels or unlabelled(len(series.dims)), columns)
