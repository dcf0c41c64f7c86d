"""`check`: its description of the samples, and its flags."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scale_cases import CASES, abundances, real_table
from scipy import stats

import depmt

BAD = CASES / "bad-samples"


def flagged(*data, **options):
    flags = depmt.check(*data, **options).table["flags"]
    return flags[flags != ""].to_dict()


def test_the_description_is_that_of_pandas_and_scipy():
    table, sheet = abundances(n=12)
    sheet["age"] = np.random.default_rng(0).normal(50, 10, 12)
    found = depmt.check(table, sheet)
    levelled = table - found.table["shift"]
    _, lengths, right = np.linalg.svd(levelled.sub(levelled.mean(axis=1), axis=0), False)
    assert_allclose(found.explained, lengths[:5] ** 2 / np.sum(lengths**2))
    assert_allclose(found.scores.abs(), np.abs(right[:5].T * lengths[:5]) / np.sqrt(600))
    rows, first = found.associations.set_index(["column", "component"]), found.scores["PC1"]
    assert_allclose(rows["p_value"]["group", "PC1"], stats.f_oneway(first[:6], first[6:]).pvalue)
    assert_allclose(rows["p_value"]["age", "PC1"], stats.pearsonr(first, sheet["age"]).pvalue)
    assert "goes with group" in found.summary()
    assert "12 samples, none flagged" in found.summary()

    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.05)
    found = depmt.check(table)
    assert_allclose(found.correlations, table.corr())
    assert_allclose(found.table["missing"], table.isna().mean())
    assert_allclose(found.table["upper_quartile"], table.quantile(0.75))
    assert found.associations.empty


@pytest.mark.parametrize("sheet", [None, BAD / "sheet.csv"])
def test_the_bad_samples_are_named(sheet):
    assert flagged(BAD / "duplicated.csv", sheet) == {
        "drug_5": "duplicate of drug_6",
        "drug_6": "duplicate of drug_5",
    }
    assert flagged(BAD / "scrambled.csv", sheet) == {"drug_6": "outlying"}
    assert depmt.check(BAD / "scrambled.csv", sheet).summary().startswith("Warning:")


def test_each_fault_has_its_flag():
    table, sheet = abundances(n=20)
    rng = np.random.default_rng(1)
    table["s1"] = table["s0"] + rng.normal(0.1, 0.03, 600)
    table["s2"] += 1.5
    table["s3"] += rng.normal(size=600)
    table.loc[100:, "s12"] = np.nan
    sheet.loc["s4", "group"] = "ctl"
    assert flagged(table, sheet) == {
        "s0": "duplicate of s1",
        "s1": "duplicate of s0",
        "s2": "shifted",
        "s3": "outlying",
        "s4": "label swap in group (looks like trt)",
        "s12": "few values",
    }


def test_a_small_group_that_lies_apart_is_not_outlying():
    table, sheet = abundances(n=40, changed=0)
    table.iloc[:, :3] += np.random.default_rng(1).normal(size=(600, 1))
    assert not flagged(table, sheet.assign(tissue=["liver"] * 3 + ["lung"] * 37))


def test_empty_samples_are_flagged_not_refused():
    table = abundances()[0]
    assert flagged(table.assign(s2=np.nan).to_numpy()).popitem()[1] == "few values"
    counts = pd.DataFrame(
        np.random.default_rng(0).poisson(2 ** (table - 13)), columns=table.columns
    )
    assert flagged(counts.assign(s2=0), scale="counts") == {"s2": "few reads"}
    assert_allclose(depmt.check(counts, scale="counts").table["depth"], counts.sum())


@pytest.mark.parametrize("shape", [(1, 2), (3, 3), (60, 2), (60, 3), (60, 200)])
@pytest.mark.parametrize("spread", [0, 1])
def test_small_and_constant_tables(shape, spread):
    found = depmt.check(np.random.default_rng(0).normal(8, spread, shape))
    assert len(found.table) == shape[1]
    assert "none flagged" in found.summary()


def test_one_sample_is_refused():
    with pytest.raises(depmt.InputError, match="compares samples"):
        depmt.check(abundances()[0][["s0"]])


def test_most_bad_yeast_replicates_are_named(real_data):
    table, sheet, _ = real_table(real_data, "yeast_48x2")
    bad = sheet["bad_replicate"][list(flagged(table, sheet[["genotype"]]))]
    assert bad.sum() >= 6
    assert np.sum(bad == 0) <= 0.05 * 86


@pytest.mark.parametrize(
    "name",
    [
        *("airway_counts", "colon_paired_protein", "gender_brain_500", "lcl_cheung"),
        *("lfq_ionstar", "liver_paired_mrna", "mouse_bottomly", "phospho_insulin"),
    ],
)
def test_few_clean_real_samples_are_flagged(real_data, name):
    table, sheet, _ = real_table(real_data, name)
    assert len(flagged(table, sheet)) <= 0.05 * len(sheet)
