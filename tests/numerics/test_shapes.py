import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from tensorts.numerics.shapes import KNOTS, Shape

SHAPE = Shape.at(KNOTS, np.column_stack([stats.expon.ppf(KNOTS), stats.norm.ppf(KNOTS, 1, 2)]))


def test_a_normal_shape_is_exact_between_the_knots_and_past_them():
    scores = np.array([-5, -0.1, 0.7, 4.5])
    assert_allclose(SHAPE(scores[:, None])[:, 1], 1 + 2 * scores)
    assert_allclose(SHAPE(stats.norm.ppf(0.9))[0], stats.expon.ppf(0.9))


@pytest.mark.parametrize("column", [0, 1])
def test_the_moments_are_those_of_numerical_integration(column):
    scores = np.linspace(-9, 9, 20001)
    values, density = SHAPE(scores[:, None])[:, column], stats.norm.pdf(scores)
    mean, square = (integrate.trapezoid(values**k * density, scores) for k in (1, 2))
    assert_allclose(SHAPE.size()[column] ** 2, square, rtol=1e-6)
    assert_allclose((SHAPE.values - SHAPE.centred().values)[:, column], mean, rtol=1e-6)
