"""Reading text tables and workbooks, however they were saved."""

import datetime
import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt
from depmt.core import limits

TEXT = "id\tname\ta\tb\n007\tβπ\t1.5\tNA\nNA\t\t\t-2\n007\tNA\t1e-3\t4\n"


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
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\t", ";").replace("1.5", "1,5"),
        TEXT.replace("1.5", "1,5").replace("1e-3", "1,0E-03"),
        TEXT.replace("\t", ",").replace("1.5", '"1,5"'),
        "sep=;\n" + TEXT.replace("\t", ";"),
        "My study\nDate:\t2020\n\n" + TEXT,
        "My study,,,\n,,,\n" + TEXT.replace("\t", ","),
        "# made by x, y, z, and w\n" + TEXT.replace("\t", ",").replace("-2\n", "-2\n# a remark\n"),
        "#" + TEXT,
        "\t\t\t\t\n\t" + TEXT.replace("\n", "\n\t"),
        TEXT.replace("\tname\t", "\tname\t\t")
        .replace("βπ\t", "βπ\t\t")
        .replace("NA\t\t\t-2", "NA\t\t\t\t-2")
        .replace("\tNA\t1e", "\tNA\t\t1e"),
        TEXT.replace("\n", "\t\n").replace("b\t\n", "b\n"),
        '"name" "a" "b"\n"007" "βπ" 1.5 NA\n"NA" "" NA -2\n"007" "NA" 0.001 4\n',
        *(
            TEXT.replace("1.5\tNA", f"1.5\t{gap}")
            for gap in ("NaN", "#N/A", "Filtered", "na", "NULL")
        ),
        TEXT.replace("-2", "\N{MINUS SIGN}2\N{NO-BREAK SPACE}"),
        gzip.compress(TEXT.encode(), mtime=0),
    ],
    ids=lambda _: "",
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
        ("id\ng\n", "only one column"),
        ("g\t1.2345\t2.3456\nh\t1\t2\n", "numbers where its header should be"),
        ("id\ta\tb\ng\t1,234\t12\nh\t999\t2,500\n", "'g'.*'a' holds '1,234'.*option decimal"),
        ("id\ta\tb\ng\t1\t2\nh\t1\n", "line 3: 2 fields where the header has 3"),
        ("id\ta\tb\ng\t1\t2\nh\t1\t2\t3\n", "line 3: 4 fields"),
        ("id\ta\ta\ng\t1\t2\n", "more than one column is named 'a'"),
        ("id\ta\tb\ng\t1.5\t2\nh\t1\t2,5\n", "'h' .data row 2., column 'b' holds '2,5'"),
        ("id\ta\tb\ng\t1\t2\nh\tTRUE\t2\n", "column 'a' holds 'TRUE'"),
        ("id\ta\tb\ng\t1\t-Inf\n", "'g'.*'b' is infinite"),
        ('id\ta\ng\t1\n"h\t2\ni\t3\n', "line 3: a quotation mark"),
        (b"id\ta\ncaf\x81\t1\n", "line 2.*not UTF-8"),
        (TEXT.encode("utf-16")[:-3], "truncated"),
        (bytes(range(256)) * 4, "not a text table"),
        (gzip.compress(bytes(2**25)), "not a text table"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "damaged, truncated or not an .h5ad"),
        (b"PK\x03\x04\0\0", "not a text table"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "truncated gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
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


def test_code_pages(saved):
    dataset = depmt.read(saved("id\ta\ncafé\t1\nx\t2\n".encode("cp1252")))
    assert dataset.values.index[0] == "café"
    assert "Windows-1252" in dataset.notes[0]
    assert (
        depmt.read(saved("id\ta\nčaj\t1\n".encode("cp1250")), encoding="cp1250").values.index[0]
        == "čaj"
    )


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        ("1,234 12 2,500", {"decimal": "."}, [1234, 12, 2500]),
        ("1,234 12 2,500", {"decimal": ","}, [1.234, 12, 2.5]),
        ("1,234 0,500 2,500", {}, [1.234, 0.5, 2.5]),
        ("1,234 1,234,567 3", {}, [1234, 1234567, 3]),
        ("1,234.5 2,000 3", {}, [1234.5, 2000, 3]),
        ("1.234,5 2,25 3", {}, [1234.5, 2.25, 3]),
        ("1.234 12 2.500", {"decimal": ","}, [1234, 12, 2500]),
    ],
)
def test_decimal_marks_and_thousands(saved, cells, options, expected):
    text = "id\ta\n" + "".join(f"g\t{cell}\n" for cell in cells.split())
    assert depmt.read(saved(text), **options).values["a"].tolist() == expected


def test_counts_with_thousands_points_are_not_taken_for_fractions(saved):
    counts = np.random.default_rng(0).lognormal(6, 1.5, 200).astype(int) + 1
    text = "id;a\n" + "".join(f"g;{count:,}\n" for count in counts).replace(",", ".")
    with pytest.raises(depmt.InputError, match="decimals or thousands"):
        depmt.read(saved(text))
    assert_array_equal(depmt.read(saved(text), decimal=",").values["a"], counts)


