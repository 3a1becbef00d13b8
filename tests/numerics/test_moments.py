import numpy as np
import pytest

from tensorts.forecasting.windows import Windows
from tensorts.numerics import linalg
from tensorts.numerics.moments import Frames, Moments, make_source
from tensorts.prepare.prepared import Prepared
from tensorts.prepare.recipe import Recipe
from tensorts.series.validation import check_series
from tests.helpers import close


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("kind", [Moments, Frames])
def test_cross_products_equal_the_sum_over_time(kind, seed):
    rng = np.random.default_rng(seed)
    dims = tuple(rng.integers(1, 4, size=seed % 4 + 1))
    xx, mode = rng.standard_normal((15, *dims)), int(rng.integers(len(dims)))
    weights = [rng.standard_normal((3, d, d)) for k, d in enumerate(dims) if k != mode]
    right = 1 if seed < 12 else 3
    if right == 3:  # Between a lag and itself: one definite weight, and one that may not be.
        for weight in weights:
            weight[1] = weight[1] @ weight[1].T
            weight[2] += weight[2].T * (seed % 3 > 0)
    found = kind(check_series(xx), (0, 1, 3)).cross(
        [(0, slice(0, 1)), (3, slice(1, 3))], right, mode, weights
    )
    unfolded = np.moveaxis(xx, mode + 1, 1).reshape(15, dims[mode], -1)
    for row, lag in enumerate((0, 3, 3)):
        dense = np.eye(1)
        for weight in weights:
            dense = np.kron(dense, weight[row])
        products = (unfolded[t - lag] @ dense @ unfolded[t - right].T for t in range(3, 15))
        close(found[row], sum(products))


@pytest.mark.parametrize("demean", [False, True])
def test_updated_moments_equal_fresh_ones(demean):
    series = check_series(np.random.default_rng(0).standard_normal((40, 2, 3)) + 100)
    origins = range(20, 40, 3)
    recipe = Recipe(demean=demean)
    sources = []
    for stop, window in zip(origins, Windows(series).run(origins, recipe, True), strict=True):
        sources.append(moments := make_source(window, range(3)))
        assert moments is sources[0]
        close(moments.gram, Moments(Prepared(series.head(stop), recipe), range(3)).gram, 1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_singular_solve_is_the_least_norm_one(seed):
    rng = np.random.default_rng(seed)
    design = rng.standard_normal((30, 3)) @ rng.standard_normal((3, 5)) * [1, 10, 0.1, 1, 0]
    target = rng.standard_normal((30, 2))
    close(
        linalg.solve(target.T @ design, design.T @ design).T,
        np.linalg.lstsq(design, target)[0],
        1e-8,
    )
