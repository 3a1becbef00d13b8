"""What any model's fit is checked for before the user gets it."""

from typing import Any

import numpy as np

from tensorts.numerics.algebra import flat
from tensorts.numerics.ties import constant_cells
from tensorts.support.errors import (
    ConvergenceWarning,
    ExplosiveWarning,
    InputError,
    OptimumWarning,
    warn,
)


def warn_of_fit(fit: Any) -> None:
    tags = fit.model.tags
    if tags.ensemble:
        return
    fit.give_warnings()
    if not (tags.factors or tags.unit_roots):
        warn_if_explosive(fit)
    warn_if_constants_move(fit)


def warn_of_solver(fit: Any, can_search: bool) -> None:
    """Of a solver that ran out of iterations, or that another start improved on."""
    model = fit.model
    if not fit["converged"]:
        cause = "within its iteration limit; raise the limit or tol"
        if fit.has_missing:
            cause = (
                "through the missing values; drop the cells that are seldom observed, fit a "
                "smaller model, or raise the limit or tol"
            )
        elif can_search and not (model.multistart or model.r_compat):
            cause = "within its iteration limit; pass search=True, or raise the limit or tol"
        warn(f"{model.describe()} did not converge {cause}", ConvergenceWarning)
    if fit.local_optimum:
        warn(f"{model.describe()} {fit.local_optimum}", OptimumWarning)


def warn_if_explosive(fit: Any) -> None:
    if fit.predictor.process.dies_out() or fit.spectral_radius < 1:
        return
    first = "pass difference=1 or trend=1 for a series that trends"
    if not (fit.model.demean or fit.model.recipe.steps):
        first = f"pass demean=True if the cells have a mean, {first}"
    warn(
        f"{fit.model.describe()} is explosive: its spectral radius is {fit.spectral_radius:.4g}, "
        "so its forecasts grow without bound and its standard errors do not hold. To cure it, "
        f"{first}, clean_outliers=True for outliers, or fit a smaller model",
        ExplosiveWarning,
    )


def warn_if_constants_move(fit: Any) -> None:
    sample = fit.sample
    if not len(cells := constant_cells(sample)):
        return
    try:
        squares = sum(np.nansum(flat(block)[:, cells] ** 2, 0) for block in fit.residual_blocks())
    except InputError:  # It cannot forecast, and will say so when asked to.
        return
    moved = cells[squares > 1e-20 * sum(np.nansum(b**2) for b in sample.blocks()) / sample.cells]
    if len(moved):
        warn(
            f"{len(moved)} cell(s) of {sample.name} are constant, but {fit.model.describe()} "
            f"forecasts them to move: {sample.names.cells(moved.tolist())}. Drop their rows, "
            "or ignore their forecasts"
        )