def test_ids_stay_text_and_dates_get_a_warning(saved):
    ids = ["1e5", "1-Mar", "2-Sep", "MARCH1", "1-2", "Sep-02"]
    with pytest.warns(UserWarning, match="3 ids look like dates: '1-Mar', '2-Sep', 'Sep-02'"):
        dataset = depmt.read(saved("id,a\n" + "".join(f"{one},1\n" for one in ids)))
    assert dataset.values.index.tolist() == ids


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Nothing but a remark"
    rows = [
        ["A title"],
        [],
        [None, "id", "a", 2],
        [None, "007", 0.1 + 0.2, None],
        [None, 12, "NA", -3],
    ]
    for row in [*rows, [None, datetime.date(2024, 3, 1), 1e-300, "2.5"]]:
        (book["data"] if "data" in book else book.create_sheet("data")).append(row)
    for row in [["sample", "group"], ["a", "x"]]:
        (book["groups"] if "groups" in book else book.create_sheet("groups")).append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.warns(UserWarning, match="dates"):
        dataset = depmt.read(tmp_path / "book.xlsx")
    assert dataset.values.index.tolist() == ["007", "12", "2024-03-01"]
    assert dataset.values.columns.tolist() == ["a", "2"]
    assert_allclose(dataset.values, [[0.3, np.nan], [np.nan, -3], [1e-300, 2.5]], 1e-15)
    assert "not 'groups'" in dataset.notes[0]
    with pytest.raises(depmt.InputError, match="No column.*holds numbers"):
        depmt.read(f"{tmp_path}/book.xlsx#groups")
    with pytest.raises(depmt.InputError, match="Did you mean 'data'"):
        depmt.read(f"{tmp_path}/book.xlsx#dat")


def test_limits(saved, monkeypatch):
    with pytest.raises(depmt.InputError, match="20,001 samples.*limit is 20,000"):
        depmt.fit_paired(np.zeros((2, 20_001)))
    with pytest.raises(depmt.InputError, match="5,000,001 features.*limit is 5,000,000"):
        depmt.fit_paired(np.broadcast_to(0.0, (5_000_001, 3)))
    monkeypatch.setattr(limits, "memory_bytes", lambda: 1e6)
    with pytest.raises(depmt.InputError, match="Unpacked.*would not fit in memory"):
        depmt.read(saved(gzip.compress(TEXT.encode() * 10**4)))
    with pytest.raises(depmt.InputError, match="correlation would not fit"):
        depmt.mrd(np.zeros(400), np.eye(400))


def random_file(rng):
    """Return a table's ids and values, and its text in a form chosen at random."""
    m, n = rng.integers(2, 12), rng.integers(2, 6)
    values = rng.normal(0, 10.0 ** rng.integers(-3, 6), (m, n))
    values[1:][rng.random((m - 1, n)) < 0.2] = np.nan
    ids = rng.choice(
        ["007", "NA", "1e5", "a b", "x,y", "p;q", 'say "x"', "é", "#N/A", "=1"], m
    ).tolist()
    ids[-1] = "last"  # a constant column holds no ids
    delimiter, mark, gap = (
        rng.choice(list("\t,;")),
        rng.choice(list(".,")),
        rng.choice(["", "NA", "Filtered"]),
    )
    frame = pd.DataFrame(values, ids, [f"s{number}" for number in range(n)])
    heading = [False, "id", ""][rng.integers(3)]
    text = frame.to_csv(
        sep=delimiter, decimal=mark, na_rep=gap, index_label=heading, lineterminator="\n"
    )
    text = rng.choice(["", "A title\n", "# a, b; c\n\n"]) + text
    content = text.replace("\n", rng.choice(["\n", "\r\n", "\r"])).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    )
    return ids, values, gzip.compress(content, mtime=0) if rng.random() < 0.2 else content


def test_no_form_changes_a_value(saved):
    for seed in range(250):
        ids, values, content = random_file(np.random.default_rng(seed))
        dataset = depmt.read(saved(content))
        assert dataset.values.index.tolist() == ids, content
        assert_array_equal(dataset.values, values, str(content))


def test_no_damage_gives_a_traceback(saved):
    refused = 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        content = bytearray(random_file(rng)[2])
        for at in rng.integers(len(content), size=rng.integers(1, 4)):
            content[at : at + rng.integers(3)] = rng.choice(
                list(b'\t,;"\n\0\xff#x '), rng.integers(3)
            ).tolist()
        try:
            dataset = depmt.read(saved(bytes(content[: rng.integers(len(content) * 2)])))
            assert len(dataset.values) == len(dataset.annotations)
        except depmt.InputError as error:
            refused += "table.tsv" in str(error)
    assert refused > 100


def test_tallies_are_not_features(saved):
    text = "id,a,b\nsum,1,2\ng,3,4\n__no_feature,10,20\nTotal,14,26\n"
    assert (depmt.read(saved(text)).set_aside != "").tolist() == [False, False, True, True]
    assert depmt.read(saved("id,a,b\ng,3,4\nSUM,1,2\n")).set_aside is None


def test_text_that_is_not_western_or_is_damaged(saved):
    path = saved(b"id,a\n" + "жизнь".encode("cp1251") + b",1\n")
    with pytest.warns(UserWarning, match="Windows-1252.*encoding"):
        depmt.read(path)
    assert depmt.read(path, encoding="cp1251").values.index.tolist() == ["жизнь"]
    with pytest.raises(depmt.InputError, match="line 3.*damaged"):
        depmt.read(saved("id,a\nβ-Müller,1\n".encode() + b"x\xeby,2\n"))
