"""Forecasts from a run of windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensorts.fits.estimation import refits
from tensorts.fits.fit import Fit
from tensorts.fits.model import Model
from tensorts.forecasting.distribution import Distribution
from tensorts.forecasting.origin import predicted
from tensorts.forecasting.windows import Windows
from tensorts.series.series import Series
from tensorts.support import checks
from tensorts.support.errors import ConvergenceWarning, InputError, TooLargeError, warn
from tensorts.support.progress import with_progress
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
    if (lead := model.tags.covariate_lead) is not None and n_ahead > lead:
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
    #: Keep the last step alone. Otherwise each forecast has an axis for the steps.
    last_only: bool = False
    #: With these, a forecast has several parts: the mean, and the quantile at each.
    probabilities: tuple[float, ...] = ()
    nonnegative: bool | None = None

    def run(self, model: Model, name: str) -> tuple[Array, dict[int, str]]:
        """The forecasts, NaN where they failed, and the cause at each origin that failed."""
        parts = (1 + len(self.probabilities),) if self.probabilities else ()
        steps = () if self.last_only else (self.n_ahead,)
        values = np.full((len(self.origins), *parts, *steps, *self.series.dims), np.nan)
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
        firsts, unconverged = self.origins[:: self.every], 0
        fits = with_progress(self._refits(model, windows, firsts), len(firsts), name, self.progress)
        for fit, first in zip(fits, firsts):
            served = range(first, min(first + self.every, self.origins.stop))
            if isinstance(fit, Exception):
                yield from ((origin, fit) for origin in served)
                continue
            unconverged += not (fit["converged"] and fit.predictor.converged)
            for origin in served:
                later = None if origin == first else windows.frames(first, origin, model.recipe)
                yield origin, self._forecast(fit, later)
        if unconverged:
            warn(
                f"{name} did not converge in {unconverged} of {len(firsts)} windows; "
                "raise its iteration limit or tol",
                ConvergenceWarning,
            )

    def _refits(self, model: Model, windows: Windows, origins: range) -> Iterator[Fit | Exception]:
        """Each window's fit, or else its error. The window after an error starts afresh."""
        # EM and intervals read every window whole, so a cache would save them little.
        done, cached = 0, self.series.missing is None and not self.probabilities
        while done < len(origins):
            try:
                for fit in refits(model, windows.run(origins[done:], model.recipe, cached)):
                    # A factor model fits its dynamics here, and may fail.
                    if fit.predictor.memory >= len(fit.sample) and self.probabilities:
                        raise InputError(
                            "the window leaves no residual for intervals; use a longer one"
                        )
                    done += 1
                    yield fit
            except Exception as error:
                done += 1
                yield error

    def _forecast(self, fit: Fit, later: Series | None) -> Array | Exception:
        """From the end of the fit's window, or of the `later` series that continues it."""
        try:
            known = fit.sample if later is None else fit.sample.applied_to(later, start=0)
            known = known.reaching(self.n_ahead)
            with np.errstate(over="ignore", invalid="ignore"):
                if self.probabilities:
                    found = Distribution.of(fit, known, self.n_ahead)
                    mean = found.point if fit.model.tags.ensemble else known.restore(found.path)
                    return np.array([mean, *found.quantiles(self.probabilities)])
                path = predicted(fit, known, self.n_ahead, self.nonnegative)
            return path[-1] if self.last_only else path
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


def roll(
    model: Model,
    series: Series,
    origins: range,
    n_ahead: int,
    progress: bool,
    nonnegative: bool | None = None,
) -> Array:
    """One model's forecasts, refitted at every origin. A failure is raised."""
    rolling = Rolling(series, origins, n_ahead, progress, last_only=True, nonnegative=nonnegative)
    return rolling.run(model, model.describe())[0]
