"""Each structure answers as its full matrix would; and the factor estimator."""

import helpers
import literal
import numpy as np
import pytest
from helpers import factor_matrix, fit_groups, group_residuals, random_loadings, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg

import depmt
from depmt.correlation import factor_active


@pytest.fixture(params=[(name, seed) for name in helpers.STRUCTURES for seed in (0, 1)], ids=str)
def structure(request):
    return helpers.structure(*request.param)


def test_rows_and_subsets(structure):
    correlation, matrix = structure
    assert_allclose([correlation.row(j) for j in range(25)], matrix, atol=1e-18)
    assert_allclose(correlation.multiply(np.arange(25.0)), matrix @ np.arange(25))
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


@pytest.mark.parametrize("kept", [25, 18])
def test_residuals_follow_the_definition_as_features_are_removed(structure, kept):
    rng = np.random.default_rng(2)
    chosen = rng.permutation(25)[:kept]
    correlation, matrix = structure[0].subset(chosen), structure[1][np.ix_(chosen, chosen)]
    x, active = rng.normal(size=kept), list(range(kept))
    state = correlation.active_set(x, lambda y, b: np.abs(y) / np.sqrt(b))
    while active:
        expected = [
            literal.conditional_residual(x, matrix, j, [i for i in active if i != j])
            for j in active
        ]
        weighted, precision = state.conditionals()
        assert_allclose((weighted / np.sqrt(precision))[active], expected, atol=1e-9)
        feature, y, b = state.strongest()
        assert feature == active[np.abs(expected).argmax()]
        assert_allclose([y, b], [weighted[feature], precision[feature]], atol=1e-9)
        state.remove_strongest()
        active.remove(feature)


@pytest.mark.parametrize("procedure", [depmt.mrd, depmt.bsd])
@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_watching_a_short_list_equals_rescanning(monkeypatch, procedure, alternative):
    rng = np.random.default_rng(0)
    loadings = random_loadings(rng, 3000, 4)
    z = loadings @ rng.normal(size=4) + np.sqrt(1 - np.sum(loadings**2, 1)) * rng.normal(size=3000)
    z[:900] -= 2.5
    tables = []
    for watched in (12, 3000):
        monkeypatch.setattr(factor_active, "_LEAST_WATCHED", watched)
        tables.append(
            procedure(z, depmt.FactorCorrelation(loadings), alternative=alternative).table
        )
    assert tables[0]["rejected"].sum() > 600
    assert_frame_equal(*tables, atol=1e-8)


def test_strong_factors_have_the_eigenpairs_of_the_full_matrix():
    loadings = random_loadings(np.random.default_rng(0), 500, 4) * [1, 0.9, 0.1, 0]
    values, vectors = np.linalg.eigh(factor_matrix(loadings))
    found, directions = depmt.FactorCorrelation(loadings).strong_eigenpairs(20)
    assert_allclose(found, values[:-3:-1], rtol=1e-12)
    assert_allclose(np.abs(directions), np.abs(vectors[:, :-3:-1]), atol=1e-12)
    assert not len(depmt.FactorCorrelation(loadings).strong_eigenpairs(400)[0])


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
