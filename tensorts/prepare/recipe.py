"""The options that every estimator shares, declared and documented once."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypedDict

import numpy as np

from tensorts.prepare.transforms import SCALES
from tensorts.series.seasons import SPANS
from tensorts.support import checks
from tensorts.support.errors import InputError

TRENDS = {"constant": 0, "linear": 1, "quadratic": 2, "cubic": 3}


class OptionsButZ(TypedDict, total=False):
    """`Options`, for a function that has a ``z`` of its own."""

    demean: bool
    allow_missing: bool
    trend: int | str | None
    season: float | Sequence[float] | str | None
    pool_season: bool
    difference: int | Sequence[int] | None
    standardise: bool
    transform: str | None
    clean_outliers: bool | str


class SeriesOptions(TypedDict, total=False):
    """What a model that chooses its own preparation may be given beforehand."""

    demean: bool
    trend: int | str | None
    standardise: bool
    transform: str | None
    z: Any


class Options(OptionsButZ, total=False):
    """The fields of `Recipe`, in the form that editors and mypy read in ``**options``."""

    z: Any


#: What stands in a public docstring in place of ``**options``.
DOCUMENTATION = """\
demean : bool
    Subtract the mean of each cell, kept as a fit's field ``mean``, and of each covariate. With
    `difference`, that is a drift. Fitted values and forecasts undo this and each step below.
allow_missing : bool
    Fit through NaN, masked and NA cells, which are otherwise refused. They must be missing at
    random. `impute` then estimates them.
trend : int or str, optional
    Subtract a polynomial in time from each cell: its degree, or "linear" or "quadratic".
season : float, sequence or str, optional
    Subtract each cell's pattern over seasons of these lengths. "auto" reads them from the dates,
    and a word such as "quarterly" or "weekly" names the series' step or the cycle.
pool_season : bool
    Shrink those patterns toward the shapes that the cells share, which helps if seasons are few
    or a cell is short.
difference : int or sequence of int, optional
    Model the differences at each of these lags in turn, such as 1 or (1, 12).
standardise : bool
    Scale each cell to unit variance, kept as ``scale``; and centre it, unless it is differenced.
transform : {"log", "log1p", "signed sqrt", "log if positive"}, optional
    Model the series on that scale; the last leaves alone each cell that has a value of 0 or less.
    Forecasts are then medians.
clean_outliers : bool or "auto"
    Replace outliers before fitting and forecasting; the fit's `outliers` lists them. "auto"
    spares the cells in which they are common, such as counts that come in bursts.
z : array_like, optional
    Regressors such as holidays, shape (T, D), with one coefficient per cell in ``effects``.
    A forecast needs their future rows.
"""


def _each(value: Any) -> list[Any]:
    if value is None or value is False:
        return []
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _trend(value: Any) -> int | None:
    if isinstance(value, str):
        return TRENDS[checks.choice(value, "trend", list(TRENDS))]
    if value is None or isinstance(value, bool | np.bool_):
        return 1 if value else None
    return checks.count(value, "trend", 0, 3)


def check_seasons(value: Any) -> Any:
    """A word that needs the dates, or the lengths in rising order. A length of 1 is no season."""
    if isinstance(value, str) and value.lower() in ("auto", *SPANS):
        return value.lower()
    if value is True or isinstance(value, str):
        raise InputError(
            'season must be a length such as 12, several lengths, "auto", or one of '
            f"{', '.join(map(repr, SPANS))}; got {value!r}"
        )
    lengths = {checks.number(each, "season", 1) for each in _each(value)} - {1}
    if short := [each for each in lengths if each < 2]:
        raise InputError(f"season must be at least 2 time points long, got {short[0]}")
    return tuple(int(each) if each == int(each) else each for each in sorted(lengths))


def check_cleaning(value: Any) -> bool | str:
    if isinstance(value, str) and value == "auto":
        return value
    return checks.flag(value, "clean_outliers")


def _differences(value: Any) -> tuple[int, ...]:
    lags = [1] if value is True else [checks.count(lag, "difference", 0) for lag in _each(value)]
    if len(lags := sorted(lag for lag in lags if lag)) > 3:
        raise InputError(f"difference lists the lags to difference at, at most 3; got {lags}")
    return tuple(lags)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Which steps to take. It holds nothing learnt from data."""

    demean: bool = False
    allow_missing: bool = False
    trend: Any = None
    season: Any = None
    pool_season: bool = False
    difference: Any = None
    standardise: bool = False
    transform: str | None = None
    clean_outliers: bool | str = False
    #: Whether the series' covariates are regressed out.
    z: Any = None

    def __post_init__(self) -> None:
        flags = "demean", "allow_missing", "pool_season", "standardise"
        checked: dict[str, Any] = {name: checks.flag(getattr(self, name), name) for name in flags}
        checked["clean_outliers"] = check_cleaning(self.clean_outliers)
        checked["z"] = self.z is not None and checks.flag(self.z, "z")
        checked["trend"], checked["season"] = _trend(self.trend), check_seasons(self.season)
        checked["difference"] = _differences(self.difference)
        if checked["pool_season"] and self.season is None:
            raise InputError("pool_season=True needs season, the length of a season")
        checked["pool_season"] &= bool(checked["season"])
        if self.transform is not None:
            checks.choice(self.transform, "transform", list(SCALES))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def in_equation(self) -> bool:
        return isinstance(self, InEquation)

    def arguments(self) -> dict[str, Any]:
        """The options that differ from their defaults, as a user would write them."""
        given = {f.name: getattr(self, f.name) for f in fields(self)}
        kept = {k: v for k, v in given.items() if v or (k == "trend" and v is not None)}
        return {k: v[0] if isinstance(v, tuple) and len(v) == 1 else v for k, v in kept.items()}

    @property
    def steps(self) -> dict[str, Any]:
        """Those of `arguments` that do more than take out the mean."""
        return {k: v for k, v in self.arguments().items() if k not in ("demean", "allow_missing")}


class InEquation(Recipe):
    """The seasons and regressors are not subtracted, but become covariates of the model."""
