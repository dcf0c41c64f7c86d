"""The variance that a contrast feels, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from depmt.inference.contrast_variance import contrast_variance, sample_shares
from depmt.model.linear import VariancePrior, fit_linear


def fitted(values, design, precision=None):
    precision = np.ones(values.shape, dtype=bool) if precision is None else precision
    columns = np.linalg.qr(design)[0]
    varies = np.ones(len(values), dtype=bool)
    model = fit_linear(values * (precision > 0), precision, columns, VariancePrior(False), varies)
    shares = sample_shares(model.precision, columns)
    return model, *contrast_variance(model.residuals, model.precision, shares, columns)


def two_groups(first, second):
    return np.column_stack([np.ones(first + second), np.repeat([1.0, 0.0], [first, second])])


def test_groups_of_one_size_get_the_pooled_variance():
    model, variance, df = fitted(np.random.default_rng(0).normal(size=(20, 6)), two_groups(3, 3))
    assert_allclose(variance, model.sum_of_squares / 4)
    assert_allclose(df, 4)


def test_groups_of_two_sizes_get_welchs_variance():
    values = np.random.default_rng(1).normal(size=(20, 12))
    _, variance, df = fitted(values, two_groups(3, 9))
    welch = values[:, :3].var(axis=1, ddof=1) / 3 + values[:, 3:].var(axis=1, ddof=1) / 9
    assert_allclose(variance * (1 / 3 + 1 / 9), welch)
    assert_allclose(df, (1 / 3 + 1 / 9) ** 2 / (1 / 9 / 2 + 1 / 81 / 8), atol=0.05)


def test_a_lone_sample_borrows_the_variance_of_the_others():
    values = np.random.default_rng(2).normal(size=(20, 6))
    _, variance, df = fitted(values, two_groups(1, 5))
    assert_allclose(variance, values[:, 1:].var(axis=1, ddof=1))
    assert_allclose(df, 4)


@pytest.mark.parametrize("weighted", [False, True])
def test_covariates_and_missing_values_against_bell_and_mccaffrey(weighted):
    rng = np.random.default_rng(3)
    design = np.insert(two_groups(6, 8), 1, rng.normal(size=14), axis=1)
    values, precision = rng.normal(size=(15, 14)), rng.random((15, 14)) > 0.1
    precision = precision * rng.uniform(0.5, 2, (15, 14)) if weighted else precision
    model, variance, df = fitted(values, design, precision)
    for row, (y, weights) in enumerate(zip(values, precision * 1.0, strict=True)):
        seen = weights > 0
        x, y = (model.columns * np.sqrt(weights)[:, None])[seen], (y * np.sqrt(weights))[seen]
        maker = np.eye(len(y)) - x @ np.linalg.pinv(x)
        omega = np.diag(np.linalg.pinv(x)[-1] ** 2 / np.diag(maker))
        form = maker @ omega @ maker
        assert variance[row] * model.unscaled_variance[row] == pytest.approx(y @ form @ y)
        assert df[row] == pytest.approx(np.trace(form) ** 2 / np.trace(form @ form), abs=0.051)
