import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from depmt.core.sorting import quantiles, stable_order


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
@pytest.mark.parametrize("digits", [0, 12])
def test_against_numpy(size, digits):
    values = np.random.default_rng(size).normal(size=size).round(digits)
    given = values.copy()
    for shares in (0.5, [0, 0.01, 0.5, 1], [0.999, 0.9]):
        assert_allclose(quantiles(values, shares), np.quantile(values, shares), atol=1e-15)
    assert_array_equal(values, given)
    assert_array_equal(stable_order(values), np.argsort(values, kind="stable"))
    values[::3] = np.nan
    assert_array_equal(stable_order(values), np.argsort(values, kind="stable"))
