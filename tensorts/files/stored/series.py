"""The series of a stored fit, as R shows it in the fields `data` and `mean`."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from tensorts.files.rds.r_values import Attributed
from tensorts.files.stored.axes import Noted, shown_axes
from tensorts.files.stored.steps import with_learnt
from tensorts.files.stored.unpacker import Unpacker, is_numeric
from tensorts.prepare.centre import Centre, covariate_mean
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.series.labels import Labels
from tensorts.series.series import Series
from tensorts.series.time import timeindex
from tensorts.series.validation import check_series
from tensorts.support.errors import InputError


def shown_sample(unpacker: Unpacker, layout: Any, data: Any, mean: Any, recipe: Recipe) -> Prepared:
    """The sample of the fit in `layout`. Its edits are added to those of `unpacker`."""
    parts, hidden, start = layout["series"], unpacker.hidden, len(unpacker.edits)
    shape, noted_mean = tuple(parts["raw"]["shape"]), hidden(parts["mean"])
    labels = hidden(parts["labels"])
    if mean is not None and not (is_numeric(mean) and np.shape(mean) == shape[1:]):
        raise InputError("mean no longer has one number for each cell")
    mean = None if mean is None else np.array(mean, dtype=np.float64)
    if "data" not in layout["keys"]:
        raw = hidden(parts["raw"])
    elif data is None:
        unpacker.edits.append("removed")
        raw, labels = np.empty((0, *shape[1:])), labels and labels.with_time(None)
    else:
        data = unpacker.restore(data) if isinstance(data, Attributed) else data
        if not is_numeric(data) or np.shape(data)[1:] != shape[1:]:
            raise InputError(f"data no longer has frames of shape {shape[1:]}")
        raw = _frames(unpacker, parts["raw"], data, noted_mean, mean)
        labels = _labels(unpacker, parts["labels"], labels, data, shape)
    if {"values", "form", "type"}.intersection(unpacker.edits[start:]):
        raw = check_series(raw, "data", allow_missing=recipe.allow_missing).raw
    raw.flags.writeable = False
    covariates, names = hidden(parts["covariates"]), hidden(parts["covariate_names"])
    series = Series(raw, labels, parts["name"], covariates, names, incomplete=recipe.allow_missing)
    if parts["steps"]:
        return with_learnt(series, recipe, hidden(parts["steps"]))
    sample = Prepared(series, replace(recipe, demean=mean is not None))
    if mean is not None:
        sample.centre = Centre(mean, covariate_mean(covariates))
    return sample


def _frames(unpacker: Unpacker, layout: Any, data: Any, noted_mean: Any, mean: Any) -> Any:
    if noted_mean is None:
        return unpacker.numbers(layout, data)
    # R shows the centred series; the note has the original, which adding the mean would round.
    raw, centred = unpacker.hidden(layout), np.asarray(data, dtype=np.float64)
    slack = 4e-15 * (np.abs(raw) + np.abs(noted_mean))
    if (
        centred.shape != raw.shape
        or not (
            (np.abs(raw - noted_mean - centred) <= slack) | (np.isnan(raw) & np.isnan(centred))
        ).all()
    ):
        unpacker.edits.append("values")
    elif mean is not None and np.allclose(mean, noted_mean, rtol=4e-15, atol=0, equal_nan=True):
        return raw
    else:
        unpacker.edits.append("labels")  # Only the level moved: the model's numbers are the same.
    return centred if mean is None else centred + mean


def _labels(unpacker: Unpacker, layout: Any, labels: Any, data: Any, shape: Any) -> Labels | None:
    labelled = isinstance(data, xr.DataArray)
    if not labelled and (labels is None or labels.bare):  # R was shown no labels.
        return labels if labels is None or len(data) == shape[0] else labels.with_time(None)
    noted = {}
    if labels is not None and not labels.bare:
        indexes = layout["fields"]["indexes"]["items"]
        noted = dict(zip(labels.names, map(Noted, shape, indexes), strict=True))
    axes = shown_axes(data, noted)
    if [(axis.name, axis.origin) for axis in axes] == [(name, name) for name in noted]:
        return labels
    unpacker.edits.append("labels")
    names, time = tuple(axis.name for axis in axes), axes[0].index
    if noted and labels.names[0] in names[1:]:
        raise InputError(f"data no longer has {labels.names[0]!r} as its first dimension")
    ordered = time is not None and timeindex.is_ordered_kind(time)
    if ordered and not (time.is_monotonic_increasing and time.is_unique):
        raise InputError("the times of data no longer increase")
    return Labels(names, tuple(axis.index for axis in axes)) if labelled else None
