"""The effects of regressors, estimated beside any trend that the series has."""

from dataclasses import replace

import numpy as np

from tensorts.prepare.centre import observed_mean
from tensorts.prepare.design import Design, Regressor, differenced
from tensorts.prepare.outliers import least_spread, robust_coefficients
from tensorts.support.typing import Array

#: A trend that the recipe lacks joins the regression once its squared t-ratio is about this.
TRENDING = 25
#: The regression moves to differences if those leave this share of the residual variance or less.
WANDERING = 0.5


def _regress(levels: Array, z: Array, design: Design) -> tuple[Array, Array]:
    """The coefficients of `z`, and each cell's residual variance."""
    recipe, values = design.recipe, differenced(levels, design.recipe.difference)
    terms = design.rows(0, len(levels), z)
    regressor = Regressor(terms, recipe.difference, np.isnan(values), bool(design.degrees))
    if recipe.clean_outliers:
        coefficients = robust_coefficients(regressor, values, least_spread(values, levels))
    else:
        coefficients = regressor(values)
    coefficients = np.nan_to_num(coefficients)
    counts = (~np.isnan(values)).sum(axis=0)
    variances = observed_mean((values - regressor.design @ coefficients) ** 2)
    free = counts - regressor.rank
    return coefficients[-z.shape[1] :], np.where(
        free > 2, variances * counts / free.clip(1), np.inf
    )


def regressor_effects(levels: Array, z: Array, design: Design) -> Array:
    """By column of `z` and cell, from least squares on `z` and the terms of `design`.

    A trend that those terms leave would be credited to any regressor that is larger late than
    early. So a cell that has one is regressed with a trend, and one that wanders in differences.
    """
    recipe = design.recipe
    effects, variances = _regress(levels, z, design)
    order = len(recipe.difference)
    trend = replace(recipe, trend=max(recipe.trend or 0, order, 1))
    others = [(trend, min(np.exp(-TRENDING / len(levels)), 0.9))] * (trend != recipe)
    if 1 not in recipe.difference and order < 3:
        others.append((replace(trend, difference=(1, *recipe.difference)), WANDERING))
    for other, share in others:
        if len(levels) > sum(other.difference):
            found, smaller = _regress(levels, z, replace(design, recipe=other))
            better = smaller < share * variances
            effects, variances = (
                np.where(better, found, effects),
                np.where(better, smaller, variances),
            )
    return effects
