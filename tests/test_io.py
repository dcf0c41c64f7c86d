"""Reading and writing delimited files."""

import gzip

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.output import write_table

TEXT = "id\tname\ta\tb\n007\tβπ\t1.5\tNA\nNA\t\t\t-2\n007\tNA\t1e-3\t4\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="table.tsv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\t", ","),
        TEXT.replace("\t", ";"),
        TEXT.replace("\t", " , ").replace("βπ ", '"βπ"'),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.rstrip(),
        TEXT.removeprefix("id\t"),
        TEXT.replace("βπ", '"βπ"').replace("\ta\t", '\t"a"\t'),
        TEXT.replace("\tb\n", "\t b \n").replace("1.5\tNA", " 1.5 \t NA"),
        "\n" + TEXT.replace("-2\n", "-2\n\n\t\t\t\n") + "\n",
        TEXT.replace("\n", "\t\n"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
)
def test_forms_of_one_table(saved, content):
    dataset = depmt.read(saved(content))
    assert dataset.values.index.tolist() == ["007", "NA", "007"]
    assert dataset.values.columns.tolist() == ["a", "b"]
    assert_array_equal(dataset.values, [[1.5, np.nan], [np.nan, -2], [0.001, 4]])
    assert dataset.annotations["name"].tolist() == ["βπ", "", "NA"]


def test_quoted_fields_may_hold_delimiters_and_line_breaks(saved):
    dataset = depmt.read(saved('id,note,a\n\ng1,"x, ""y""\n\nz",1\n\ng2,5\' end,2\n'))
    assert dataset.annotations["note"].tolist() == ['x, "y"\n\nz', "5' end"]
    assert dataset.values["a"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("id\ta\tb\n", "no rows"),
        ("id a b\ng 1 2\n", "only one column"),
        ("id\ta\tb\ng\t1\t2\nh\t1\n", "line 3: 2 fields where the header has 3"),
        ("id\ta\tb\ng\t1\t2\nh\t1\t2\t3\n", "line 3: 4 fields"),
        ("id\ta\ta\ng\t1\t2\n", "more than one column is named 'a'"),
        ("id\ta\tb\ng\t1\t2\nh\t1\t2,5\n", "'h' .data row 2., column 'b' holds '2,5'"),
        ("id\ta\tb\ng\t1\t2\nh\tTRUE\t2\n", "column 'a' holds 'TRUE'"),
        ("id\ta\tb\ng\t1\t-Inf\n", "'g'.*'b' is infinite"),
        ('id\ta\ng\t1\n"h\t2\ni\t3\n', "line 3: a quotation mark"),
        ("id\ta\ncafé\t1\n".encode("cp1252"), "line 2.*not UTF-8"),
        (b"PK\x03\x04\0\0", "not a text table"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "truncated gzip"),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(depmt.InputError, match=message) as error:
        depmt.read(saved(content))
    assert "table.tsv" in str(error.value)


def test_files_give_the_same_fit_as_frames(saved):
    table, sheet = study(missing=0.1)
    names = [f"{number:03}" for number in range(len(sheet))]
    table, sheet = table.set_axis(names, axis=1), sheet.set_axis(names)
    table.insert(0, "entrez", "0012")
    paths = saved(table.to_csv()), saved(sheet.to_csv(sep="\t"), "sheet.tsv")
    options = {"pair": "patient", "covariates": "age"}
    expected = fit_groups(table, sheet, **options)
    fit = fit_groups(*paths, **options)
    assert_frame_equal(fit.table, expected.table)
    assert_frame_equal(fit_groups(depmt.read(paths[0]), paths[1], **options).table, expected.table)
    assert "'entrez'" in fit.notes[0]
    assert (depmt.discover(fit, "bh").table["entrez"] == "0012").all()


def test_sample_names_need_not_be_the_sheets_first_column(saved):
    table, sheet = study()
    path = saved(sheet.assign(sample=sheet.index).to_csv(index=False))
    assert_frame_equal(fit_groups(table, path).table, fit_groups(table, sheet).table)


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
