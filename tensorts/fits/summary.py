"""A fit's coefficients with their tests: as text, as HTML and as a data frame."""

import html
from typing import TYPE_CHECKING, Any

import numpy as np

from tensorts.fits.coefficients import effect_tables, tested_tables
from tensorts.fits.tables import Table, critical_value, tidy_tables
from tensorts.support import checks
from tensorts.support.errors import InputError, TooLargeError
from tensorts.support.typing import Array

if TYPE_CHECKING:
    from pandas import DataFrame

#: A summary prints at most this many rows and columns of a matrix.
SHOWN = 16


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

    def _grid(self, table: Table) -> list[list[str]]:
        """The header, then each row of estimates and signs over its standard errors."""
        estimate, columns = table.estimate[:SHOWN, :SHOWN], list(table.columns[:SHOWN])
        rows = [[name, *(f"{v:.3f}" for v in row)] for name, row in zip(table.rows, estimate)]
        if table.sd is None:
            return [["", *columns], *rows]
        sd = table.sd[:SHOWN, :SHOWN]
        grid = [["", *columns, "|", *columns]]
        for row, errors, marks in zip(rows, sd, signs(estimate, sd, self.level, table.term_p)):
            grid.append([*row, "|", *marks])
            grid.append(["", *(f"({v:.3f})" for v in errors), "|", *[""] * len(marks)])
        return grid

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
        lines = list(self.lines)
        for table in self.tables:
            grid = self._grid(table)
            widths = [max(map(len, column)) for column in zip(*grid)]
            lines += ["", self._caption(table)]
            lines += ["  ".join(map(str.rjust, row, widths)).rstrip() for row in grid]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(c)}</{tag}>' for c in cells)}</tr>"

        parts = [f"<p>{'<br>'.join(map(html.escape, self.lines))}</p>"]
        for table in self.tables:
            header, *body = self._grid(table)
            parts.append(f"<table><caption>{html.escape(self._caption(table))}</caption>")
            parts += [row(header, "th"), *(row(cells, "td") for cells in body), "</table>"]
        return "\n".join(parts)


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
