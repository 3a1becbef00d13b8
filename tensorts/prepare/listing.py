"""Outliers and other findings about cells, as tables under the user's labels."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.prepare.prepared import Prepared
from tensorts.series.labels import Labels
from tensorts.series.series import Series
from tensorts.series.tidy import labelled_rows, unlabelled
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame


def cell_table(series: Series, places: Sequence[Any], columns: dict[str, Any]) -> "DataFrame":
    """`columns` beside the labels of `places`: positions in time, if given, and in each mode."""
    labels, n = series.labels or unlabelled(len(series.dims)), len(places)
    return labelled_rows(Labels(labels.names[-n:], labels.indexes[-n:]), places, columns)


def without_outliers(sample: Prepared) -> Array:
    """The frames of its series, as they are once cleaned."""
    cleaned = sample.restore(sample.levels.read(0, len(sample.series)), 0)
    return np.where(sample.adjustments != 0, cleaned, sample.series.read(0, len(sample.series)))


def outlier_table(series: Series, cleaned: Array) -> "DataFrame":
    observed = series.read(0, len(series))
    places = np.nonzero(~np.isclose(cleaned, observed, 1e-10, 0) & ~np.isnan(observed + cleaned))
    return cell_table(series, places, {"observed": observed[places], "cleaned": cleaned[places]})
