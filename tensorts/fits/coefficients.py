"""A fit's tables, with standard errors and tests that hold for its noise and its preparation."""

from dataclasses import replace
from typing import Any

import numpy as np

from tensorts.fits import preparation_error
from tensorts.fits.resampling import can_resample
from tensorts.fits.tables import Table, cell_names
from tensorts.numerics.algebra import vec_r
from tensorts.support import checks
from tensorts.support.errors import InputError, TooLargeError, warn
from tensorts.support.threads import single_threaded


def _is_shrunk(fit: Any) -> bool:
    return "shrink" in fit and bool(fit.model.tags.shrinkage)


def needs_robust(fit: Any, robust: bool | None) -> bool:
    """The user's choice; by default, whether the residuals are heteroskedastic."""
    if robust is not None:
        return checks.flag(robust, "robust")
    able = "sd.robust" in fit and len(fit.series) and not fit.model.r_compat
    return bool(able and fit.heteroskedastic)


def counts_preparation(fit: Any) -> bool:
    """Whether the error of the preparation adds to that of the coefficients. Where it would, but
    the series is too large to refit, this warns unless it is slight."""
    # After a mean alone, the errors are R's. Beside other steps its bias is counted too.
    if not (preparation_error.matters(fit) or (fit.model.recipe.steps and fit.sample.terms)):
        return False
    fit.preparation_error.progress = True
    if not can_resample(fit) and fit.sample.terms > fit.n_observations / 10:
        warn(
            f"the standard errors leave out the error of {fit.sample.terms} trend, season and z "
            "terms, since the series is too large to refit; use fewer terms, or fewer cells"
        )
    return can_resample(fit)


def tables_with_errors(fit: Any, robust: bool) -> list[Table]:
    imputed = fit.has_missing and "sd.robust" in fit
    if not (robust or imputed):
        return fit.tables()
    source = fit.linearised
    errors = source.robust_errors() if robust else source.standard_errors()
    pairs = zip(fit.tables(errors=False), errors, strict=True)
    return [replace(table, sd=sd, robust=robust) for table, sd in pairs]


def _widened(table: Table, variances: Any) -> Table:
    return table if table.sd is None else replace(table, sd=np.sqrt(table.sd**2 + variances))


def tested_tables(fit: Any, robust: bool | None = None) -> list[Table]:
    """Each with the p-value of its term."""
    if _is_shrunk(fit):  # Its standard errors ignore the bias.
        if needs_robust(fit, robust):
            raise InputError("robust=True needs a fit without shrink")
        return fit.tables(errors=False)
    with single_threaded(fit.series.small):
        try:
            tables = tables_with_errors(fit, needs_robust(fit, robust))
        except TooLargeError:
            if robust is not None or not needs_robust(fit, robust):
                raise
            tables = tables_with_errors(fit, False)
            warn(
                "the variance of the residuals changes over time, so these standard errors are too "
                "small, and robust ones would pass the memory limit; raise it with set_memory_limit"
            )
        if "sd.robust" not in fit or not len(fit.series) or (fit.model.r_compat and not robust):
            return tables
        if counts_preparation(fit):
            pairs = zip(tables, fit.preparation_error.coefficient_variances, strict=True)
            tables = [_widened(table, more) for table, more in pairs]
        terms = fit.linearised.terms
        for term, test in zip(terms, fit.term_tests if any(t.tables for t in terms) else ()):
            for position in term.tables:
                tables[position] = replace(tables[position], term_p=max(test.p_matrices, 1e-300))
    return tables


def effect_tables(fit: Any) -> list[Table]:
    """Of the trend, the seasons and the regressors of the preparation: a row for each cell."""
    if not len(fit.series) or not (effects := fit.sample.effects()):
        return []
    errors: list[Any] = [None] * len(effects)
    if not fit.model.tags.ensemble:
        with single_threaded(fit.series.small):
            errors = fit.preparation_error.effect_errors()

    def by_cell(rows: Any) -> Any:
        return rows if rows is None else vec_r(fit.sample.blank(rows.reshape(-1, *dims))).T

    dims, cells = fit.sample.dims, cell_names(fit.sample.names)
    return [
        Table(each.name, by_cell(each.coefficients), by_cell(sd), cells, each.terms, resampled=True)
        for each, sd in zip(effects, errors)
    ]
