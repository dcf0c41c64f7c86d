"""`mrd` against the paper's definition."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import factor_matrix, random_loadings
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import depmt

ALTERNATIVES = ["two-sided", "greater", "less"]


def problem(seed, structure, m=50):
    """Return statistics, their correlation as `mrd` takes it, and the same as a matrix."""
    rng = np.random.default_rng(seed)
    if structure == "factor":
        loadings = random_loadings(rng, m, 3)
        given, matrix = depmt.FactorCorrelation(loadings), factor_matrix(loadings)
    elif structure == "toeplitz":
        given = matrix = linalg.toeplitz((-0.85) ** np.arange(m))
    else:
        given = matrix = np.corrcoef(rng.normal(size=(m, 2 * m)))
    means = rng.choice([0, 4.5, -4.5], m, p=[0.7, 0.15, 0.15])
    return means + np.linalg.cholesky(matrix) @ rng.normal(size=m), given, matrix


@pytest.mark.parametrize("constants", ["gbs", "csx", "given"])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("structure", ["factor", "toeplitz", "random"])
def test_equals_one_inverse_per_stage(structure, alternative, constants):
    for seed in range(8):
        z, given, matrix = problem(seed, structure)
        if constants == "given":
            option = values = np.linspace(3, 1.5, len(z))
        else:
            option = constants
            values = getattr(literal, f"{constants}_constants")(len(z), 0.1, alternative)
        order, residuals = literal.mrd(z, matrix, values, alternative)
        result = depmt.mrd(z, given, alpha=0.1, alternative=alternative, constants=option)
        assert order
        assert np.flatnonzero(result.rejected).tolist() == sorted(order)
        assert result.table["stage"].dropna().sort_values().index.tolist() == order
        assert_allclose(result.table["statistic"], residuals, atol=1e-8)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_equals_gbs_at_the_identity(alternative):
    for seed in range(8):
        z, _, _ = problem(seed, "random")
        p = {"two-sided": 2 * stats.norm.sf(abs(z)), "greater": stats.norm.sf(z)}
        p["less"] = stats.norm.cdf(z)
        for identity in (np.eye(len(z)), depmt.FactorCorrelation(np.empty((len(z), 0)))):
            result = depmt.mrd(z, identity, alpha=0.1, alternative=alternative)
            assert_array_equal(result.rejected, literal.gbs(p[alternative], 0.1))
            assert_allclose(result.table["q_value"], depmt.adjust(p[alternative], "gbs"))


@pytest.mark.parametrize("constants", ["gbs", "csx"])
@pytest.mark.parametrize("structure", ["factor", "toeplitz"])
def test_q_value_is_the_smallest_alpha_that_rejects(structure, constants):
    z, given, _ = problem(1, structure)
    q = depmt.mrd(z, given, constants=constants).table["q_value"]
    assert q.between(0, 1).all()
    for alpha in (1e-4, 0.01, 0.05, 0.2):
        assert_array_equal(
            depmt.mrd(z, given, alpha=alpha, constants=constants).rejected, q <= alpha
        )
    liberal = depmt.mrd(z, given, alpha=0.6, constants=constants)
    assert_array_equal(liberal.rejected, liberal.table["q_value"] <= 0.6)


def test_adjusted_effect_is_the_departure_from_the_conditional_mean():
    table = depmt.mrd([1.0, 0.5], [[1, 0.6], [0.6, 1]]).table
    assert_allclose(table["adjusted_effect"], [1 - 0.6 * 0.5, 0.5 - 0.6])
    assert_allclose(table["statistic"], table["adjusted_effect"] / 0.8)


def test_a_residual_equal_to_its_constant_is_accepted():
    assert depmt.mrd([3.0, 2.0], np.eye(2), constants=[2.5, 2]).rejected.tolist() == [True, False]


def test_extremes():
    assert depmt.mrd([3.0], [[1.0]]).rejected.tolist() == [True]
    z, given, _ = problem(0, "factor")
    assert depmt.mrd(40 + abs(z), given).rejected.all()
    assert not depmt.mrd(0 * z, given).rejected.any()


@pytest.mark.parametrize("structure", ["factor", "random"])
def test_missing_statistics_are_set_aside(structure):
    z, given, matrix = problem(2, structure)
    z[:3] = np.nan
    result = depmt.mrd(z, given)
    assert result.table["status"][:4].tolist() == ["missing statistic"] * 3 + ["tested"]
    assert_allclose(result.table["q_value"][3:], depmt.mrd(z[3:], matrix[3:, 3:]).table["q_value"])


def test_a_labelled_correlation_is_matched_by_name():
    z, _, matrix = problem(3, "random")
    ids = [f"g{number}" for number in range(len(z))]
    shuffled = pd.DataFrame(matrix, ids, ids).iloc[::-1, ::-1]
    result = depmt.mrd(pd.Series(z, ids), shuffled)
    assert result.table.index.tolist() == ids
    assert_allclose(result.table["statistic"], depmt.mrd(z, matrix).table["statistic"])


def test_a_factor_correlation_never_becomes_a_matrix():
    rng = np.random.default_rng(0)
    loadings = np.full(300_000, 0.9)
    z = loadings * 2 + np.sqrt(0.19) * rng.normal(size=len(loadings))
    z[:20] += 5
    rejected = depmt.mrd(z, depmt.FactorCorrelation(loadings)).rejected
    assert rejected[:20].all()
    assert rejected.sum() < 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "alpha"),
        ({"alpha": 1}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"alpha": "0.05"}, "alpha"),
        ({"alternative": "up"}, "'greater'"),
        ({"constants": "holm"}, "'gbs', 'csx'"),
        ({"constants": [3, 2]}, "each of the 3"),
        ({"constants": [1, 2, 3]}, "none may exceed"),
        ({"z": [1, np.inf, 0]}, "infinite"),
        ({"z": []}, "no statistic"),
        ({"z": np.eye(3)}, "vector"),
        ({"correlation": np.eye(4)}, "wrong size.*4 features.*3"),
        ({"correlation": depmt.FactorCorrelation([0.5, 0.5])}, "wrong size"),
        ({"correlation": np.ones((3, 3))}, "not positive definite"),
        ({"correlation": 1.6 * np.eye(3) - 0.6}, "not positive definite"),
        ({"correlation": 2 * np.eye(3)}, "diagonal"),
        ({"correlation": np.tri(3)}, "not symmetric"),
        ({"correlation": np.ones((3, 2))}, "square"),
        ({"correlation": np.eye(3) * np.nan}, "missing"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.mrd(**{"z": [1.0, 2.0, 3.0], "correlation": np.eye(3)} | options)
