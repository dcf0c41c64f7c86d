"""`adjust` against R and against the definitions."""

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import depmt


def p_values(seed, m=200):
    rng = np.random.default_rng(seed)
    return np.concatenate([rng.beta(0.2, 8, m // 3), rng.random(m - m // 3)])


def test_equals_r_p_adjust(run_r):
    p = np.concatenate([p_values(0), [np.nan, 0, 1, 0.01, 0.01, np.nan, 1e-300]])
    code = "out <- sapply(setdiff(p.adjust.methods, 'none'), function(m) p.adjust(table$p, m))"
    expected = run_r(code, table=pd.DataFrame({"p": p}))
    assert {"BH", "BY", "holm"} <= set(expected.columns)
    for method in expected.columns:
        assert_allclose(depmt.adjust(p, method), expected[method], rtol=1e-12)


@pytest.mark.parametrize("method", ["gbs", "storey"])
@pytest.mark.parametrize("seed", range(5))
def test_rejects_as_defined_at_every_level(method, seed):
    p = np.append(p_values(seed).round(4), 1.0)
    q = depmt.adjust(p, method)
    for alpha in (0.0123, 0.0517, 0.1013, 0.3071):
        assert_array_equal(q <= alpha, getattr(literal, method)(p, alpha))


@pytest.mark.parametrize("method", ["bh", "by", "storey", "gbs"])
def test_missing_values_are_kept_and_not_counted(method):
    p = p_values(1, 30)
    q = depmt.adjust([None, *p, np.nan], method)
    assert np.isnan(q[[0, -1]]).all()
    assert_array_equal(q[1:-1], depmt.adjust(p, method))
    assert depmt.adjust([], method).shape == (0,)
    assert np.isnan(depmt.adjust([np.nan], method)).all()


def test_shape_is_kept_and_input_is_not_modified():
    p = np.array([[0.01, 0.04], [0.03, 0.5]])
    assert_allclose(depmt.adjust(p), [[0.04, 0.16 / 3], [0.16 / 3, 0.5]])
    assert p[0, 0] == 0.01


@pytest.mark.parametrize(
    ("p", "method", "message"),
    [([1.2], "bh", "between 0 and 1"), (["x"], "bh", "numbers"), ([0.1], "bhh", "mean 'bh'")],
)
def test_bad_input(p, method, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.adjust(p, method)
