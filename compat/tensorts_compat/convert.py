"""Values to and from R.

They cross as R's own serialisation, read and written by the code behind `tensorts.read_rds`.
So files and live objects convert alike, and rpy2's conversion rules play no part.
"""

import importlib
from typing import Any

from tensorts.files.read_write import restore
from tensorts.support.loaded import is_instance
from tensorts_compat import session


def to_sexp(value: Any) -> Any:
    from tensorts.files.rds import r_fits, r_objects

    rinterface = session.interface()
    data = r_objects.serialise(r_fits.to_r_value(value))
    return rinterface.baseenv["unserialize"](
        rinterface.ByteSexpVector.from_memoryview(memoryview(data))
    )


def to_r(value: Any, *, tensor: bool = False) -> Any:
    """Convert an array, a nested list, a mapping or a fit to an R object.

    Parameters
    ----------
    value : object
        Arrays keep their indices, and their axes of length one. A DataArray's labels become
        dimnames, with its dimension "time" first. NaN becomes NA. A list of scalars becomes a
        vector, any other list a list. An autoregressive fit gets the class tenAR.
    tensor : bool
        Wrap an array as an rTensor ``Tensor``.

    Returns
    -------
    rpy2.robjects.RObject

    Examples
    --------
    >>> import numpy as np, tensorts_compat as compat
    >>> list(compat.to_r(np.array([[1.0, 2.0], [3.0, 4.0]])))
    [1.0, 3.0, 2.0, 4.0]
    """
    if is_instance(value, "xarray", "DataArray") and "time" in value.dims:
        value = value.transpose("time", ...)
    result = to_sexp([value])
    result = session.call("rTensor", "as.tensor", result)[0] if tensor else result[0]
    conversion = importlib.import_module("rpy2.robjects.conversion")
    rules = importlib.import_module("rpy2.robjects").default_converter
    with conversion.localconverter(rules):
        return rules.rpy2py(result)


def from_r(value: Any) -> Any:
    """Convert an R object as `tensorts.read_rds` would.

    Parameters
    ----------
    value : rpy2 object
        An array, an rTensor ``Tensor``, a nested list or a tensorTS result.

    Returns
    -------
    object
        An ndarray, or a DataArray where there are dimnames, with NA as NaN; a scalar for a
        vector of length one; a list or a dict; or a fit with ``r_compat=True``.

    Examples
    --------
    >>> import numpy as np, tensorts_compat as compat
    >>> compat.from_r(compat.to_r(np.ones((5, 1, 2)))).shape
    (5, 1, 2)
    """
    from tensorts.files.rds import r_objects

    rinterface = session.interface()
    if not isinstance(value, rinterface.Sexp) and value is not rinterface.NULL:
        raise TypeError(f"value must be an rpy2 object, got {type(value).__name__}")
    # rpy2 pickles an object as the bytes of its R serialisation.
    data = rinterface.Sexp.__getstate__(rinterface.ListSexpVector([value]))
    return restore(r_objects.parse(data)[0][0])
