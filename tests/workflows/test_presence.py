"""Features seen in one group only, and presence against absence."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.procedures import presence
from depmt.procedures.presence import presence_tests

CASE = ROOT / "tests" / "fitting" / "phospho" / "on-off-proteins"
SIDES = ["two-sided", "greater", "less"]


def literal(seen, strata, alternative):
    """Relabel the units in every possible way. Return each feature's p-value and q-value."""
    ways = [combinations([*tested, *other], len(tested)) for tested, other in strata]
    totals = np.array([seen[:, np.concatenate(way)].sum(axis=1) for way in product(*ways)]).T
    chance = (totals[:, :, None] == totals[:, None, :]).mean(axis=2)
    extreme = {"greater": totals, "less": -totals, "two-sided": -chance}[alternative]
    null = (extreme[:, None, :] >= extreme[:, :, None]).mean(axis=2)
    tested = np.ptp(totals, axis=1) > 0
    p, null = np.where(tested, null[:, 0], np.nan), null[tested]
    share = {t: max(t, (null <= t).mean(axis=1).sum() / np.sum(p <= t)) for t in p[tested]}
    q = [min([1, *(one for t, one in share.items() if t >= own)]) for own in p]
    return p, np.where(tested, q, np.nan)


@pytest.mark.parametrize("alternative", SIDES)
@pytest.mark.parametrize("sizes", [[(4, 5)], [(1, 1)] * 6, [(2, 1), (1, 3), (2, 1), (2, 2)]])
def test_against_every_relabelling(sizes, alternative, monkeypatch):
    monkeypatch.setattr(presence, "_PATTERNS_AT_ONCE", 7)
    rng = np.random.default_rng(0)
    units = iter(range(20))
    strata = [tuple(np.fromiter(units, int, n) for n in size) for size in sizes]
    seen = rng.random((60, np.sum(sizes))) < rng.random((60, 1))
    seen[:8] = np.isin(np.arange(np.sum(sizes)), np.concatenate([one for one, _ in strata]))
    found = presence_tests(seen, strata, alternative)
    assert_allclose([found.p_value, found.q_value], literal(seen, strata, alternative))


def test_long_convolutions_lose_only_the_far_tail(monkeypatch):
    seen = np.random.default_rng(0).random((30, 120)) < np.tile(np.repeat([0.6, 0.4], 20), 3)
    strata = [tuple(one) for one in np.arange(120).reshape(3, 2, 20)]
    exact = presence_tests(seen, strata, "greater").p_value
    monkeypatch.setattr(presence, "_MOST_PRODUCTS", 0)
    assert_allclose(presence_tests(seen, strata, "greater").p_value, exact, atol=1e-13)


def gappy(**options):
    table, sheet = study(m=60, missing=0.3, **options)
    table.loc[:"g9", sheet["group"] == "B"] = np.nan
    return table, sheet


def p_values(table, sheet, **options):
    return depmt.discover(fit_groups(table, sheet, **options), "bh").table["presence_p_value"]


def fisher(first, second, alternative="two-sided"):
    return [
        stats.fisher_exact([[a.sum(), (~a).sum()], [b.sum(), (~b).sum()]], alternative).pvalue
        for a, b in zip(np.asarray(first), np.asarray(second), strict=True)
    ]


def test_two_groups_of_three_get_fishers_test_and_a_screen_takes_the_rest():
    table, sheet = gappy(levels="ABC")
    seen = {level: table.loc[:, sheet["group"] == level].notna() for level in "ABC"}
    assert_allclose(p_values(table, sheet).fillna(1), fisher(seen["A"], seen["B"]))
    table.loc["g0", sheet["group"] == "C"] = np.nan
    screened = depmt.screen(table, sheet, group="group", method="bh")
    rest = table.loc[:, sheet["group"] != "A"].notna()
    found = screened["A"].table["presence_p_value"].fillna(1)
    assert_allclose(found, fisher(seen["A"], rest, "greater"))
    assert [one.table["only_in"].iloc[0] for one in screened.values()] == ["A", *["the rest"] * 2]
    assert screened["A"].table["only_in"].iloc[1] == ""


