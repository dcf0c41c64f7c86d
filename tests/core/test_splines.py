import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from depmt.core.splines import natural_spline_basis


@pytest.mark.parametrize("size", [2, 3, 4, 8])
@pytest.mark.parametrize("digits", [0, 9])
def test_the_basis_is_scipys(size, digits):
    x = np.random.default_rng(size).lognormal(size=200).round(digits)
    knots = np.unique(np.quantile(x, np.linspace(0, 1, size)))
    expected = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(x)
    assert_allclose(natural_spline_basis(x, size), expected, atol=1e-11)
