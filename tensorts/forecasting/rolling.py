"""Forecasts from a run of windows."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from tensorts.fits.dynamics.levels import ahead
from tensorts.fits.dynamics.predictor import Predictor
from tensorts.fits.missing.forward import ForwardImputer
from tensorts.fits.model import Model
from tensorts.forecasting.windows import Windows
from tensorts.prepare.prepared import Prepared
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.errors import ConvergenceWarning, InputError, TooLargeError, warn
from tensorts.support.parallel import with_progress
from tensorts.support.threads import single_threaded
from tensorts.support.typing import Array

#: What a window's data can cause. InputError and LinAlgError are ValueErrors.
FAILURES = (ValueError, ArithmeticError, TooLargeError)


def check_origins(n: int, n0: Any, n_ahead: int, r_compat: bool = False) -> range:
    """The lengths of the windows."""
    if n0 is None:
        first = n - min(50, n // 2)
        if r_compat and n < 100 and n % 2:  # Defect 3: R starts at a half and truncates.
            first, n = first - 1, n - 1
    else:
        first = checks.count(n0, "n0")
    if first > n - n_ahead:
        raise InputError(
            f"n0 must be at most T - n_ahead = {n - n_ahead} to leave something to forecast, "
            f"got {first}"
        )
    return range(first, n - n_ahead + 1)


def check_lead(model: Model, n_ahead: int) -> None:
    if (lead := model.covariate_lead) is not None and n_ahead > lead:
        raise InputError(
            f"n_ahead={n_ahead} would need covariates from after each window; "
            f"fit {model.describe()} with horizon={n_ahead}"
        )


def check_rolling(
    model: Model, series: Series, origins: range, n_ahead: int, width: int | None = None
) -> None:
    check_lead(model, n_ahead)
    windows, first = Windows(series, width), origins[0]
    try:
        model.check(windows.at(first, model.recipe))
    except InputError as error:
        size = f"window={width}" if windows.start(first) else f"n0={first}"
        raise InputError(f"the first window, {size}, cannot be fitted: {error}") from None


class Forecaster(Protocol):
    """What is refitted in each window, and what is kept of its forecasts."""

    def shape(self, n_ahead: int) -> tuple[int, ...]:
        """The axes that one forecast has before those of a frame."""

    def refit(self, model: Model, windows: Iterable[Prepared], holes: bool) -> Iterator[Any]:
        """For each window, something that has the attribute ``converged``."""

    def forecast(self, fitted: Any, known: Prepared, n_ahead: int) -> Array: ...


class Paths:
    """Point forecasts of every step."""

    def shape(self, n_ahead: int) -> tuple[int, ...]:
        return (n_ahead,)

    def refit(self, model: Model, windows: Iterable[Prepared], holes: bool) -> Iterator[Predictor]:
        return (model.roll_through_holes if holes else model.roll)(windows)

    def forecast(self, fitted: Predictor, known: Prepared, n_ahead: int) -> Array:
        if known.missing is not None and fitted.imputer is None:
            fitted = replace(fitted, imputer=ForwardImputer(fitted, known))
        path = ahead(fitted, known, n_ahead)
        if not np.isfinite(path).all():
            raise InputError(f"n_ahead={n_ahead} overflows: the fitted process is explosive")
        return known.restore(path)


class LastStep(Paths):
    def shape(self, n_ahead: int) -> tuple[int, ...]:
        return ()

    def forecast(self, fitted: Predictor, known: Prepared, n_ahead: int) -> Array:
        return super().forecast(fitted, known, n_ahead)[-1]


@dataclass(frozen=True)
class Rolling:
    """For each t in `origins`, the forecasts of `n_ahead` frames from the window before t.

    A model is refitted at the first origin and at each `every` origins after it.
    """

    series: Series
    origins: range
    n_ahead: int
    progress: bool
    every: int = 1
    #: Record a failure and go on, in place of raising it.
    skip: bool = False
    #: Ends the message of a failure that is raised.
    advice: str = ""
    #: The most frames that a window holds.
    width: int | None = None
    forecaster: Forecaster = field(default_factory=LastStep)

    def run(self, model: Model, name: str) -> tuple[Array, dict[int, str]]:
        """The forecasts, NaN where they failed, and the cause at each origin that failed."""
        shape = (len(self.origins), *self.forecaster.shape(self.n_ahead), *self.series.dims)
        values = np.full(shape, np.nan)
        causes = {}
        with single_threaded(self.series.small):
            for origin, outcome in self._outcomes(model, name):
                if not isinstance(outcome, Exception):
                    values[origin - self.origins.start] = outcome
                elif self.skip and isinstance(outcome, FAILURES):
                    causes[origin] = str(outcome)
                else:
                    raise self._located(outcome, name, origin)
        return values, causes

    def _outcomes(self, model: Model, name: str) -> Iterator[tuple[int, Array | Exception]]:
        windows = Windows(self.series.timeless(), self.width)
        refits, unconverged = self.origins[:: self.every], 0
        fits = with_progress(self._refits(model, windows, refits), len(refits), name, self.progress)
        for fitted, first in zip(fits, refits):
            served = range(first, min(first + self.every, self.origins.stop))
            if isinstance(fitted, Exception):
                yield from ((origin, fitted) for origin in served)
                continue
            predictor, window = fitted
            unconverged += not predictor.converged
            for origin in served:
                later = None if origin == first else windows.frames(first, origin, model.recipe)
                yield origin, self._forecast(predictor, window, later)
        if unconverged:
            warn(
                f"{name} did not converge in {unconverged} of {len(refits)} windows; "
                "raise its iteration limit or tol",
                ConvergenceWarning,
            )

    def _refits(
        self, model: Model, windows: Windows, refits: range
    ) -> Iterator[tuple[Any, Prepared] | Exception]:
        """Each window with its fit, or else its error. The window after an error starts afresh."""
        done, holes = 0, self.series.missing is not None
        while done < len(refits):
            try:
                model.check(windows.at(refits[done], model.recipe))
                kept, fed = itertools.tee(windows.run(refits[done:], model.recipe))
                for fitted in zip(self.forecaster.refit(model, fed, holes), kept, strict=True):
                    done += 1
                    yield fitted
            except Exception as error:
                done += 1
                yield error

    def _forecast(self, fitted: Any, window: Prepared, later: Series | None) -> Array | Exception:
        """From the end of `window`, or of the `later` series that continues it."""
        try:
            known = window if later is None else window.applied_to(later, aligned=True)
            with np.errstate(over="ignore", invalid="ignore"):
                return self.forecaster.forecast(fitted, known, self.n_ahead)
        except Exception as error:
            return error

    def _located(self, error: Exception, name: str, origin: int) -> Exception:
        """The same error, so that callers catch what they would from one fit."""
        place = f"{name} failed at {Windows(self.series, self.width).text(origin)}"
        if isinstance(error, FAILURES):
            error.args = (f"{place}: {str(error).rstrip('.')}{self.advice}",)
        else:
            error.add_note(place)
        return error


def roll(model: Model, series: Series, origins: range, n_ahead: int, progress: bool) -> Array:
    """One model's forecasts, refitted at every origin. A failure is raised."""
    return Rolling(series, origins, n_ahead, progress).run(model, model.describe())[0]
