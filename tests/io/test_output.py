"""Writing results."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.output.destination import check_destination
from depmt.io.output.writing import write_table


@pytest.mark.parametrize("name", ["out.tsv", "out.csv", "out.tsv.gz", "out.CSV.gz"])
def test_written_tables_read_back_whole(tmp_path, name):
    table = pd.DataFrame({"p": [1 / 3, np.nan], "note": ['a,\t"b"', "é"]}, ["007", "x,y"])
    write_table(table, tmp_path / name)
    separator = "\t" if "tsv" in name else ","
    read = pd.read_csv(tmp_path / name, sep=separator, index_col=0)
    assert_frame_equal(read, table.rename_axis("id"), rtol=1e-15, atol=0)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_a_failed_write_leaves_the_old_file(saved, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(depmt.InputError, match="No space left"):
        write_table(pd.DataFrame({"p": [0.5]}), path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


@pytest.fixture
def result(saved):
    table, sheet = study(m=20, changed=4)
    table = table.rename({"g0": "=1+1", "g1": "007"}).assign(note="=HYPERLINK(1)")
    table.iloc[5, :24] = np.nan
    return depmt.analyze(saved(table.to_csv()), sheet, group="group", contrast=("A", "B"))


def test_text_stays_text_in_a_workbook(result, tmp_path):
    depmt.write(result, tmp_path / "out.xlsx")
    cells = list(openpyxl.load_workbook(tmp_path / "out.xlsx")["result"].iter_rows(min_row=2))
    assert [(row[0].value, row[0].data_type) for row in cells[:2]] == [("=1+1", "s"), ("007", "s")]
    assert {row[-1].data_type for row in cells} == {"s"}
    assert [row[8].value for row in cells] == result.rejected.tolist()
    assert_allclose(
        np.array([row[2].value for row in cells], dtype=float), result.table["t"], 1e-15
    )


def test_a_formula_in_a_text_file_gets_a_warning(result, tmp_path):
    with pytest.warns(UserWarning, match="21 cells .* for a formula"):
        depmt.write(result, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv", index_col=0).index[0] == "=1+1"


@pytest.mark.parametrize(
    ("name", "message"),
    [("table.tsv", "is an input"), ("out.pdf", "format"), ("no/out.csv", "folder")],
)
def test_bad_destinations(result, tmp_path, name, message):
    before = (tmp_path / "table.tsv").read_bytes()
    with pytest.raises(depmt.InputError, match=message):
        depmt.write(result, tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("text", ["-1+2", "+A1", "@SUM(1)", " =1", "\t=1", "-cmd|x", "=-1"])
@pytest.mark.parametrize("where", ["cell", "heading", "category"])
def test_every_text_cell_is_checked_for_a_formula(tmp_path, text, where):
    table = pd.DataFrame(
        {text if where == "heading" else "a": ["x" if where == "heading" else text]}
    )
    with pytest.warns(UserWarning, match="1 cell .* for a formula"):
        write_table(table.astype("category" if where == "category" else object), tmp_path / "o.tsv")


def test_signs_and_numbers_are_no_formulas(tmp_path):
    harmless = [
        "+",
        "-",
        "---",
        "+;+;-",
        "+/-",
        "-1.5",
        "-1,5",
        "+3",
        "-2e-05",
        "-1;-2",
        "-5%",
        "a=b",
    ]
    write_table(pd.DataFrame({"a": harmless, "b": -1.0}), tmp_path / "out.tsv")
    assert pd.read_csv(tmp_path / "out.tsv", sep="\t")["a"].tolist() == harmless


def test_the_writer_spells_what_pandas_does(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=600) * 10.0 ** rng.integers(-12, 20, 600)
    numbers[:12] = [0, -0.0, 1, 1e-4, 1e10, 1e15, 1e16, np.inf, -np.inf, np.nan, 5e-324, 1e9]
    words = rng.choice(np.array(["", "é", 'a"b', "a,b", "a\tb", "a\nb", None]), 600)
    table = pd.DataFrame({"x": numbers, "whole": numbers.round(), "n": range(600), "a,b": words})
    table = table.assign(flag=numbers > 0, kind=pd.Categorical(words), mixed=[1, "a", 2.5] * 200)
    table = table.assign(count=pd.array([1, None] * 300), single=np.float32(0.1))
    for name, delimiter in {"out.csv": ",", "out.tsv": "\t"}.items():
        write_table(table, tmp_path / name)
        expected = table.to_csv(sep=delimiter, na_rep="NA", index_label="id", lineterminator="\n")
        assert (tmp_path / name).read_bytes().decode() == expected


def test_a_read_only_file_is_not_replaced_and_a_private_one_stays_private(result, saved):
    path = saved("old", "out.xlsx")
    path.chmod(0o444)
    with pytest.raises(depmt.InputError, match="read-only"):
        depmt.write(result, path)
    assert path.read_text() == "old"
    path.chmod(0o600)
    depmt.write(result, path)
    assert (path.read_bytes()[:2], path.stat().st_mode & 0o777) == (b"PK", 0o600)


def test_a_destination_is_tried_before_the_work(tmp_path, monkeypatch):
    with pytest.raises(depmt.InputError, match="Cannot write.*too long"):
        check_destination(tmp_path / f"{'x' * 300}.tsv", [], (".tsv",))

    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr("pathlib.Path.touch", refuse)
    with pytest.raises(depmt.InputError, match="Cannot write.*Read-only file system"):
        check_destination(tmp_path / "out.tsv", [], (".tsv",))


@pytest.mark.parametrize("name", ["out.tsv", "out.csv.gz", "out.xlsx"])
def test_an_exit_while_writing_leaves_nothing(tmp_path, monkeypatch, name):
    class Stopping:
        def __str__(self):
            raise SystemExit(143)

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(SystemExit):
        write_table(pd.DataFrame({"a": ["x", Stopping()]}), tmp_path / name)
    assert not list(tmp_path.iterdir())
