import numpy as np
import pytest
from numpy.testing import assert_allclose

from tensorts.numerics.ridge import RidgePath


@pytest.mark.parametrize(("size", "rows"), [(1, 5), (2, 30), (12, 40), (30, 8)])
def test_the_path_is_that_of_an_eigendecomposition(size, rows):
    rng = np.random.default_rng(size)
    designs = rng.standard_normal((5, size, rows)) * 10 ** rng.uniform(-2, 2, (5, size, 1))
    designs[0] = 0
    grams, scores = designs @ designs.mT, designs @ rng.standard_normal(rows)
    values, vectors = np.linalg.eigh(grams)
    squares, penalties = (scores[:, None] @ vectors)[:, 0] ** 2, np.array([0.5, 30, 1e5])
    path = RidgePath(grams, scores)
    expected = [(squares / (values + s) - np.log1p(values / s)).sum() for s in penalties]
    assert_allclose(path.evidence(penalties), expected, 1e-8)
    for s in penalties:
        assert_allclose(path.freedom(s), (values / (values + s)).sum(axis=1), 1e-8, 1e-9)
