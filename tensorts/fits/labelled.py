"""A fit's matrices under the labels of its data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tensorts.fits.result import Result
from tensorts.support.typing import Array

#: Fields whose rows belong to a mode, and whose columns are factors.
LOADINGS = r"Q|U|loadings|alpha|beta|[UV][12]"
#: Fields whose rows and columns belong to a mode, or to the cells in R's order.
SQUARE = r"(sd\.)?(A|B|A[12])|sd|sd\.robust|SIGMA|Sig[12]?|Sigma_[rc]|coef|Phi|noise"
#: Fields that end in the shape of a frame.
FRAMES = r"mean|scale|effects|D|own|cross|alpha|gamma|fallback|(cell\.)?weights|validated\.se"


class LabelledFields(Result):
    """The fields of a fit, nested as they are there. Each matrix is a DataFrame, and each array of
    frames a DataArray. A field whose axes are no modes is left as it is."""

    def __init__(self, fit: Any) -> None:
        self._fit, self._names = fit, fit.series.names
        super().__init__({})

    @property
    def deferred(self) -> tuple[str, ...]:
        return tuple(self._fit)

    def _describe(self) -> list[str]:
        return [f"The labelled fields of {self._fit.model.describe()}", *self._field_list()]

    def _derive(self, key: str) -> Any:
        return self._view(self._fit[key], key)

    def _index(self, mode: int, suffix: str = "") -> Any:
        import pandas as pd

        names = self._names
        labels = names.labels and names.labels[mode]
        index = (
            pd.RangeIndex(names.dims[mode])
            if labels is None
            else pd.Index(labels, tupleize_cols=False)
        )
        return index.rename(names.modes[mode] + suffix)

    def _cells(self) -> Any:
        import pandas as pd

        indexes = [self._index(mode) for mode in range(len(self._names.dims))]
        if len(indexes) == 1:
            return indexes[0]
        return pd.MultiIndex.from_product(indexes[::-1]).reorder_levels(range(len(indexes))[::-1])

    def _view(self, value: Any, key: str, position: int | None = None) -> Any:
        """`position` is that of `value` in its list, where the innermost list goes by mode."""
        if isinstance(value, list):
            return [self._view(item, key, k) for k, item in enumerate(value)]
        if isinstance(value, Mapping) and key in ("loading", "sd.robust"):
            return Result({name: self._view(item, name) for name, item in value.items()})
        if not isinstance(value, np.ndarray):
            return value
        dims = self._names.dims
        mode = self._fit.field_modes.get(key.removeprefix("sd."), position)
        mode = int(key[-1]) - 1 if key[-1] in "12" else mode
        if value.ndim == 2 and (table := self._matrix(value, key, mode)) is not None:
            return table
        modes = [self._index(k) for k in range(len(dims))]
        if re.fullmatch(SQUARE, key) and value.shape == dims * 2:  # The lagged frame comes first.
            return _array(value, [*(self._index(k, " lagged") for k in range(len(dims))), *modes])
        if re.fullmatch(FRAMES, key) and value.shape[-len(dims) :] == dims:
            return _array(value, [None] * (value.ndim - len(dims)) + modes)
        if key in ("G", "sd.G") and position is not None:  # A map for each covariate.
            return _array(value, [*modes, None])
        return value

    def _matrix(self, value: Array, key: str, mode: int | None) -> Any:
        import pandas as pd

        dims, square = self._names.dims, re.fullmatch(SQUARE, key)
        if square and value.shape == (np.prod(dims),) * 2 and (mode is None or "coef" in self):
            return pd.DataFrame(value, self._cells(), self._cells(), copy=True)
        if mode is None or len(value) != dims[mode % len(dims)]:
            return None
        rows = self._index(mode % len(dims))
        if square or re.fullmatch(LOADINGS, key):
            columns = rows if square else pd.RangeIndex(value.shape[1], name="factor")
            return pd.DataFrame(value, rows, columns, copy=True)
        return None


def _array(values: Array, indexes: list[Any]) -> Any:
    import xarray as xr

    dims = [f"axis {k}" if index is None else index.name for k, index in enumerate(indexes)]
    coords = {index.name: index for index in indexes if index is not None}
    return xr.DataArray(values.copy(), coords, dims)
