"""Modules."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from scipy import stats

import depmt
from depmt.inference.modules import varimax

SIZES = (80, 60, 40)


def blocks(seed=1, n=40, shift=0.0, missing=0.0, alone=0):
    """Three blocks among 600 features. The second rises in A, and so do the last, `alone`."""
    rng = np.random.default_rng(seed)
    sheet = study(n=n)[1]
    in_a = (sheet["group"] == "A").to_numpy()
    factors = rng.normal(size=(3, n)) + np.outer([0, shift, 0], in_a)
    values = rng.normal(8, 0.6, (600, n))
    values[: sum(SIZES)] += np.repeat(factors, SIZES, axis=0)
    values[600 - alone :] += 1.5 * in_a
    values[rng.random(values.shape) < missing] = np.nan
    return pd.DataFrame(values, [f"g{at}" for at in range(600)], sheet.index), sheet


@pytest.mark.parametrize(
    ("missing", "options"),
    [(0, {}), (0.2, {}), (0, {"pair": "patient"}), (0, {"covariates": "age"})],
)
def test_blocks_are_found_and_the_changed_one_is_called(missing, options):
    fit = fit_groups(*blocks(shift=2, missing=missing), **options)
    found = depmt.modules(fit, 0.01)
    for name, members in zip(("M1", "M2", "M3"), np.split(np.arange(180), [80, 140]), strict=True):
        assert np.mean(found.membership.iloc[members] == name) > 0.9
    # Members are admitted at an FDR of 0.1, which has a standard error of 0.02 here.
    assert found.membership.iloc[180:].count() / found.membership.count() < 0.15
    assert list(found.table.index[found.table["rejected"]]) == ["M2"]
    inside = (found.membership == "M2").to_numpy()
    assert found.table.loc["M2", "size"] == inside.sum()
    assert found.table.loc["M2", "effect"] == pytest.approx(fit.table["effect"][inside].mean())
    assert set(found.table.loc["M2", "leading"].split(";")) <= set(fit.table.index[60:140])
    assert "1 of 3 modules changed" in found.summary()


def test_the_test_is_that_of_the_mean_standardised_value():
    table, sheet = blocks(shift=1)
    found = depmt.modules(fit_groups(table, sheet, moderate=False))
    for name, row in found.table.iterrows():
        score = stats.zscore(table[found.membership == name].to_numpy(), axis=1).mean(axis=0)
        assert row["p_value"] == pytest.approx(stats.ttest_ind(score[::2], score[1::2]).pvalue)


def test_the_labels_and_the_order_play_no_part_in_the_membership():
    table, sheet = blocks(shift=2)
    shuffled = sheet.assign(group=np.random.default_rng(1).permutation(sheet["group"]))
    one = depmt.modules(fit_groups(table, sheet)).membership
    other = depmt.modules(fit_groups(table.iloc[::-1, ::-1], shuffled)).membership
    pd.testing.assert_series_equal(one, other[::-1])


def test_varimax_is_that_of_r(run_r):
    loadings = np.random.default_rng(0).standard_t(3, (60, 3)) @ stats.ortho_group.rvs(3, 1, 0)
    code = "out <- unclass(varimax(as.matrix(x), normalize = FALSE)$loadings)"
    expected = run_r(code, x=pd.DataFrame(loadings))
    assert np.allclose(loadings @ varimax(loadings), expected, atol=1e-6)


def test_independent_features_have_no_module():
    found = depmt.modules(fit_groups(*study()), sets={"some": ["g1", "g2"]})
    assert found.table.empty
    assert found.membership.isna().all()
    assert "No group of features varies together" in found.summary()


def test_a_module_names_the_sets_that_it_overlaps():
    table, sheet = blocks(shift=2)
    sets = {"second": list(table.index[90:120]), "scattered": list(table.index[::10])}
    found = depmt.modules(fit_groups(table, sheet), sets=sets)
    assert list(found.table["sets"]) == ["", "second", ""]
    assert "overlaps second" in " ".join(found.summary().split())
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_the_summary_accounts_for_a_long_list():
    fit = fit_groups(*blocks(shift=3))
    result, membership = depmt.discover(fit), depmt.modules(fit).membership
    inside = membership[result.rejected].notna()
    text = " ".join(result.summary().split())
    assert f"Of the {len(inside)} discoveries, {inside.sum()} move with" in text
    assert f"{(~inside).sum()} stand alone" in text
    assert "not separate evidence" in text
    assert "Modules:" not in depmt.discover(fit_groups(*blocks())).summary()


def test_independent_changes_are_not_passed_off_as_one():
    result = depmt.discover(fit_groups(*blocks(alone=100)))
    assert "have only the change in common" in result.details["in_modules"]


def test_a_table_of_statistics_is_refused():
    top = pd.DataFrame({"logFC": [1, -1], "P.Value": [0.01, 0.9]}, ["a", "b"])
    with pytest.raises(depmt.InputError, match="needs the expression matrix"):
        depmt.modules(depmt.from_limma(top))
