"""Writing results."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.output import write_table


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
