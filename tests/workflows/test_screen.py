"""`screen`: each level against the rest."""

import numpy as np
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt


@pytest.fixture(scope="module")
def data():
    table, sheet = study(m=400, n=32, factors=2, changed=60, shift=5, missing=0.15, levels="ABCD")
    table.loc["g100", sheet["group"] == "D"] = np.nan
    table.loc["g101", sheet.index[sheet["group"] == "A"][1:]] = np.nan
    sheet.loc["s30", "group"] = None
    return table, sheet


def literal_t(table, groups, level):
    """Section 4 of Cho et al., on each feature's observed samples."""
    table = table.loc[:, groups.notna()]
    by_group = table.T.groupby(groups)
    df = table.count(axis=1) - (by_group.count() > 0).sum()
    variance = ((table.T - by_group.transform("mean")) ** 2).sum() / df
    own, rest = table.loc[:, groups == level], table.loc[:, groups != level]
    effect = own.mean(axis=1) - rest.mean(axis=1)
    return effect, effect / np.sqrt(variance * (1 / own.count(axis=1) + 1 / rest.count(axis=1))), df


def test_statistics_follow_the_paper_with_missing_values(data):
    table, sheet = data
    results = depmt.screen(table, sheet, group="group", moderate=False, min_per_group=1)
    assert list(results) == list("ABCD")
    for level, result in results.items():
        effect, t, df = literal_t(table, sheet["group"], level)
        assert_allclose(result.table[["effect", "t", "df"]], np.c_[effect, t, df + 0 * t])
        assert_allclose(result.table["p_value"], stats.t.sf(t, df))
        assert result.method == "dab-pfa"
        assert any("Left out 1 sample" in note and "'s30'" in note for note in result.notes)
    assert results["A"].rejected[:60:2].mean() > 0.7
    assert not results["A"].rejected[1:60:2].any()


def test_two_levels_are_an_ordinary_comparison():
    table, sheet = study(factors=2, changed=30, missing=0.1)
    options = {"group": "group", "covariates": "age", "pair": "patient", "alternative": "less"}
    found = depmt.screen(table, sheet, method="mrd-gbs", **options)["B"]
    expected = depmt.analyze(table, sheet, contrast=("B", "A"), method="mrd-gbs", **options)
    pd.testing.assert_frame_equal(found.table, expected.table)


@pytest.mark.parametrize("method", ["dab-pfa", "mrd-gbs", "decorrelated-bh", "locfdr"])
def test_any_method_ignores_differences_within_the_rest(data, method):
    table, sheet = data
    table = table.fillna(table.mean())
    apart = (sheet["group"] == "B") * 1.0 - (sheet["group"] == "D")
    blocks = np.arange(400) // 4 if method.startswith("decorrelated") else None
    plain, moved = (
        depmt.screen(given, sheet, group="group", method=method, blocks=blocks, normalize="none")[
            "A"
        ]
        for given in (table, table + 3 * apart)
    )
    assert plain.rejected.any()
    assert_array_equal(plain.rejected, moved.rejected)


def test_the_values_that_a_site_needs(data):
    table, sheet = data
    counts = table.drop(columns="s30").count(axis=1)
    assert depmt.screen(*data, group="group")["A"].table["status"]["g101"] == "too few values"
    found = depmt.screen(*data, group="group", min_values=27)["B"].table
    assert_array_equal(found["status"] == "too few values", counts < 27)
    fit = depmt.fit(table, sheet, group="group", contrast=("A", "B"), min_values=27)
    assert_array_equal(fit.table["t"].isna(), counts < 27)


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        ("AAAABBBC", {}, "Only one sample has the level 'C'"),
        ("AAAAAAAA", {}, "needs two levels"),
        ("AAAABBBB", {"alternative": "two-sided"}, "one-sided"),
        ("AAAABBBB", {"k": 6}, "too many factors"),
        ("AAAABBBB", {"min_values": 9}, "No feature can be tested"),
        ("AAAABBBB", {"covariates": "group"}, "both the group and a covariate"),
    ],
)
def test_bad_screens(groups, options, message):
    table, sheet = study(n=8)
    with pytest.raises(depmt.InputError, match=message):
        depmt.screen(table, sheet.assign(group=list(groups)), group="group", **options)
