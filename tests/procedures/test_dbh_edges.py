"""The edges of a graphical model, beside an integral that inverts a matrix at every point."""

import literal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.procedures.dbh.edge_paths import bracket_edge
from depmt.procedures.dbh.thresholds import Setting, null_table


def chain(seed, d, n, link=0.5):
    x = np.random.default_rng(seed).normal(size=(d, n))
    for at in range(1, d):
        x[at] += link * (-1) ** at * x[at - 1]
    return x


def unit_precision(covariance):
    precision = np.linalg.inv(covariance)
    roots = np.sqrt(np.diagonal(precision, axis1=-2, axis2=-1))
    return precision / roots[..., None] / roots[..., None, :]


def integrated(x, own, q, level, n=3000):
    """Equation 30 by the midpoint rule, with all of the covariance fixed but the pair's entry."""
    covariance, df, upper = np.cov(x), x.shape[1] - len(x), np.triu_indices(len(x), 1)
    pair = [upper[0][own], upper[1][own]]
    rest = np.delete(np.arange(len(x)), pair)
    across = covariance[np.ix_(pair, rest)]
    explained = across @ np.linalg.solve(covariance[np.ix_(rest, rest)], across.T)
    left = np.sqrt(np.prod(np.diag(covariance)[pair] - np.diag(explained)))
    edges = np.geomspace(q / len(upper[0]) * 1e-4, q, n + 1) / 2
    total = 0
    for sign in (1, -1):
        t = sign * stats.t.isf((edges[1:] + edges[:-1]) / 2, df)
        moved = np.tile(covariance, (n, 1, 1))
        moved[:, pair, pair[::-1]] = (explained[0, 1] + left * t / np.sqrt(df + t * t))[:, None]
        r = unit_precision(moved)[:, upper[0], upper[1]]
        p = 2 * stats.t.sf(np.abs(r) * np.sqrt(df / (1 - r * r)), df)
        counted = p[:, own] <= literal.step_up(p, q * (1 + 1e-9))[:, 0]
        rejected = p <= literal.step_up(p, level)
        rejected[:, own] = True
        total += np.sum(np.diff(edges) * counted / rejected.sum(axis=1))
    return total


@pytest.mark.parametrize(("n", "link", "gamma"), [(13, 8, 0.9), (40, 0.45, 0.9), (25, 0.7, "safe")])
def test_the_bounds_close_in_on_the_literal_integral(n, link, gamma):
    x, alpha = chain(2, 7, n, link), 0.25
    result = depmt.dbh_edges(x, alpha, gamma=gamma)
    table, level = result.table.reset_index(), result.details["gamma"] * alpha
    setting = Setting(21, 2, n - 7.0, False, null_table(n - 7.0), False)
    pairs = np.column_stack(np.triu_indices(7, 1))
    candidates = table[table["bh_adjusted"] <= 2 * alpha]
    assert 0 < candidates["rejected"].sum() < len(candidates)
    for own, row in candidates.iterrows():
        expected = integrated(x, own, row["bh_adjusted"], level)
        passed = row["rejected"] or row["pruned"]
        assert passed == (expected <= alpha / 21)
        assert (row["fdr_contribution"] / expected - 1) * (1 if passed else -1) > -0.005
        levels = np.array([row["bh_adjusted"], level])
        bounds = bracket_edge(setting, unit_precision(np.cov(x)), pairs, own, levels, expected)
        assert bounds[0] * 0.995 < expected < bounds[1] * 1.005
        assert min(abs(np.array(bounds) / expected - 1)) < 0.005


def test_each_test_is_that_of_a_regression_coefficient():
    x = pd.DataFrame(chain(0, 5, 30) * [[1e-6], [1], [1e6], [1], [1]] + 3, list("abcde"))
    table = depmt.dbh_edges(x).table
    assert table.index[:5].tolist() == ["a -- b", "a -- c", "a -- d", "a -- e", "b -- c"]
    for name in x.index[:-1]:
        ours = table[table["first"] == name].set_index("second")
        theirs = depmt.dbh_lm(x.loc[name], x.drop(name).T).table.loc[ours.index]
        assert_allclose(ours[["t", "df", "p_value"]], theirs[["t", "df", "p_value"]], rtol=1e-6)
    expected = -unit_precision(np.corrcoef(x))[np.triu_indices(5, 1)]
    assert_allclose(table["effect"], expected, rtol=1e-6)


def test_the_safe_form_contains_by_in_any_order_of_the_variables():
    gained = 0
    for seed in range(15):
        x = chain(seed, 12, 60)
        result, turned = (depmt.dbh_edges(one, 0.1, gamma="safe") for one in (x, x[::-1]))
        by = depmt.adjust(result.table["p_value"], "by") <= 0.1
        assert result.rejected[by].all()
        assert (result.method, result.details["pruned"]) == ("dby", False)
        found = np.zeros((12, 12), dtype=bool)
        found[np.triu_indices(12, 1)] = turned.rejected
        assert_array_equal(found[::-1, ::-1].T[np.triu_indices(12, 1)], result.rejected)
        gained += result.rejected.sum() - by.sum()
    assert gained > 0


def test_heavy_tails_are_warned_of_and_normal_samples_are_not():
    for seed, (d, n) in enumerate([(3, 15), (10, 300), (30, 33), (40, 120)] * 10):
        assert not depmt.dbh_edges(chain(seed, d, n, 0)).notes
    x = pd.DataFrame(chain(0, 20, 150)).rename(columns="s{}".format)
    x[["s7", "s9"]] *= 1.9
    assert "may be above alpha" in depmt.dbh_edges(x).notes[0]
    x[["s7", "s9"]] *= 2
    with pytest.warns(UserWarning, match="heavier tails.*'s[79]', 's[79]'"):
        assert depmt.dbh_edges(x).warnings


@pytest.mark.parametrize(("d", "n"), [(2, 3), (2, 30), (6, 7)])
def test_the_smallest_panels(d, n):
    for seed in range(10):
        result = depmt.dbh_edges(chain(seed, d, n, 2), 0.3)
        candidates = result.table["bh_adjusted"] <= 0.6
        assert np.isfinite(result.table["fdr_contribution"][candidates]).all()
        if d == 2:
            assert_array_equal(result.rejected, result.table["p_value"] <= 0.3)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.arange(5.0), "variables x samples"),
        (chain(0, 6, 6), "more samples than variables, but x has 6 variables"),
        (np.where(np.eye(3, 9, -2), np.nan, chain(0, 3, 9)), "in 1 variable: '2'"),
        (chain(0, 3, 9) * [[1], [0], [1]] + 0.1, "constant: '1'"),
        (chain(0, 3, 9) - chain(0, 3, 9).mean(axis=0), "linearly dependent"),
    ],
)
def test_bad_panels(x, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.dbh_edges(x)