@pytest.mark.parametrize("option", ["pair", "subject"])
def test_pairs_get_mcnemars_test(option):
    table, sheet = gappy()
    first, second = (table.iloc[:, at::2].notna().to_numpy() for at in (0, 1))
    more, fewer = np.sum(first & ~second, axis=1), np.sum(second & ~first, axis=1)
    expected = np.minimum(2 * stats.binom.cdf(np.minimum(more, fewer), more + fewer, 0.5), 1)
    shuffled = table.sample(frac=1, axis=1, random_state=0)
    assert_allclose(p_values(shuffled, sheet, **{option: "patient"}).fillna(1), expected)


def test_replicates_of_a_subject_count_once():
    table, sheet = gappy()
    sheet["mouse"] = sheet["group"] + (np.arange(24) // 6).astype(str)
    seen = table.notna().T.groupby(sheet["mouse"]).any().T
    found = p_values(table, sheet, subject="mouse")
    assert_allclose(found.fillna(1), fisher(seen.iloc[:, :4], seen.iloc[:, 4:]))
    assert found.min() == pytest.approx(2 / 70)


def test_batches_are_strata_as_in_r(run_r):
    table, sheet = gappy()
    code = """out <- data.frame(p = apply(!is.na(y), 1, function(seen) mantelhaen.test(
        factor(seen, c(FALSE, TRUE)), factor(sheet$group), factor(sheet$batch), exact = TRUE
    )$p.value))"""
    expected = run_r(code, y=table, sheet=sheet)["p"]
    assert_allclose(p_values(table, sheet, covariates="batch").fillna(1), expected)
    formula = depmt.analyze(table, sheet, design="~ batch + group", coef=3, method="bh")
    assert_allclose(formula.table["presence_p_value"].fillna(1), expected)


def test_a_plex_that_lacks_features_is_no_difference_between_the_groups():
    table, sheet = study(m=60)
    sheet["plex"] = np.where((sheet["group"] == "A") ^ (np.arange(24) < 4), "x", "y")
    table.loc[:"g29", sheet["plex"] == "y"] = np.nan
    assert p_values(table, sheet).max() < 0.01
    assert p_values(table, sheet, covariates="plex").isna().all()


def test_a_design_with_no_like_samples_says_so():
    table, sheet = gappy()
    result = depmt.discover(fit_groups(table, sheet, covariates="age"), "bh")
    assert result.table["presence_p_value"].isna().all()
    assert_array_equal(result.table["only_in"] == "A", np.arange(60) < 10)
    assert any("cannot be tested in this design" in note for note in result.notes)


def test_complete_data_gets_no_column_and_no_note():
    result = depmt.discover(fit_groups(*study(m=60)), "bh")
    assert "only_in" not in result.table
    assert "resence" not in result.summary()


def test_proteins_that_are_on_or_off_are_counted_and_kept_apart(tmp_path):
    options = {"group": "group", "contrast": ("trt", "ctl")}
    result = depmt.analyze(CASE / "table.tsv", CASE / "sheet.tsv", **options)
    table = result.table
    assert table["only_in"].value_counts().to_dict() == {"": 270, "trt": 20, "ctl": 10}
    assert "30 features are seen in one group only" in result.summary()
    assert_array_equal(table["presence_q_value"] <= 0.05, table["presence_p_value"] < 0.03)
    assert np.sum(table["presence_q_value"] <= 0.05) == 20
    assert not result.rejected[table["only_in"] != ""].any()
    rest = depmt.read(CASE / "table.tsv").values[table["only_in"] == ""]
    alone = depmt.analyze(rest, CASE / "sheet.tsv", **options)
    assert_array_equal(alone.rejected, result.rejected[table["only_in"] == ""])
    depmt.write(result, tmp_path / "result.tsv")
    assert pd.read_csv(tmp_path / "result.tsv", sep="\t")["only_in"].count() == 30
