"""Sets of sites, and sets with signs, in the forms that resources have. All data is simulated."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, fit_groups, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt

# KIN's sites rise. DRUG says that the next eight should fall, and they rise.
MEMBERS = pd.DataFrame(
    {"set": ["KIN"] * 8 + ["DRUG"] * 8 + ["IDLE"] * 8, "sign": [1] * 8 + [-1] * 8 + [1, -1] * 4}
)
LETTERS = np.random.default_rng(0).choice(list("ACDEFGHIKLMNPQRVW"), (120, 31))
LETTERS[:, 15] = "S"
ABOUT = pd.DataFrame(
    {
        "protein": [f"P{at:05}" for at in range(120)],
        "gene": [f"GENE{at}" for at in range(120)],
        "window": ["".join(row) for row in LETTERS],
    }
)
ROWS = MEMBERS.join(ABOUT).assign(mark=MEMBERS["sign"].map({1: "u", -1: "d"}))
ROWS["flank"] = ROWS["window"].str[8:-8]


@pytest.fixture(scope="module")
def data():
    table, sheet = study(m=120, n=12, missing=0.05)
    table.iloc[:16] += np.outer(2 * table.iloc[:16].std(axis=1), sheet["group"] == "A")
    table = table.set_axis(ABOUT["protein"].rename("id") + "_S5")
    return table.assign(gene=ABOUT["gene"].to_numpy(), window=ABOUT["window"].to_numpy()), sheet


@pytest.fixture(scope="module")
def fit(data):
    return fit_groups(*data)


def gmt(form):
    ids = ROWS.apply(lambda row: form.format(**row), axis=1).groupby(ROWS["set"], sort=False)
    return "".join("\t".join([name, "n=8", *some]) + "\n" for name, some in ids)


def lines(header, form, rows=ROWS):
    return header + "".join(form.format(**row) + "\n" for _, row in rows.iterrows())


@pytest.fixture(scope="module")
def found(fit):
    sets = {
        name: dict(zip(rows["protein"] + "_S5", rows["sign"], strict=True))
        for name, rows in ROWS.groupby("set", sort=False)
    }
    return depmt.enrich(fit, sets, k=0)


def test_a_set_is_up_when_its_members_move_as_it_says(found):
    assert found.table["direction"][found.table["rejected"]].to_dict() == {
        "KIN": "up",
        "DRUG": "down",
    }


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_a_negative_sign_is_the_member_turned_over(data, fit, alternative):
    table, sheet = data
    signed = ROWS.assign(target=ROWS["protein"] + "_S5")[["set", "target", "sign"]]
    turned = table.iloc[:, :12].mul(ROWS["sign"].reindex(range(120), fill_value=1).values, axis=0)
    ours, theirs = (
        depmt.enrich(one, sets, k=0, alternative=alternative).table
        for one, sets in ((fit, signed), (fit_groups(turned, sheet), signed[["set", "target"]]))
    )
    assert_frame_equal(ours, theirs, rtol=0.02)


def test_signed_sets_drawn_at_random_did_not_change_more_than_the_rest():
    table, sheet = study(m=400, n=12)
    table.iloc[:200] += np.outer(1.5 * table.iloc[:200].std(axis=1), sheet["group"] == "A")
    rng = np.random.default_rng(0)
    sets = {
        at: dict(zip(rng.choice(table.index, 20), rng.choice([-1, -1, 1], 20), strict=True))
        for at in range(200)
    }
    sets["real"] = dict(zip(table.index[180:220], [1] * 20 + [-1] * 20, strict=True))
    p = depmt.enrich(fit_groups(table, sheet), sets, question="enriched", k=0).table["p_value"]
    assert np.mean(p[:-1] < 0.05) < 0.08
    assert p["real"] < 0.01


@pytest.mark.parametrize(
    ("name", "text", "way"),
    [
        ("a.gmt", gmt("{flank}-p;{mark}"), "24 by flanking window"),
        ("a.gmt", gmt("{protein};S5-p;{mark}"), "24 by accession and residue"),
        ("a.csv", lines("source,target,weight\n", "{set},{gene}_S5,{sign}"), "24 by gene and"),
        ("a.csv", lines('"","mor","target","source"\n', "7,{sign}.0,{gene}-S5,{set}"), "by gene"),
        ("a.tsv", lines("", "{set}\t{gene} pS5\t{sign}"), "signs are those of column 3"),
        ("a.tsv", lines("a\tb\tc\n", "{gene}_S5\t{set}\t{mark}"), "signs are those of column 3"),
        ("a.csv", lines("kinase;substrate;site;weight\n", "{set};{gene};S5;{sign},5"), "by gene"),
    ],
    ids=range(7),
)
def test_every_resource_gives_one_answer(fit, found, saved, name, text, way):
    again = depmt.enrich(fit, saved(text, name), k=0)
    assert_frame_equal(again.table, found.table)
    assert way in " ".join(again.notes)


def test_windows_of_another_length_or_case(data, found, saved):
    table, sheet = data
    sets = saved(gmt("{flank}-p;{mark}"), "a.gmt")
    for windows in (table["window"].str[9:-9], table["window"].str.lower()):
        fit = fit_groups(table.assign(window=windows), sheet)
        assert_frame_equal(depmt.enrich(fit, sets, k=0).table, found.table)
    for cut, message in ((slice(12, -12), "120 windows are too short"), (slice(1, None), "odd")):
        with pytest.raises(depmt.InputError, match=f"None of the 24 ids.*{message}"):
            depmt.enrich(fit_groups(table.assign(window=table["window"].str[cut]), sheet), sets)


def test_phosphositeplus_counts_the_organism_of_the_table(fit, saved):
    header = (
        "121924\nA licence, and a mark: \xae\n\nGENE\tKINASE\tKIN_ACC_ID\tKIN_ORGANISM\t"
        "SUBSTRATE\tSUB_ACC_ID\tSUB_GENE\tSUB_ORGANISM\tSUB_MOD_RSD\tSITE_+/-7_AA\tCST_CAT#\n"
    )
    row = "GENE99\t{set}\tP00099\trat\tp53\t{protein}\t{gene}\t{organism}\tS5\t{flank}\t"
    mouse = ABOUT[30:].assign(set="KIN", organism="mouse", protein="Q" + ABOUT["protein"].str[1:])
    rows = pd.concat([mouse.assign(flank=""), ROWS.assign(organism="human")])
    found = depmt.enrich(fit, saved(lines(header, row, rows).encode("cp1252"), "Kinases"), k=0)
    assert found.table["size"].to_dict() == {"KIN": 8, "DRUG": 8, "IDLE": 8}
    assert "24 rows of Kinases whose members are of 'human'" in " ".join(found.notes)
    with pytest.warns(UserWarning, match="another organism.*of their 90 accessions, it has 0"):
        depmt.enrich(fit, saved(lines(header, row, rows[:90]), "Mouse"), k=0)


def test_sets_of_another_organism(fit):
    with pytest.raises(depmt.InputError, match="Of the sets' 2 proteins, it has 0.*organism"):
        depmt.enrich(fit, {"a": ["Q00001;S5-p;u", "Q00002;S5-p;u"]})
    with pytest.warns(UserWarning, match="another organism.*2 of their symbols"):
        depmt.enrich(fit, {"a": ["Gene1_S5", "Gene2_S5"]}, k=0)


def test_what_must_not_match(fit):
    sets = {
        "right": ["P00001;S5-p", "P00002;S5-p"],
        "residue": ["P00001;T5-p"],
        "isoform": ["P00001-2;S5-p"],
        "sugar": ["P00003;S5-gl"],
        "other window": ["GENE1;S5;AAAAAAASAAAAAAA"],
        "both signs": ["P00004;S5-p;u", "P00004;S5-p;d"],
    }
    found = depmt.enrich(fit, sets, k=0)
    assert found.table["size"].tolist() == [2, 0, 0, 0, 0, 0]
    assert "Left out 1 that a set lists with both signs" in " ".join(found.notes)
    with pytest.raises(depmt.InputError, match="None of the"):
        depmt.enrich(fit, {"a": sets["right"]}, match_by="window")


def test_sets_of_one_site_are_counted_apart(data):
    table, sheet = data
    table = table.rename({"P00000_S5": "P00000_S5___1", "P00001_S5": "P00000_S5___2"})
    sets = {"twice": ["P00000;S5-p"], "one": ["P00002;S5-p"], "two": ["GENE3_S5", "GENE4_S5"]}
    found = depmt.enrich(fit_groups(table, sheet), sets, k=0)
    assert found.table[["size", "single"]].values.tolist() == [[2, True], [1, True], [2, False]]
    assert "1 of several members and 2 of a single one" in " ".join(found.summary().split())


def test_a_third_column_and_spaces_that_do_not_break(fit, saved):
    plain = depmt.enrich(fit, saved(lines("", "{set} 1\t{gene}")), k=0).table
    texts = [
        lines("", "{set} 1\t{gene}\tabout {set}"),
        lines("", "{gene}\t{set} 1\t0.5"),
        lines("pathway\tnote\tgene\tpmid\n", "{set} 1\t\t{gene}\t123"),
        lines("", "{set} 1\t{gene}\xa0").replace(" ", "\xa0", 3),
    ]
    for text in texts:
        assert_frame_equal(depmt.enrich(fit, saved(text), k=0).table, plain)
    text = lines("set\tid\tweight\n", "{set}\t{gene}\t{sign}").replace("-1", "high", 1)
    with pytest.raises(depmt.InputError, match="'weight' has no sign in 1 of 24 rows: 'high'"):
        depmt.enrich(fit, saved(text))


def test_the_plots_of_activity(data, fit, found, saved, tmp_path):
    ax = depmt.plot(found, path=tmp_path / "bars.svg")
    assert [one.get_text() for one in ax.get_yticklabels()] == ["DRUG (8)", "IDLE (8)", "KIN (8)"]
    assert_allclose(sorted(bar.get_width() for bar in ax.patches), sorted(found.table["statistic"]))
    sets = saved(gmt("{flank}-p;{mark}"), "a.gmt")
    levels = depmt.screen(*data, group="group", method="bh", sets=sets)
    ax = depmt.plot(levels, "activity", top=2, path=tmp_path / "map.svg")
    names = [one.get_text() for one in ax.get_yticklabels()]
    signs = dict(zip(names, np.sign(ax.images[0].get_array()).tolist(), strict=True))
    assert signs == {"KIN (8)": [1, -1], "DRUG (8)": [-1, 1]}
    with pytest.raises(depmt.InputError, match="has none"):
        depmt.plot(depmt.discover(fit, "bh"), "activity", path=tmp_path / "none.svg")


def test_from_a_report_of_precursors_to_kinases():
    files = (DATA / f"simulated_precursors{end}" for end in (".tsv.gz", "_samples.tsv"))
    options = {"summarize_by": "site", "sets": DATA / "simulated_kinases.tsv", "method": "bh"}
    results = depmt.compare(*files, group="treatment", against="control", **options)
    assert results["insulin vs control"].table.index[0] == "SIM001_S10"
    tables = [one.details["sets"] for one in results.values()]
    assert [one["direction"][one["rejected"]].to_dict() for one in tables] == [
        {"KIN01": "up", "KIN02": "up"},
        {"KIN01": "down"},
    ]
