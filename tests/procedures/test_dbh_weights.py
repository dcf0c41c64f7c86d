"""dBH's weights and its allowance for the null share, against Remark 2.1 and Section 7."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, structure, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.procedures.dbh.null_share import allowance
from depmt.procedures.dbh.thresholds import Setting, null_table


def draw(matrix, seed, df=np.inf, signals=8, mean=3.5):
    rng = np.random.default_rng(seed)
    z = np.linalg.cholesky(matrix) @ rng.normal(size=len(matrix))
    z[:signals] += mean * np.resize([1, 1, -1], signals)
    return z if df == np.inf else z / np.sqrt(rng.chisquare(df) / df)


def some_weights(m, seed=0, shape=1.0):
    weights = np.random.default_rng(seed).gamma(shape, size=m) * (np.arange(m) != 2)
    return weights / weights.mean()


def over(p, weights):
    return np.where(weights > 0, p / np.maximum(weights, 1e-300), np.inf)


def moved(x, sigma, i, df, t):
    """The statistics with the candidate's set to each t, and its conditioning statistic fixed."""
    scale = 1 if df == np.inf else np.sqrt((df + t[:, None] ** 2) / (df + x[i] ** 2))
    return (x - sigma[i] * x[i]) * scale + sigma[i] * t[:, None]


def literal_contribution(x, sigma, i, df, alternative, level, weights):
    """Equation 8 at the candidate's q-value, with weighted BH for BH, by the midpoint rule."""
    m, null = len(x), stats.norm() if df == np.inf else stats.t(df)
    p = over(literal.p_values(x, alternative, df), weights)
    q = min(one * m / np.sum(p <= one) for one in p[p >= p[i]]) * (1 + 1e-9)
    signs = {"two-sided": (1, -1), "greater": (1,), "less": (-1,)}[alternative]
    edges = np.geomspace(q * weights[i] / m * 1e-5, min(q * weights[i], 1), 5001) / len(signs)
    total = 0
    for sign in signs:
        t = sign * null.isf((edges[1:] + edges[:-1]) / 2)
        p = over(literal.p_values(moved(x, sigma, i, df, t), alternative, df), weights)
        counted, rejected = p[:, i] <= literal.step_up(p, q)[:, 0], p <= literal.step_up(p, level)
        rejected[:, i] = True
        total += np.sum(np.diff(edges) * counted / rejected.sum(axis=1))
    return total


def literal_nulls(x, sigma, i, df, alternative, weights):
    """The estimated weight of the nulls, at equally likely values of the candidate's statistic."""
    null = stats.norm() if df == np.inf else stats.t(df)
    t = null.ppf((np.arange(4000) + 0.5) / 4000)
    count = 2 * (literal.p_values(moved(x, sigma, i, df, t), alternative, df) > 0.5) @ weights
    if alternative != "two-sided":
        return count + np.sqrt(weights @ np.arcsin(sigma.clip(0, 1)) @ weights * 2 / np.pi)
    variance = weights @ (0.47 * sigma**2 + 0.53 * sigma**4) @ weights
    if df != np.inf:
        edge, scale = null.isf(0.25), stats.chi(df, scale=df**-0.5)
        variance += len(x) ** 2 * scale.expect(lambda s: (4 * stats.norm.cdf(edge * s) - 3) ** 2)
    return count + np.sqrt(variance)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("name", "df", "alpha", "shape", "adaptive"),
    [
        ("dense", np.inf, 0.2, 1, False),
        ("exponential", 5, 0.2, 1, False),
        ("dense", 12, 0.45, 0.3, False),  # some thresholds pass 1
        ("factor", np.inf, 0.2, None, True),
        ("equicorrelated", 6, 0.2, 2, True),
    ],
)
def test_contributions_and_limits_follow_the_paper(name, df, alpha, shape, adaptive, alternative):
    correlation, matrix = structure(name, m=24)
    x, given = draw(matrix, 3, df, 14), shape and some_weights(24, 1, shape)
    weights = np.ones(24) if given is None else given
    options = {"alpha": alpha, "alternative": alternative, "adaptive": adaptive, "gamma": 0.8}
    table = depmt.dbh(x, correlation, df, weights=given, **options).table
    table = table.dropna(subset="fdr_contribution")
    assert len(table)
    passed = table["fdr_contribution"] <= table["contribution_limit"]
    assert_array_equal(table["rejected"] | table["pruned"], passed)
    for i in table["p_value"].nlargest(8).index[::2]:
        level = alpha
        if adaptive:
            nulls = literal_nulls(x, matrix, i, df, alternative, weights)
            level = min(alpha * 24 / nulls.mean(), 0.5)
            assert level <= alpha * np.mean(24 / nulls)  # the paper's own, in Section 7.2
        expected = literal_contribution(x, matrix, i, df, alternative, 0.8 * level, weights)
        assert_allclose(table["contribution_limit"][i], level * weights[i] / 24, rtol=2e-3)
        assert_allclose(table["fdr_contribution"][i], expected, rtol=0.01)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_it_is_weighted_bh_under_independence(alternative):
    for seed in range(15):
        x, weights = draw(np.eye(60), seed, signals=20, mean=2.5), some_weights(60, seed)
        table = depmt.dbh(x, np.eye(60), alpha=0.2, alternative=alternative, weights=weights).table
        p = over(table["p_value"].to_numpy(), weights)
        assert_array_equal(table["rejected"], p <= literal.step_up(p, 0.2))
        passed = table["fdr_contribution"] <= table["contribution_limit"] * (1 + 1e-6)
        assert_array_equal(table["rejected"], passed)


