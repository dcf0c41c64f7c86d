"""Separators, decided on the whole file; error cells; and the quick parser against the careful."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet
from depmt.io.text import grid
from depmt.io.text.cells import plain
from depmt.io.text.encoding import Text


def column(cells, beside="x"):
    return "id;a;note\n" + "".join(f"g{at};{cell};{beside}\n" for at, cell in enumerate(cells))


@pytest.mark.parametrize("mean", [3, 6, 9, 11])
@pytest.mark.parametrize("mark", [".", ","])
def test_counts_with_thousands_are_right_or_a_question(saved, mean, mark):
    counts = np.random.default_rng(mean).lognormal(mean, 1.2, 3000).astype(int).clip(0, 900_000)
    counts[-2:] = 1250, 918
    cells = [f"{count:,}".replace(",", mark) for count in counts]
    with pytest.raises(depmt.InputError, match="decimals or thousands"):
        depmt.read(saved(column(cells)))
    decimal = ".,"[mark == "."]
    assert_array_equal(depmt.read(saved(column(cells)), decimal=decimal).values["a"], counts)
    proven = depmt.read(saved(column([*cells, f"1{mark}000{mark}001"])))
    assert_array_equal(proven.values["a"], [*counts, 1_000_001])
    source = open_source(saved(column(cells, f"0{decimal}45")), {})
    assert_array_equal(source.dataset({"a": "a"}).values["a"], counts)


@pytest.mark.parametrize("form", ["{:.3f}", "{:g}", "{:.1f}", "{:.0f}"])
@pytest.mark.parametrize(("mean", "spread"), [(2, 0.2), (4.5, 0.5), (3, 1)])
def test_clean_decimals_raise_no_question(saved, form, mean, spread):
    values = 1 + np.random.default_rng(1).lognormal(mean, spread, 3000).round(3).clip(0, 990)
    cells = [form.format(value) for value in values]
    path = saved(column(cells).replace(";", ","))
    assert_array_equal(depmt.read(path).values["a"], list(map(float, cells)))


def test_among_semicolons_points_are_decimal_only_at_the_size_of_logs(saved):
    assert depmt.read(saved(column(["6.768", "12.500"]))).values["a"].tolist() == [6.768, 12.5]
    with pytest.raises(depmt.InputError, match="decimals or thousands"):
        depmt.read(saved(column(["6.768", "312.500"])))


def test_one_stray_mark_does_not_change_the_others(saved):
    with pytest.raises(depmt.InputError, match="holds '2,5', which is not a number"):
        depmt.read(saved(column(["7.123", "8.456", "6.001", "9.870", "2,5"])))


def test_thousands_that_another_program_took_for_fractions(saved):
    counts = np.random.default_rng(0).lognormal(8, 1, (300, 2)).astype(int)
    frame = pd.DataFrame(np.where(counts < 1000, counts, counts / 1000), columns=["a", "b"])
    with pytest.warns(UserWarning, match="as if 6.768 had been 6768"):
        depmt.read(frame)
    with pytest.raises(depmt.InputError, match="decimals or thousands"):
        depmt.read(saved(frame.to_csv()))


@pytest.mark.parametrize(
    ("cells", "doses", "options", "expected"),
    [
        ("0,5;1,5", ("1.250", "900"), {}, [1250, 900]),
        ("0,5;1,5", ("1,250", "2,500"), {}, [1.25, 2.5]),
        ("0.5;1.5", ("1,250", "900"), {}, [1250, 900]),
        ("0.5;1.5", ("1.250", "900"), {}, [1.25, 900]),
        ("5;15", ("1.250", "900"), {"decimal": ","}, [1250, 900]),
        ("0,5;1,5", ("1.250", "46.3"), {}, [1.25, 46.3]),
        ("5;15", ("1.250,5", "3"), {}, [1250.5, 3]),
    ],
)
def test_the_sheet_follows_the_table(saved, cells, doses, options, expected):
    table = saved(f"id;a;b\ng;{cells}\n")
    sheet = saved("sample;dose\na;{}\nb;{}\n".format(*doses), "sheet.csv")
    for given in (table, depmt.read(table, **options)):
        dataset = with_sheet(open_source(given, options), sheet)
        assert dataset.samples["dose"].astype(float).tolist() == expected


def test_levels_that_look_like_numbers_keep_their_names(saved):
    table, sheet = study(m=10, n=12)
    doses = sheet.assign(group=sheet["group"].map({"A": "1,000", "B": "500"}))
    fit = depmt.fit(saved(table.to_csv()), doses, group="group", contrast=("1,000", "500"))
    assert_allclose(fit.table["t"], fit_groups(table, sheet).table["t"])


def test_error_cells_are_missing_in_text_and_in_workbooks(saved, tmp_path):
    table, sheet = study(m=10, n=12)
    cells, ages = table.astype(object), sheet.astype(object)
    for at, error in enumerate(["#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#N/A"]):
        cells.iloc[at, at], table.iloc[at, at] = error, np.nan
    ages.loc["s3", "age"], sheet.loc["s3", "age"] = "#VALUE!", np.nan
    for name, frame in {"table": cells, "sheet": ages}.items():
        book = openpyxl.Workbook()
        for row in [["id", *frame.columns], *frame.itertuples()]:
            book.active.append(list(row))
        book.save(tmp_path / f"{name}.xlsx")
        saved(frame.to_csv(), f"{name}.csv")
    expected = fit_groups(table, sheet, covariates="age").table["t"]
    for ending in ("csv", "xlsx"):
        paths = (tmp_path / f"{name}.{ending}" for name in ("table", "sheet"))
        fit = fit_groups(*paths, covariates="age")
        assert_allclose(fit.table["t"], expected)
        assert any("5 error cells" in note and "'#DIV/0!'" in note for note in fit.notes)


def test_the_quick_parser_agrees_with_the_careful_one(monkeypatch):
    fields = ["1", "2.5", "", " ", " x", '"a,b"', '"a\nb"', '""', '"q""q"', "é", "NA", "5'"]
    odd = ['"', ' "y"', 'a"b', '"a"b', "#c", "\n", ",", "\n#d\n", "\n,,\n"]
    quick, n_quick = grid.quick_rows, 0

    def counting(*arguments):
        nonlocal n_quick
        n_quick += (rows := quick(*arguments)) is not None
        return rows

    def outcome(text, parser):
        monkeypatch.setattr(grid, "quick_rows", parser)
        try:
            return plain(grid.parse_grid(text).frame)
        except depmt.InputError as error:
            return str(error)

    for seed in range(300):
        rng = np.random.default_rng(seed)
        rows = rng.choice(fields + odd * (seed % 3 == 0), (rng.integers(1, 5), 3 + seed % 2))
        body = "\n".join(",".join(row) for row in rows) + "\n" * (seed % 5 > 0)
        text = Text("t", f"id,a,b\n{body}".encode())
        found, expected = outcome(text, counting), outcome(text, lambda *_: None)
        if isinstance(expected, str):
            assert found == expected
        else:
            assert_frame_equal(found, expected)
    assert n_quick > 150


def test_cells_of_any_kind_may_stand_beside_the_samples():
    frame = pd.DataFrame({"a": [1, 2], "sets": [["x"], []], "name": ["\udc80", "y"]}, dtype=object)
    assert depmt.read(frame).values.to_dict("list") == {"a": [1, 2]}
