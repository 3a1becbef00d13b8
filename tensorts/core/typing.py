"""Type aliases."""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from numpy.random import Generator

Array: TypeAlias = NDArray[np.floating[Any]]
Dims: TypeAlias = tuple[int, ...]
Seed: TypeAlias = "int | Generator | None"
#: A NumPy array, or an xarray DataArray where the input had labels.
Labelled: TypeAlias = Any
