"""Matching a sheet to a table, however their names and levels were typed or mangled."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose

import depmt
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet

OPTIONS = {"pair": "patient", "covariates": "age"}


@pytest.fixture(scope="module")
def data():
    table, sheet = study(m=30, n=12, missing=0.05)
    return table, sheet, fit_groups(table, sheet, **OPTIONS).table["t"]


@pytest.mark.parametrize(
    ("in_table", "in_sheet"),
    [
        ("A.{}", "A-{}"),
        ("A-{}", "A.{}"),
        ("X{}", "{}"),
        ("{}", "X{}"),
        ("S {}", " s  {}"),
        ("{:03}", "{}"),
    ],
)
def test_mangled_names_match(data, in_table, in_sheet):
    table, sheet, expected = data
    table = table.set_axis([in_table.format(number) for number in range(12)], axis=1)
    fit = fit_groups(
        table, sheet.set_axis([in_sheet.format(number) for number in range(12)])[::-1], **OPTIONS
    )
    assert_allclose(fit.table["t"], expected)
    assert "in spite of their spelling" in fit.notes[0]


def test_a_name_that_could_be_either_of_two_does_not_match(data):
    table, sheet, _ = data
    with pytest.raises(depmt.InputError, match="'A.1'.*'A-1', 'A 1'"):
        fit_groups(
            table.rename(columns={"s0": "A-1", "s1": "A 1"}), sheet.rename({"s0": "A.1"}).drop("s1")
        )
    renamed = {"s0": "A-1", "s1": "A.1"}
    assert_allclose(
        fit_groups(table.rename(columns=renamed), sheet.rename(renamed), **OPTIONS).table["t"],
        data[2],
    )


def test_case_and_spaces_in_columns_and_levels(data, saved):
    table, sheet, expected = data
    messy = sheet.assign(
        group=np.where(sheet["group"] == "A", ["Tumour", "", " TUMOUR ", ""] * 3, "normal "),
        patient=[f"{'Pp'[at % 2]}{at // 2}" for at in range(12)],
        age=sheet["age"].astype(str).str.replace(".", ","),
    ).rename(columns={"group": " Group", "age": "AGE"})
    path = saved("Samples of the study\n" + messy.to_csv(sep=";"))
    fit = depmt.fit(table, path, group="group", contrast=("tumour", "Normal"), **OPTIONS)
    assert_allclose(fit.table["t"], expected)
    assert any("'TUMOUR' as 'tumour'" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("levels", "contrast"), [(["Aa", "WT", "aa"], ("Aa", "WT")), (["x", "X", "y"], ("x", "X"))]
)
def test_levels_that_differ_only_in_case_can_be_different(data, levels, contrast):
    table, sheet, _ = data
    fit = depmt.fit(table, sheet.assign(group=levels * 4), group="group", contrast=contrast)
    assert fit.contrast.startswith(f"{contrast[0]} (4 samples) against {contrast[1]} (4)")


def test_samples_in_rows(data, saved):
    table, sheet, expected = data
    turned = table.rename({"g1": "g0"}).T.assign(lab="x", age=sheet["age"])
    for given in (turned, saved(turned.to_csv())):
        fit = fit_groups(given, sheet, **OPTIONS)
        assert_allclose(fit.table["t"], expected)
        assert fit.table.index[:3].tolist() == ["g0", "g0", "g2"]
        assert "Not taken as features: 'lab', 'age'" in fit.notes[0]


def test_ids_need_not_come_first(data, saved):
    table, sheet, expected = data
    fit = fit_groups(saved(table.assign(gene=table.index).to_csv(index=False)), sheet, **OPTIONS)
    pd.testing.assert_series_equal(fit.table["t"], expected.rename_axis("gene"))


def test_two_tables_or_ratios_from_the_command_line(data, command):
    table = data[0]
    x, y = table.iloc[:, ::2], table.iloc[:, 1::2].set_axis(table.columns[::2], axis=1)
    for name, frame in {"x.csv": x, "y.csv": y.iloc[::-1, ::-1], "ratios.csv": x - y}.items():
        frame.to_csv(name)
    for line in ("x.csv --minus y.csv", "ratios.csv --ratios"):
        assert command(f"run {line} --out result.tsv")[0] == 0
        assert_allclose(pd.read_csv("result.tsv", sep="\t")["t"], depmt.fit_paired(x, y).table["t"])
    assert command("run x.csv --minus y.csv --group group")[0] == 2
    assert command("run x.csv --minus y.csv --out y.csv")[0] == 2


def test_a_level_with_a_stray_full_stop_gets_a_warning():
    table, sheet = study()
    sheet.loc["s0", "group"] = "A."
    with pytest.warns(UserWarning, match="may be mistyped: 'A.'"):
        assert "A (11 samples)" in fit_groups(table, sheet).contrast


NUMBERED = pd.DataFrame([[1.5, 2.5, 3.5, 4.5]] * 2, ["f", "g"], list("1234"))


def groups_by_sample(sheet):
    dataset = with_sheet(open_source(NUMBERED, {}), sheet)
    return "".join(dataset.samples["group"]), " ".join(dataset.notes)


@pytest.mark.parametrize("other", ["", "order", "run"])
@pytest.mark.parametrize("heading", ["sample", "Sample ID", "sample_name"])
def test_the_column_headed_as_samples_beats_a_match_by_luck(saved, other, heading):
    text = f"{other},{heading},group\n1,3,c\n2,1,a\n3,4,d\n4,2,b\n"
    groups, note = groups_by_sample(saved(text))
    assert groups == "abcd"
    assert f"by {heading!r}, and not by" in note
    with pytest.raises(depmt.InputError, match="'44'"):
        groups_by_sample(saved(text.replace("3,4,d", "3,44,d")))


def test_two_columns_that_could_name_the_samples_get_a_question(saved):
    with pytest.raises(depmt.InputError, match="both 'order' and 'mouse'"):
        groups_by_sample(saved("order,mouse,group\n1,3,c\n2,1,a\n3,4,d\n4,2,b\n"))
    assert groups_by_sample(saved("order,mouse,group\n1,1,a\n2,2,b\n3,3,c\n4,4,d\n"))[0] == "abcd"


def test_row_numbers_do_not_name_the_samples_in_the_rows_of_a_table(saved):
    table = saved(",sample,f,g\n1,3,3.5,1\n2,1,1.5,1\n3,2,2.5,1\n")
    sheet = saved("sample,group\n1,a\n2,b\n3,c\n", "sheet.csv")
    values = with_sheet(open_source(table, {}), sheet).values
    assert values.loc["f"].to_dict() == {"3": 3.5, "1": 1.5, "2": 2.5}
