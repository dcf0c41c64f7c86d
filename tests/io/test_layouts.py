"""Long tables, tables with samples in rows, and which column holds the ids."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.io.layouts import with_own_sheet
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet


@pytest.fixture(scope="module")
def data():
    table, sheet = study(m=40, n=8, missing=0.05)
    return table, sheet, fit_groups(table, sheet).table["t"]


def long_form(table, sheet, heading):
    long = table.rename_axis("protein").reset_index().melt("protein", var_name=heading)
    long["gene"] = "G" + (long["protein"].str[1:].astype(int) // 2).astype(str)
    return long.assign(arm=sheet["group"][long[heading]].to_numpy()).dropna()


@pytest.mark.parametrize("heading", ["SampleID", "tube"])
@pytest.mark.parametrize("form", ["frame", "text", "commas", "parquet"])
def test_a_long_table_gives_the_fit_of_the_wide_one(data, saved, form, heading):
    table, sheet, expected = data
    long = long_form(table, sheet, heading).sample(frac=1, random_state=0).iloc[:, ::-1]
    given = {
        "frame": lambda: long,
        "text": lambda: saved(long.to_csv(index=False)),
        "commas": lambda: saved(long.to_csv(sep=";", decimal=",")),
        "parquet": lambda: saved(long.to_parquet(index=False)),
    }[form]()
    assert_allclose(fit_groups(given, sheet).table["t"][table.index], expected)
    dataset = depmt.read(given, sample_column=None if heading == "SampleID" else heading)
    assert_array_equal(dataset.values.loc[table.index, table.columns], table)
    assert dataset.annotations.loc["g5"].to_dict() == {"gene": "G2"}
    assert dataset.samples["arm"].to_dict() == sheet["group"].to_dict()


def test_a_long_table_that_holds_the_groups_needs_no_sheet(data):
    table, sheet, expected = data
    found = depmt.fit(long_form(table, sheet, "tube"), group="arm", contrast=("A", "B"))
    assert_allclose(found.table["t"][table.index], expected)


def test_numbered_visits_in_rows_are_not_a_long_table():
    table, sheet = study(m=5, n=24)
    described = {"donor": [f"d{at % 12}" for at in range(24)], "visit": ["v1"] * 12 + ["v2"] * 12}
    wide = sheet[["group"]].assign(**described).join(table.T).set_axis([*range(101, 125)])
    assert list(with_own_sheet(open_source(wide, {}), ["group"]).frame.index) == list(table.index)


def test_a_sample_of_a_long_table_in_two_spellings_keeps_all_its_values(data):
    table, sheet, expected = data
    long = long_form(table, sheet, "sample")
    long.loc[:12, "sample"] = "S0"
    assert_allclose(fit_groups(long, sheet).table["t"][table.index], expected)
    # With the same features, they are two samples.
    both = long_form(table, sheet, "sample").replace({"s1": "S0"})
    assert {"s0", "S0"} < set(depmt.read(both).values)


def test_a_long_table_in_doubt_is_a_question(data):
    table, sheet, _ = data
    long = long_form(table, sheet, "sample").rename(columns={"value": "area"})
    long["height"] = long["area"] * 2
    with pytest.raises(depmt.InputError, match="may be in 'area', 'height'.*quantity"):
        depmt.read(long)
    assert_array_equal(depmt.read(long, quantity="Height").values.loc[table.index], table * 2)
    twice = pd.concat([long, long[:1].assign(area=0.5)])
    with pytest.raises(depmt.InputError, match="'g1'.*differs from another row.*'s0'"):
        depmt.read(twice, quantity="area")
    with pytest.raises(depmt.InputError, match="differs from another row"):
        depmt.read(long, quantity="area", id_column="gene")


@pytest.mark.parametrize("names", ["m{}", "symbols"])
def test_sample_columns_beside_the_features_are_the_sheet(data, saved, names):
    table, sheet, expected = data
    symbols = [f"{'ABCDE'[at % 5]}{'KLMNOPQR'[at // 5]}X" for at in range(40)]
    ids = symbols if names == "symbols" else [names.format(at) for at in range(40)]
    before = pd.DataFrame({"Plate": "P1", "Tube": sheet.index, "Score": range(3, 11)}, sheet.index)
    before = before.assign(arm=sheet["group"], Age=sheet["age"])
    path = saved(before.join(table.set_axis(ids).T).assign(BMI=sheet["age"]).to_csv(index=False))
    fit = fit_groups(path, sheet[["group"]])
    assert fit.table.index.tolist() == ids
    assert_allclose(fit.table["t"], expected)
    assert_allclose(
        fit_groups(path, sheet[["group"]], covariates="Age").table["t"],
        fit_groups(table, sheet, covariates="age").table["t"],
    )
    source = with_own_sheet(open_source(path, {}), ["arm"])
    dataset = with_sheet(source, source.sheet)
    assert_array_equal(dataset.values, table)
    assert dataset.samples["arm"].tolist() == sheet["group"].tolist()


def test_samples_in_rows_with_nothing_beside_them(data):
    table, sheet, expected = data
    assert_allclose(fit_groups(table.T, sheet).table["t"], expected)


def test_a_repeated_sample_row_does_not_pass_for_the_sample(data):
    table, sheet, _ = data
    with pytest.raises(depmt.InputError, match=r"do not match.*'s0 \(1\)', 's0 \(2\)'"):
        fit_groups(pd.concat([table.T, table.T[:1]]), sheet)


def test_counts_that_match_pair_ids_do_not_name_samples(saved):
    text = "id,s,t\n" + "".join(f"g{at},{at % 4 + 1},{at}\n" for at in range(60))
    sheet = pd.DataFrame({"group": list("AABB"), "n": [1, 2, 3, 4]}, list("wxyz"))
    with pytest.raises(depmt.InputError, match="names do not match"):
        fit_groups(saved(text), sheet)


@pytest.mark.parametrize("first", [["x"] * 4, ["TRUE", "FALSE"] * 2, ["+", "", "", "+"]])
def test_ids_are_never_constant_or_boolean(saved, first):
    frame = pd.DataFrame({"flag": first, "kind": list("ppqq"), "name": list("abcd"), "s": 1.5})
    dataset = depmt.read(saved(frame.to_csv(index=False)))
    assert dataset.values.index.tolist() == list("abcd")
    assert dataset.annotations["flag"].tolist() == first
    assert "from 'name'" in dataset.notes[0]
    alone = depmt.read(saved(frame[["flag", "s"]].to_csv(index=False)))
    assert alone.values.index.tolist() == [1, 2, 3, 4]


def test_id_column(saved):
    frame = pd.DataFrame({"entrez": [7, 8], "s": [1.5, 2.5]}, pd.Index(["a", "b"], name="probe"))
    for given in (frame, saved(frame.to_csv())):
        dataset = depmt.read(given, id_column="Entrez")
        assert dataset.values.to_dict() == {"s": {"7": 1.5, "8": 2.5}}
        assert dataset.annotations["probe"].tolist() == ["a", "b"]
        assert depmt.read(given, id_column="probe").values.index.tolist() == ["a", "b"]
        with pytest.raises(depmt.InputError, match="Unknown id_column.*Did you mean 'entrez'"):
            depmt.read(given, id_column="entres")


def test_a_sheet_may_name_samples_as_the_file_describes_them():
    values = pd.DataFrame(np.eye(3), columns=["GSM1", "GSM2", "GSM3"])
    own = pd.DataFrame({"title": ["liver", "lung", "skin"]}, values.columns)
    source = open_source(depmt.Dataset(values, values[[]], own), {})
    dataset = with_sheet(source, pd.DataFrame({"group": ["A", "B"]}, ["skin", "liver"]))
    assert dataset.values.to_dict("list") == {"liver": [1, 0, 0], "skin": [0, 0, 1]}


def test_without_a_sheet_coordinates_are_not_samples(saved):
    dataset = depmt.read(saved("id,chromosome,Length,a\nf,1,900,5\ng,2,80,6\nh,X,70,7\n"))
    assert (list(dataset.values), list(dataset.annotations)) == (["a"], ["chromosome", "Length"])


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ("b,a,gene\n9.1,6.7,f\n5.2,7.1,g\n", ["b", "a"]),
        ("b,a,gene\n918,6768,f\n25,12,g\n", ["b", "a"]),
        ("nr,a,gene\n1,3,f\n2,4,g\n", ["a"]),
        ("spot,a,gene\n7892502,3.5,f\n7892501,4.5,g\n", ["a"]),
        ("mz,a,gene\n100.5,300,f\n90.25,400,g\n", ["a"]),
    ],
)
def test_without_a_sheet_a_first_sample_is_not_taken_for_the_ids(saved, text, samples):
    dataset = depmt.read(saved(text))
    assert list(dataset.values) == samples
    assert bool(dataset.notes) == text.startswith(("nr", "spot"))
