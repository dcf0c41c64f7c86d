"""`screen`: each level against the rest."""

import numpy as np
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.report.paragraphs import methods_paragraph
from depmt.results.screen_summary import screen_notes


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
        assert result.details["requested_method"] == "auto"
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


def test_an_option_of_dab_pfa_asks_for_it(data):
    found, named = (
        depmt.screen(*data, group="group", lam=0.2, **more)["A"]
        for more in ({}, {"method": "dab-pfa"})
    )
    pd.testing.assert_frame_equal(found.table, named.table)
    assert "dab-pfa: since its option lam was given" in found.summary()


def test_one_rate_over_all_levels(data):
    each, overall = (
        depmt.screen(*data, group="group", method="bh", fdr=fdr) for fdr in ("each", "overall")
    )
    p_values, q_values = (
        pd.concat([one.table[name] for one in results.values()]).dropna()
        for results, name in [(each, "p_value"), (overall, "q_value")]
    )
    assert_allclose(q_values, stats.false_discovery_control(p_values))
    assert sum(one.rejected.sum() for one in overall.values()) == np.sum(q_values <= 0.05) > 0
    said = " ".join(text for _, text in screen_notes(overall))
    assert "all 4 levels together" in said
    assert "by itself" not in said
    assert "over all levels together" in methods_paragraph(list(overall.values()))


def test_a_covariate_that_runs_across_the_levels_lends_none_the_change_of_another():
    table, sheet = study(m=200, n=36, levels="ABC")
    sheet["age"] = sheet["age"] / 2 + sheet["group"].map({"A": 0, "B": 20, "C": 40})
    table += np.outer(np.full(200, 0.05), sheet["age"])
    table.iloc[:40] += 5.0 * (sheet["group"] == "C")
    found = depmt.screen(table, sheet, group="group", covariates="age", method="bh")
    assert not found["A"].rejected.any()
    assert found["C"].rejected[:40].mean() > 0.9
    for level, contrast in [("A", "A - (B + C) / 2"), ("C", "C - (A + B) / 2")]:
        expected = depmt.fit(table, sheet, group="group", contrast=contrast, covariates="age")
        assert_allclose(found[level].table[["effect", "t"]], expected.table[["effect", "t"]])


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
        ("AAAABBBB", {"alternative": "two-sided", "method": "dab-pfa"}, "one-sided"),
        ("AAAABBBB", {"k": 6, "method": "dab-pfa"}, "too many factors"),
        ("AAAABBBB", {"fdr": "all"}, "Choose from 'each', 'overall'"),
        ("AAAABBBB", {"min_values": 9}, "No feature can be tested"),
        ("AAAABBBB", {"covariates": "group"}, "both the group and a covariate"),
    ],
)
def test_bad_screens(groups, options, message):
    table, sheet = study(n=8)
    with pytest.raises(depmt.InputError, match=message):
        depmt.screen(table, sheet.assign(group=list(groups)), group="group", **options)
