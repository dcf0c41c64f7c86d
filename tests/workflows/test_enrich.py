"""`enrich`, and `sets` in the other workflows. The data is simulated unless a test says not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import depmt
from depmt.inference.sets.statistics import MarginalSets
from depmt.workflows.given.sets import resolve_sets

SETS = {f"set{at}": [f"g{row}" for row in range(10 * at, 10 * at + 10)] for at in range(40)}
PAIRS = pd.Series(SETS).explode().rename_axis("set").reset_index(name="id")


def shifted(table, sheet, rows, by):
    """Raise some rows in group A, by so many of their own standard deviations."""
    table, in_a = table.copy(), (sheet["group"] == "A").to_numpy()
    table.iloc[rows] += np.outer(by * table.iloc[rows].std(axis=1), in_a)
    return table


@pytest.fixture(scope="module")
def data():
    """set0 rises, set1 falls, and in set2 one member rises and one falls."""
    table, sheet = study(m=400, factors=3, missing=0.05)
    by = np.array([0.8] * 10 + [-0.8] * 10 + [3, -3])
    table = shifted(table, sheet, slice(22), by)
    numbers = np.arange(400)
    names = [f"set{row // 10}" for row in numbers]
    return table.assign(
        symbol=[f"S{row}" for row in numbers], position=numbers, pathway=names
    ), sheet


@pytest.fixture(scope="module")
def fit(data):
    return fit_groups(*data)


@pytest.fixture(scope="module")
def found(fit):
    return depmt.enrich(fit, SETS)


def rejected(table):
    return table["direction"][table["rejected"]].to_dict()


def test_the_two_questions_and_the_sides(fit, found):
    assert rejected(found.table) == {"set0": "up", "set1": "down", "set2": "mixed"}
    assert set(found.table.loc["set2", "leading"].split(";")) == {"g20", "g21"}
    assert set(found.table.loc["set0", "leading"].split(";")) <= set(SETS["set0"])
    assert found.table.loc["set0", "effect"] == pytest.approx(fit.table["effect"][:10].mean())
    assert_allclose(found.table["q_value"], depmt.adjust(found.table["p_value"]))
    assert "Which sets changed at all" in found.summary()
    more = depmt.enrich(fit, SETS, question="enriched")
    assert rejected(more.table) == {"set0": "up", "set1": "down"}
    assert "changed more than the rest" in more.summary()
    assert set(rejected(depmt.enrich(fit, SETS, alternative="less").table)) == {"set1", "set2"}


def test_adjusting_gains_power(fit, found):
    plain = depmt.enrich(fit, SETS, k=0)
    assert (found.details["factors"], plain.details["factors"]) == (3, 0)
    assert np.all(found.table["p_value"][:2] < plain.table["p_value"][:2])


def test_a_set_that_stood_still_did_not_change_more_than_the_rest():
    table, sheet = study(m=400)
    fit = fit_groups(shifted(table, sheet, slice(150), 1.5), sheet)
    assert set(rejected(depmt.enrich(fit, SETS, question="enriched").table).values()) <= {"up"}
    rng = np.random.default_rng(0)
    drawn = {at: rng.choice(table.index, 30, replace=False) for at in range(100)}
    changed = depmt.enrich(fit, drawn)
    assert changed.table["rejected"].all()
    assert "Most sets changed" in changed.summary()
    assert not depmt.enrich(fit, drawn, question="enriched").table["rejected"].any()


def test_a_confounded_batch_gets_both_readings():
    table, sheet = study(m=400)
    rng = np.random.default_rng(1)
    batch = 2.5 * (sheet["group"] == "A") + rng.normal(size=len(sheet))
    table += np.outer(rng.normal(size=40).repeat(10) * table.std(axis=1), batch)
    table = shifted(table, sheet, slice(10), 2)
    fit = fit_groups(table, sheet)
    found, beyond = depmt.enrich(fit, SETS), depmt.enrich(fit, SETS, method="deconfounded")
    assert found.table["rejected"].sum() > 20
    assert "goes with the factors" in " ".join(found.summary().split())
    assert list(rejected(beyond.table)) == ["set0"]
    assert_allclose(found.table["q_deconfounded"], beyond.table["q_value"])
    assert_frame_equal(depmt.discover(fit, "deconfounded", sets=SETS).details["sets"], beyond.table)


@pytest.mark.parametrize("levels", ["AB", "ABBB"])
def test_modules_that_vary_more_in_one_group_keep_their_level(levels):
    z = []
    for seed in range(12):
        table, sheet = study(seed, m=400, n=24, missing=0.2, levels=levels)
        common = np.random.default_rng(seed).normal(size=(40, 24)).repeat(10, axis=0)
        table += common * np.where(sheet["group"] == "A", 1, 0.3)
        model = model_of(fit_groups(table, sheet))
        members = resolve_sets(table[[]], SETS).members[:, np.flatnonzero(model.tested)]
        z.extend(MarginalSets(model, members).own.z)
    assert 0.01 < np.mean(np.abs(z) > 1.96) < 0.075


def test_every_form_of_sets_gives_one_answer(fit, found, saved):
    lines = ["\t".join([name, "about, at length", *ids, ids[0]]) for name, ids in SETS.items()]
    forms = [
        saved("\r\n".join(lines), "sets.gmt"),
        str(saved(PAIRS.to_csv(index=False), "sets.csv")),
        saved(PAIRS[["id", "set"]].to_csv(sep="\t", index=False, header=False), "sets.tsv"),
        PAIRS,
        "pathway",
        PAIRS["set"].tolist(),
        dict(zip(PAIRS["id"], PAIRS["set"], strict=True)),
        {name: {one.replace("g", "S") for one in ids} for name, ids in SETS.items()},
    ]
    for sets in forms:
        assert_frame_equal(depmt.enrich(fit, sets).table, found.table)


def test_the_order_of_rows_and_samples_does_not_matter(data):
    table, sheet = data
    one, other = (
        depmt.enrich(fit_groups(*parts), SETS, k=0).table["p_value"]
        for parts in (data, (table.iloc[::-1, ::-1], sheet.iloc[::-1]))
    )
    assert_allclose(one, other, rtol=1e-6)


def test_overlaps_several_ids_in_a_cell_and_sets_that_cannot_be_tested(data):
    table, sheet = data
    table = table.assign(
        kinases=["K1; K2", "K2", *[None] * 398], symbol=["P;Q", *"Q" * 2, *"R" * 397]
    )
    table.iloc[399, :24] = np.nan
    fit = fit_groups(table, sheet)
    assert depmt.enrich(fit, "kinases", k=0).table["size"].to_dict() == {"K1": 1, "K2": 2}
    sets = {"p": "P", "q": ["Q", "absent"], "none": [], "all": ["P", "Q", "R"]}
    found = depmt.enrich(fit, sets, min_set_size=2, question="enriched", k=0).table
    assert found["size"].tolist() == [1, 3, 0, 399]
    assert found["listed"].tolist() == [1, 2, 0, 3]
    reasons = ["too few members", "tested", "no member in the table", "no other features"]
    assert found["status"].tolist() == reasons
    assert found["p_value"].notna().tolist() == [False, True, False, False]
    with pytest.raises(depmt.InputError, match="No set can be tested .no member tested: 1"):
        depmt.enrich(fit, {"empty": ["g399"]})


@pytest.mark.parametrize(
    ("sets", "options", "message"),
    [
        ({"a": [7, 8]}, {}, "None of the 2 ids in the sets matched. They look like '7', '8'"),
        ({"a": ["s7", "s8"]}, {}, "2 differ only in letter case"),
        ({"a": ["g1"]}, {"match_by": "symbol"}, "column 'symbol' like 'S0'"),
        (SETS, {"match_by": "symbols"}, "Did you mean 'symbol'"),
        ({}, {}, "no id in the sets"),
        ([["g1", "g2"]], {}, "have no names"),
        ({"a": [["g1"]]}, {}, "text or a number"),
        (None, {}, "cannot be a NoneType"),
        ("pathways", {}, "Did you mean 'pathway'"),
        (Path("absent.gmt"), {}, "absent.gmt"),
        (PAIRS.set_axis([*"ab"], axis=1).assign(c=1, d=1), {}, "4 columns in the sets"),
        (SETS, {"question": "more"}, "Unknown question"),
        (SETS, {"min_set_size": 11}, "The largest has 10 tested features"),
    ],
)
def test_bad_sets_are_refused(fit, sets, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.enrich(fit, sets, **options)


def test_doubtful_ids(fit, saved):
    with pytest.warns(UserWarning, match="Only 1 of the 101 ids"):
        found = depmt.enrich(fit, {"a": ["g1", *(f"ENSG{at}" for at in range(100))]}, k=0)
    assert found.summary().startswith("Warning")
    assert depmt.enrich(fit, {"a": [7, 8]}, match_by="position", k=0).table["size"].item() == 2
    with pytest.warns(UserWarning, match="3 differ only in letter case"):
        depmt.enrich(fit, {"a": ["S1", "s2", "s3", "s4"]}, k=0)
    table, sheet = study(m=50)
    with pytest.warns(UserWarning, match="another kind of id"):
        depmt.enrich(fit_groups(table.reset_index(drop=True), sheet), {"a": [7, 8, 7157]})
    with pytest.raises(depmt.InputError, match="more than one line for 'a'"):
        depmt.enrich(fit, saved("a\t\tg1\na\t\tg2\n", "twice.gmt"))
    with pytest.raises(depmt.InputError, match="question is about sets"):
        depmt.discover(fit, "bh", question="enriched")


def test_sets_in_the_other_workflows(data, fit, found, tmp_path):
    result = depmt.discover(fit, "bh", sets=SETS)
    assert_frame_equal(result.details["sets"], found.table)
    assert "3 of 40 sets changed at all" in result.summary()
    least = depmt.enrich(fit_groups(*data, min_effect=0.5), SETS, k=0)
    assert_frame_equal(least.table, depmt.enrich(fit, SETS, k=0).table)
    levels = depmt.screen(*data, group="group", method="bh", sets="pathway", question="enriched")
    assert [list(rejected(one.details["sets"])) for one in levels.values()] == [["set0"], ["set1"]]
    depmt.write(found, tmp_path / "sets.csv")
    assert_allclose(pd.read_csv(tmp_path / "sets.csv")["q_value"], found.table["q_value"])
    depmt.write(result, tmp_path / "result.h5ad")


def test_the_command_line(data, found, command):
    data[0].to_csv("study.csv")
    data[1].to_csv("samples.csv")
    PAIRS.to_csv("sets.csv", index=False)
    PAIRS.assign(more=1, most=2).to_csv("wide.csv", index=False, header=False)
    run = "run study.csv --samples samples.csv --group group --contrast A B --method bh"
    status, _, errors = command(f"{run} --contrast B A --sets sets.csv --sets-out out.tsv")
    assert status == 0, errors
    table = pd.read_csv("out.tsv", sep="\t", index_col="set")
    assert table["contrast"].nunique() == 2
    assert_allclose(table["q_value"][:40], found.table["q_value"])
    for words, message in {
        "--sets-out new.tsv": "--sets-out needs --sets",
        "--sets sets.csv --sets-out sets.csv": "is an input",
        "--sets sets.csv --out sets.csv": "is an input",
        "--sets sets.csv --sets-out new.tsv --out new.tsv": "same name",
        "--sets wide.csv --sets-out new.tsv": "A file of sets has two columns",
    }.items():
        status, _, errors = command(f"{run} {words}")
        assert status != 0
        assert message in errors
    assert not Path("new.tsv").exists()


def test_unadjusted_scores_are_near_those_of_limmas_fry(run_r):
    table, sheet = study(m=200, factors=2)
    code = (
        "out <- fry(as.matrix(y), split(1:200, rep(1:20, each = 10)), "
        "cbind(1, sheet$group == 'A'), sort = 'none')"
    )
    theirs = run_r(code, y=table, sheet=sheet)
    ours = depmt.enrich(fit_groups(table, sheet), np.arange(200) // 10, k=0).table["statistic"]
    z = stats.norm.isf(theirs["PValue"] / 2) * np.where(theirs["Direction"] == "Up", 1, -1)
    assert_allclose(ours, z, atol=0.15)


def test_insulin_raises_the_substrates_of_akt_and_mtor(real_data):
    """Real data."""
    files = (real_data / f"phospho_insulin{end}" for end in (".tsv.gz", "_samples.tsv"))
    fit = depmt.fit(*files, group="treatment", contrast=("Ins", "Control"), covariates="cell_line")
    found = rejected(depmt.enrich(fit, "known_kinases").table)
    assert {found[name] for name in ("AKT1", "RPS6KB1", "Humphrey.mTOR")} == {"up"}


def test_a_page_of_sets_alone(fit, tmp_path):
    found = depmt.enrich(fit, SETS | {"<b>loud": SETS["set0"]}, k=0, question="enriched")
    depmt.write_report(found, tmp_path / "sets.html")
    page = (tmp_path / "sets.html").read_text(encoding="utf-8")
    assert "of 41 sets changed more than the rest" in page
    assert "&lt;b&gt;loud" in page
    assert "<b>" not in page
