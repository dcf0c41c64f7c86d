"""BSD, and MRD on every structure, against their definitions."""

import literal
import numpy as np
import pytest
from helpers import STRUCTURES, fit_groups, structure, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import depmt
from depmt.simulation.measures import score


def draw(matrix, seed):
    rng = np.random.default_rng(seed)
    means = rng.normal(0, 4, len(matrix)) * (rng.random(len(matrix)) < 0.4)
    return means + np.linalg.cholesky(matrix) @ rng.normal(size=len(matrix))


def in_order(result):
    return result.table["stage"].dropna().sort_values().index.tolist()


@pytest.mark.parametrize(
    ("seed", "p", "v", "delta"), [(0, 0.2, 10, 1), (1, 0.05, 3, 0.2), (2, 0.9, 1, 1)]
)
@pytest.mark.parametrize("name", STRUCTURES)
def test_bsd_is_the_ratio_of_the_two_normal_densities(name, seed, p, v, delta):
    correlation, matrix = structure(name, seed, m=14)
    z = draw(matrix, seed)
    result = depmt.bsd(z, correlation, p, v, delta)
    order, log_odds = literal.bsd(z, matrix, p, v, delta)
    assert in_order(result) == order != []
    assert_allclose(result.table["statistic"], log_odds, atol=1e-8)
    assert_array_equal(result.rejected, result.table["log_odds"] > np.log(delta))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("constants", ["gbs", "csx"])
@pytest.mark.parametrize("name", STRUCTURES)
def test_mrd_equals_one_inverse_per_stage_with_missing_statistics(name, constants, alternative):
    for seed in range(3):
        correlation, matrix = structure(name, seed, m=40)
        z = draw(matrix, seed)
        z[[3, 17]] = np.nan
        kept = np.flatnonzero(~np.isnan(z))
        result = depmt.mrd(z, correlation, alpha=0.1, alternative=alternative, constants=constants)
        critical = getattr(literal, f"{constants}_constants")(38, 0.1, alternative)
        order, last = literal.mrd(z[kept], matrix[np.ix_(kept, kept)], critical, alternative)
        assert in_order(result) == kept[order].tolist()
        assert_allclose(result.table["statistic"][kept], last, atol=1e-8)


@pytest.mark.parametrize("z", [-2.0, 0.5, 3.0])
def test_one_sided_odds_integrate_half_of_the_slab(z):
    changed = integrate.quad(
        lambda mean: stats.norm.pdf(z, mean) * stats.halfnorm.pdf(mean, 0, 3), 0, 30
    )
    expected = np.log(0.2 / 0.8 * changed[0] / stats.norm.pdf(z))
    for sign, alternative in [(1, "greater"), (-1, "less")]:
        result = depmt.bsd([sign * z], [[1]], 0.2, 9, alternative=alternative)
        assert result.table["log_odds"][0] == pytest.approx(expected)


def test_huge_statistics_do_not_overflow():
    result = depmt.bsd([500, -40, 0.1], np.eye(3), 0.1, 10)
    assert np.isfinite(result.table["log_odds"]).all()
    assert "2 with posterior odds above 1 (1 up, 1 down)" in result.summary()


@pytest.mark.parametrize("given", [{}, {"p": 0.15}, {"v": 10}])
@pytest.mark.parametrize("theta", [0, 0.6])
def test_prior_is_estimated_past_a_strong_factor(theta, given):
    rng, m = np.random.default_rng(0), 10_000
    z = 2 * np.sqrt(theta) + np.sqrt(1 - theta) * rng.normal(size=m)
    z[:1500] += rng.normal(0, np.sqrt(10), 1500)
    found = depmt.bsd(z, depmt.BlockCorrelation(np.zeros(m), theta, "equicorrelated"), **given)
    assert found.details["p"] == pytest.approx(0.15, rel=0.15)
    assert found.details["v"] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize("m", [1, 30, 2000])
def test_an_estimated_prior_rejects_next_to_nothing_under_the_null(m):
    draws = np.random.default_rng(0).normal(size=(30, m))
    independent = depmt.BlockCorrelation(np.arange(m), 0)
    assert np.mean([depmt.bsd(z, independent).rejected.sum() for z in draws]) < 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"p": p}, "p must be a number strictly between 0 and 1") for p in (0, 1, np.nan, "a")),
        *(({"v": v}, "v must be a positive") for v in (0, -1, np.inf)),
        ({"delta": 0}, "delta must be a positive"),
    ],
)
def test_bad_priors(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.bsd([1, 2], np.eye(2), **options)
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_groups(*study()), "bsd", **options)


def test_bsd_on_learnt_factors_misclassifies_less_than_bh():
    errors = {"bsd": 0, "bh": 0}
    for seed in range(4):
        fit = fit_groups(*study(seed, m=600, n=40, factors=3, changed=90))
        for method in errors:
            found = depmt.discover(fit, method, alpha=0.1).rejected
            errors[method] += score(found, np.arange(600) < 90)["misclassification"]
    assert errors["bsd"] < errors["bh"]


def test_csx_on_learnt_factors_uses_its_constants():
    table = depmt.discover(fit_groups(*study(factors=2, changed=30)), "mrd-csx", alpha=0.1).table
    critical = literal.csx_constants(300, 0.1, "two-sided")
    order = literal.mrd(table["statistic"].to_numpy(), np.eye(300), critical, "two-sided")[0]
    assert sorted(order) == np.flatnonzero(table["rejected"]).tolist() != []
