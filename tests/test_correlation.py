"""Each structure answers as its full matrix would; and the factor estimator."""

import literal
import numpy as np
import pytest
from helpers import factor_matrix, fit_groups, group_residuals, random_loadings, study
from numpy.testing import assert_allclose
from scipy import linalg

import depmt
from depmt.correlation.dense import DenseCorrelation


@pytest.fixture(params=["dense", "factor"])
def structure(request):
    loadings = random_loadings(np.random.default_rng(0), 25, 3)
    matrix = factor_matrix(loadings)
    dense = request.param == "dense"
    return DenseCorrelation(matrix) if dense else depmt.FactorCorrelation(loadings), matrix


def test_rows_and_subsets(structure):
    correlation, matrix = structure
    assert_allclose([correlation.row(j) for j in range(25)], matrix)
    chosen = np.array([7, 2, 11])
    assert_allclose(correlation.subset(chosen).row(1), matrix[2, chosen])


def test_whitening_is_by_the_symmetric_root(structure):
    correlation, matrix = structure
    x = np.random.default_rng(1).normal(size=25)
    assert_allclose(linalg.sqrtm(matrix) @ correlation.whiten(x), x, atol=1e-10)


@pytest.mark.parametrize("k", [0, 1, 5, 25])
def test_leading_eigenpairs(structure, k):
    correlation, matrix = structure
    values, vectors = correlation.leading_eigenpairs(k)
    assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1][:k])
    assert_allclose(matrix @ vectors, vectors * values, atol=1e-9)
    assert_allclose(vectors.T @ vectors, np.eye(k), atol=1e-9)


def test_residuals_follow_the_definition_as_features_are_removed(structure):
    correlation, matrix = structure
    rng = np.random.default_rng(2)
    x, active = rng.normal(size=25), rng.permutation(25).tolist()
    state = correlation.active_set(x)
    while len(active) > 1:
        expected = [
            literal.conditional_residual(x, matrix, j, [i for i in active if i != j])
            for j in active
        ]
        assert_allclose(state.residuals()[active], expected, atol=1e-9)
        state.remove(active.pop())


@pytest.mark.parametrize(
    ("loadings", "message"),
    [([[0.1, 0.1], [0.8, 0.7]], "positive definite.*row 1"), ([np.nan], "missing"), (0.5, "shape")],
)
def test_bad_loadings(loadings, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.FactorCorrelation(loadings)


def test_loadings_are_the_principal_components_of_the_residual_correlation():
    table, sheet = study(m=60, factors=2)
    residuals = group_residuals(table, sheet)
    values, vectors = np.linalg.eigh(np.corrcoef(residuals))
    loadings = depmt.estimate_factors(fit_groups(table, sheet), k=2.0).loadings
    assert_allclose(
        loadings @ loadings.T, vectors[:, -2:] * values[-2:] @ vectors[:, -2:].T, atol=1e-9
    )


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("k", [0, 1, 4])
def test_parallel_analysis_finds_the_number_of_factors(k, missing):
    fit = fit_groups(*study(k, m=1500, n=40, factors=k, missing=missing))
    assert depmt.estimate_factors(fit).loadings.shape == (1500, k)


def test_uneven_missingness_between_samples_is_not_a_factor():
    table, sheet = study(m=3000, n=30)
    table = table.mask(np.random.default_rng(0).random(table.shape) < np.linspace(0, 0.6, 30))
    assert depmt.estimate_factors(fit_groups(table, sheet)).loadings.shape[1] == 0


def test_factors_take_at_most_a_third_of_the_df():
    fit = fit_groups(*study(m=2000, n=8, factors=3))
    assert depmt.estimate_factors(fit).loadings.shape[1] == 2


def test_untested_features_have_zero_loadings():
    table, sheet = study(factors=2)
    table.iloc[5] = 1.0
    lengths = np.linalg.norm(depmt.estimate_factors(fit_groups(table, sheet)).loadings, axis=1)
    assert np.flatnonzero(lengths == 0).tolist() == [5]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"k": 22}, "at most 21"), ({"k": 1.5}, "whole number"), ({"estimator": "ica"}, "'pca'")],
)
def test_bad_estimator_options(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.estimate_factors(fit_groups(*study()), **options)