def test_weighted_dby_contains_weighted_by_and_its_refinement_contains_it():
    for seed in range(4):
        correlation, matrix = structure("factor", seed, m=30)
        x, weights = draw(matrix, seed, signals=10), some_weights(30, seed)
        options = {"alpha": 0.2, "gamma": "safe", "weights": weights}
        first, second = (depmt.dbh(x, correlation, refine=r, **options) for r in (False, True))
        p = over(first.table["p_value"].to_numpy(), weights)
        by = first.table[p <= literal.step_up(p, 0.2 * first.details["gamma"])]
        assert len(by)
        assert (by["fdr_contribution"] <= by["contribution_limit"]).all()
        assert second.rejected[first.rejected].all()


def test_only_the_ratios_of_the_tested_features_weights_count():
    correlation, matrix = structure("factor", m=24)
    x = pd.Series(draw(matrix, 0), [f"g{k}" for k in range(24)]).where(np.arange(24) != 5)
    plain, equal = (depmt.dbh(x, correlation, weights=w).table for w in (None, np.full(24, 7.0)))
    assert_allclose(equal["fdr_contribution"], plain["fdr_contribution"], rtol=1e-5)
    weights = pd.Series(some_weights(24), x.index)
    turned = (1e300 * weights).where(x.notna())[::-1]
    one, other = (depmt.dbh(x, correlation, weights=w).table for w in (weights, turned))
    assert_allclose(one["contribution_limit"], other["contribution_limit"])
    assert "contribution_limit" not in plain


@pytest.mark.parametrize(("sides", "df"), [(1, np.inf), (2, np.inf), (2, 3.0)])
@pytest.mark.parametrize("rho", [0, 0.3, 0.95])
def test_the_estimate_meets_the_papers_condition_where_storeys_does_not(rho, sides, df):
    rng, weights = np.random.default_rng(0), some_weights(100)
    z = rho**0.5 * rng.normal(size=(4000, 1)) + (1 - rho) ** 0.5 * rng.normal(size=(4000, 100))
    t = z if df == np.inf else z / np.sqrt(rng.chisquare(df, (4000, 1)) / df)
    unremarkable = np.abs(t) < stats.t.isf(0.25, df) if sides == 2 else t < 0
    correlation = depmt.BlockCorrelation([0] * 100, rho, "equicorrelated")
    spare = allowance(Setting(100, sides, df, False, null_table(df), True), weights, correlation)
    assert np.std(2 * unremarkable @ weights) < 1.03 * spare
    for nulls in (10, 100):
        count = 2 * unremarkable[:, :nulls] @ weights[:nulls]
        assert np.mean(weights[:nulls].sum() / (count + spare)) <= 1
    assert rho < 0.9 or np.mean(100 / (count + 2)) > 2


def test_the_allowance_finds_more_when_many_changed():
    correlation = depmt.BlockCorrelation(np.arange(400) // 10, 0.5)
    x = draw(
        literal.block_matrix(np.arange(400) // 10, 0.5, "exponential"), 0, signals=240, mean=2.5
    )
    plain, adaptive = (depmt.dbh(x, correlation, alpha=0.1, adaptive=a) for a in (False, True))
    assert 0.4 < adaptive.details["null_share"] < 0.6
    assert adaptive.rejected.sum() > 1.1 * plain.rejected.sum()
    assert adaptive.guarantee.startswith("exact")
    assert not depmt.dbh([0.1, -0.2], np.eye(2), adaptive=True, refine=True).rejected.any()


def test_discover_passes_both_on():
    fit, weights = fit_groups(*study(m=150, changed=80)), some_weights(150)
    options = {"correlation": depmt.BlockCorrelation(np.arange(150) // 5, 0.2), "adaptive": True}
    result = depmt.discover(fit, "dbh", weights=weights, **options)
    expected = depmt.dbh(result.table["statistic"], weights=weights, **options)
    assert result.rejected.any()
    assert_allclose(result.table["contribution_limit"], expected.table["contribution_limit"])
    assert_allclose(result.table["weight"], weights)
    assert result.guarantee.startswith("asymptotic")
    assert depmt.discover(fit, "dbh", adaptive=True).guarantee.startswith("none")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, 2]}, "one number for each of the 3 features"),
        ({"weights": [1, -1, 1]}, "not negative"),
        ({"weights": [1, np.nan, 1]}, "finite"),
        ({"weights": [0, 0, 0]}, "0 for every tested feature"),
        ({"weights": "auto"}, "real numbers"),
        ({"adaptive": "yes"}, "True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.dbh([1, 2, 3], np.eye(3), **options)
