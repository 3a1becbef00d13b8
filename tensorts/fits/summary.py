"""A fit's coefficients with their tests: as text, as HTML and as a data frame."""

from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.coefficients import effect_tables, tested_tables
from tensorts.fits.display import aligned, html_table
from tensorts.fits.tables import Table, critical_value, tidy_tables
from tensorts.support import checks
from tensorts.support.errors import InputError, TooLargeError
from tensorts.support.text import WIDTH, as_html, one_line, shortened, wrapped
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame

#: A summary prints at most this many rows and columns of a matrix.
SHOWN = 16
#: Labels longer than `SHORT` do not head the columns of a square matrix, and are cut at `LONGEST`.
SHORT, LONGEST = 9, 28

Grid = list[list[str]]


def signs(estimate: Array, sd: Array, level: float, term_p: float = 0.0) -> list[list[str]]:
    """Li and Xiao's grid: + or - where significant, 0 where not, ? without a standard error."""
    grid = np.where(estimate > 0, "+", "-")
    grid[(np.abs(estimate) <= critical_value(level) * sd) | (term_p > 1 - level)] = "0"
    grid[np.isnan(sd)] = "?"
    return grid.tolist()


class Summary:
    """A printable account of a fit; notebooks show it as HTML."""

    def __init__(self, lines: list[str], tables: list[Table], level: float) -> None:
        self.lines, self.tables, self.level = lines, tables, level

    def _grids(self, table: Table, numbered: bool) -> tuple[Grid, Grid]:
        """By column: the estimates over their standard errors, and their signs, if there are any.

        Both start with a column of labels. If `numbered`, the others go by their row's number.
        """
        estimate = table.estimate[:SHOWN, :SHOWN]
        rows, columns = (list(map(one_line, x[:SHOWN])) for x in (table.rows, table.columns))
        if numbered:
            columns = [f"[{j + 1}]" for j in range(len(columns))]
            rows = shortened(rows, LONGEST)
            rows = [f"{number:>{len(columns[-1])}} {name}" for number, name in zip(columns, rows)]
        values = [[f"{v:.3f}" for v in column] for column in estimate.T]
        if table.sd is None:
            return _headed(["", *columns], [rows, *values]), []
        sd = table.sd[:SHOWN, :SHOWN]
        below = [[""] * len(rows), *([f"({v:.3f})" for v in column] for column in sd.T)]
        both = [list(chain(*zip(*pair))) for pair in zip([rows, *values], below)]
        marks = signs(estimate.T, sd.T, self.level, table.term_p)
        return _headed(["", *columns], both), _headed(["", *columns], [rows, *marks])

    def _text(self, table: Table) -> list[str]:
        """The signs stand beside the estimates where there is room, and otherwise below them."""
        square = list(table.rows) == list(table.columns)
        numbered = square and max(map(len, table.columns), default=0) > SHORT
        estimates, marks = self._grids(table, numbered)
        whole = _side_by_side(estimates, marks)
        if sum(max(map(len, column)) + 2 for column in whole) - 2 <= WIDTH:
            return aligned(whole, 1)
        return aligned(estimates, 1) + (["", *aligned(marks, 1)] if marks else [])

    def _caption(self, table: Table) -> str:
        title = table.title
        if table.term_p > 1 - self.level:
            title += (
                f", of a term that may be zero or too weak to estimate (p = {table.term_p:.2g})"
            )
        if max(table.estimate.shape) <= SHOWN:
            return title
        shape = checks.shape_text(table.estimate.shape)
        return f"{title}: the top left of {shape}; tidy() has every entry"

    def __repr__(self) -> str:
        lines = wrapped(self.lines)
        for table in self.tables:
            lines += ["", *wrapped([self._caption(table)]), *self._text(table)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        grids = (_side_by_side(*self._grids(table, False)) for table in self.tables)
        parts = map(html_table, (list(zip(*x)) for x in grids), map(self._caption, self.tables))
        return as_html(self.lines, "".join(parts))


def _headed(names: list[str], columns: Grid) -> Grid:
    return [[name, *column] for name, column in zip(names, columns)]


def _side_by_side(estimates: Grid, marks: Grid) -> Grid:
    if not marks:
        return estimates
    spaced = [[name, *chain(*((mark, "") for mark in rest))] for name, *rest in marks[1:]]
    return [*estimates, ["|"] * len(estimates[0]), *spaced]


def tidy_coefficients(fit: Any, level: float, robust: bool | None) -> "DataFrame":
    frame = tidy_tables([*tested_tables(fit, robust), *effect_tables(fit)], level)
    if fit.model.tags.shrinkage:  # Standard errors, but no tests.
        errors = tidy_tables(fit.tables(), level)
        frame.loc[errors.index, ["se", "se_type"]] = errors[["se", "se_type"]]
    return frame


def _roots(fit: Any) -> str:
    if count := (process := fit.predictor.process).unit_roots:
        return (
            f"{count} unit root(s) by design; the other roots reach "
            f"{process.other_radius():.4f}: {'stable' if fit.stable else 'EXPLOSIVE'}"
        )
    verdict = "stationary" if fit.stationary else "NOT stationary"
    return f"spectral radius {fit.spectral_radius:.4f}: {verdict}"


def summarise(fit: Any, level: float, robust: bool | None) -> Summary:
    lines = fit.headline()
    if fit.model.tags.ensemble:  # Each of its members has a summary of its own.
        return Summary(lines, [], level)
    try:
        lines.append(_roots(fit))
        lines.append(f"log-likelihood {fit.loglik:.2f}")
    except (InputError, TooLargeError) as error:
        lines.append(f"no log-likelihood: {error}")
    try:
        tables = tested_tables(fit, robust)
    except TooLargeError as error:
        tables = fit.tables(errors=False)
        lines.append(f"no standard errors: {error}")
    if any(table.sd is not None for table in tables):
        kind = "robust standard errors" if tables[0].robust else "standard errors"
        lines.append(f"{kind} in brackets; + and - are significant at {1 - level:.3g}")
        if tables[0].robust and robust is None:
            lines.append("they replace sd, since the variance of the residuals changes over time")
        if "coefficient_variances" in vars(fit.preparation_error):
            lines.append("they include the error of the preparation, which sd leaves out")
        if fit.model.r_compat and not robust:
            lines.append("these are R's standard errors, with its defects")
        if (source := vars(fit).get("linearised")) is not None:
            lines += source.caveats()
    if len(fit.series) and (effects := fit.sample.effects()):
        lines.append(f"tidy() also has the rows {', '.join(repr(each.name) for each in effects)}")
    return Summary(lines, tables, level)
