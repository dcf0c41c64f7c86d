"""Programs' exports: small files written for the purpose, and the real ones."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import depmt
from depmt.io.reading import open_source
from depmt.io.sheets.sheet import with_sheet

MAXQUANT = (
    "Proteins|Protein|Localization prob|Localization prob a|Amino acid|Intensity|Intensity___1|"
    "Intensity a|Intensity b|Intensity a___1|Intensity b___1|Reverse|Potential contaminant|"
    "Position\n"
    "P1;P2|P1|0.99|0.5|S|9|9|1000|0|10|20|||15\n"
    "|REV__P3|1|1|T|9|9|2000|3000|1|2|+||7\n"
    "P4|P4|1|1|Y|9|9|4000|5000|1|2||+|8\n"
    "P5|P5|0.5|0.5|S|9|9|6000|7000|1|2|||9\n"
)
VALUES = [[1000, np.nan], [2000, 3000], [4000, 5000], [6000, 7000]]
ROWS = ["f1|{}1000|{}", "f2|{}2000|3000", "f3|{}4000|5000", "f4|{}6000|7000"]


def body(described="", gap=""):
    return "".join(row.format(described, gap) + "\n" for row in ROWS)


FILES = {
    "MaxQuant site": MAXQUANT,
    "MaxQuant protein": "Protein IDs|Majority protein IDs|Intensity a|"
    "LFQ intensity a|LFQ intensity b\n" + body("P|5|", "0"),
    "FragPipe table:": "Index|Protein|Protein ID|a Intensity|"
    "a MaxLFQ Intensity|b MaxLFQ Intensity\n" + body("sp|P|5|", "0"),
    "FragPipe table of": "Index|Start|ReferenceIntensity|a|b\n" + body("1|2|", "NA"),
    "DIA-NN": "Protein.Group|Protein.Ids|N.Sequences|D:\\runs\\a.raw|D:\\runs\\b.raw\n"
    + body("P|3|").replace("1000|\n", "1000\n"),
    "featureCounts": '# Program:featureCounts v2; Command:"x" "y"\n'
    "Geneid|Chr|Start|End|Strand|Length|/x/a.sorted.bam|/x/b.sorted.bam\n"
    + body("I|1|9|+|9|", "NA"),
    "GCT 1.2": "#1.2\n4|2\nName|Description|a|b\n" + body("12|"),
    "GCT 1.3": "#1.3\n4|2|1|1\nid|entrez|a|b\n|||\ngroup|-666|x|y\n" + body("12|"),
    "GEO": '!Series_title|"A, B"\n\n!Sample_characteristics_ch1|"group: x"|"group: y"\n'
    '!series_matrix_table_begin\n"ID_REF"|"a"|"b"\n'
    + body(gap="null")
    + "!series_matrix_table_end\n",
    "Perseus": "Name|Score|a|b\n#!{Type}T|N|E|E\n#!{C:group}||x|y\n" + body("3|", "NaN"),
    "Spectronaut": "R.Condition|R.FileName|PG.ProteinGroups|PG.Quantity\n"
    "x|a|f1|1000\nx|a|f2|2000\nx|a|f2|2000\ny|b|f2|3000\ny|b|f1|Filtered\n"
    "y|b|f3|5000\nx|a|f3|4000\nx|a|f4|6000\ny|b|f4|7000\n",
}


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize("name", FILES)
def test_each_format_is_recognised_by_its_content(saved, name, delimiter):
    dataset = depmt.read(
        saved(FILES[name].replace("|", delimiter).replace("\n", "\r\n"), "file.dat")
    )
    assert name in dataset.notes[-1]
    assert dataset.values.columns.tolist() == ["a", "b"]
    assert_array_equal(dataset.values, VALUES)
    if name != "MaxQuant site":
        assert dataset.values.index.tolist() == ["f1", "f2", "f3", "f4"]
    if name in ("GCT 1.3", "GEO", "Perseus", "Spectronaut"):
        assert dataset.samples.iloc[:, 0].to_dict() == {"a": "x", "b": "y"}


def test_maxquant_rows_are_set_aside_and_counted(saved):
    path = saved(MAXQUANT.replace("|", "\t"))
    dataset = depmt.read(path)
    assert dataset.set_aside.to_dict() == {
        "P1_S15": "",
        "REV__P3_T7": "decoy",
        "P4_Y8": "contaminant",
        "P5_S9": "poorly localised",
    }
    assert "decoy: 1, contaminant: 1, poorly localised: 1" in dataset.notes[0]
    assert "Localization prob a" not in dataset.annotations
    assert depmt.read(path, min_localization=0.5).set_aside.iloc[3] == ""
    assert depmt.read(path, quantity="intensity___1").values.iloc[0].tolist() == [10, 20]
    with pytest.raises(depmt.InputError, match="Unknown quantity.*'Intensity', 'Intensity___1'"):
        depmt.read(path, quantity="iBAQ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FILES["GCT 1.2"].replace("f4|12|6000|7000\n", ""), "3 rows.*declares 4"),
        (FILES["GEO"].replace("!series_matrix_table_end\n", ""), "truncated"),
        (FILES["GEO"].replace(body(gap="null"), ""), "no values"),
        (FILES["Spectronaut"] + "y|b|f4|1\n", "'f4'.*differs from another row.*'b'"),
        (FILES["Perseus"].replace("3000", "3OOO"), "'f2'.*'b' holds '3OOO'"),
    ],
)
def test_damaged_exports(saved, text, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.read(saved(text.replace("|", "\t")))


@pytest.mark.parametrize(
    ("name", "above", "columns", "zero_is_missing"),
    [
        ("maxquant_lfq_Phospho (STY)Sites.txt", [], r"Intensity \d+", True),
        ("maxquant_silac_billing19.phosphosites.txt", [], r"Intensity [LMH] .*", True),
        ("perseus_phospho_matrix.txt", [1], "EGFstim.*", False),
        ("perseus_grouping_random_values.txt", [1, 2, 3], "Column.*", False),
        ("fragpipe_abundance_single-site_None.tsv", [], "(WT|KO)_.*", False),
        ("fragpipe_combined_site_STY_79.9663.tsv", [], ".*MaxLFQ Intensity", True),
        ("diann_report.pg_matrix.tsv", [], r"S\d+", True),
        ("p100_phospho_v1.3.gct", [0, 1, *range(3, 22)], "PM7.*", False),
        ("all_aml_train_v1.2.gct.gz", [0, 1], "A[LM]L_.*", False),
        ("featurecounts_genes.txt", [0], ".*bam", False),
        ("GSE42872_series_matrix.txt", None, "GSM.*", False),
    ],
)
def test_real_exports_read_to_the_values_that_they_hold(
    real_data, name, above, columns, zero_is_missing
):
    path = real_data / "exports" / name
    skipped = {"comment": "!"} if above is None else {"skiprows": above}
    raw = pd.read_csv(path, sep="\t", dtype=str, **skipped)
    expected = raw[[column for column in raw if re.fullmatch(columns, column)]].map(float)
    assert_array_equal(depmt.read(path).values, expected.mask((expected == 0) & zero_is_missing))


def test_real_spectronaut_report(real_data):
    path = real_data / "exports" / "spectronaut_ptm_site_report.tsv"
    raw, dataset = pd.read_csv(path, sep="\t", index_col="PTM.CollapseKey"), depmt.read(path)
    assert_allclose(dataset.values.iloc[:, 0][raw.index], raw["PTM.Quantity"], 1e-15)
    unfit = (raw["PTM.SiteProbability"] < 0.75) | (raw["PTM.ModificationTitle"] != "Phospho (STY)")
    assert_array_equal(dataset.set_aside[raw.index] != "", unfit)


@pytest.mark.parametrize("spelling", ["{}", "Intensity {}"])
def test_from_a_real_maxquant_table_to_a_result(real_data, spelling):
    path = real_data / "exports" / "maxquant_lfq_Phospho (STY)Sites.txt"
    sheet = pd.DataFrame(
        {"g": list("ab") * 12}, [spelling.format(number) for number in range(1, 25)]
    )
    dataset = depmt.read(path)
    kept = (dataset.set_aside == "").to_numpy()
    logs = np.log2(dataset.values[kept]).set_axis(
        [spelling.format(name) for name in dataset.values], axis=1
    )
    options = {"group": "g", "contrast": ("a", "b"), "normalize": "none"}
    expected = depmt.fit(logs, sheet, **options)
    for given in (path, dataset):
        table = depmt.analyze(given, sheet, method="bh", **options).table
        assert_allclose(table["t"][kept], expected.table["t"])
        assert_array_equal(table["status"][~kept], dataset.set_aside[~kept])


def test_real_files_as_their_own_sheets_or_by_short_names(real_data, command):
    exports = real_data / "exports"
    status, _, err = command(
        f"run {exports}/perseus_grouping_random_values.txt --group grouping --contrast Group1 "
        "Group2"
    )
    assert (status, "Group1 (5 samples) against Group2 (5)" in err) == (0, True)
    names = [f"{strain}_{number}" for strain in ("SNF2", "WT") for number in range(1, 6)]
    sheet = pd.DataFrame({"strain": [name[:-2] for name in names]}, names)
    result = depmt.analyze(
        exports / "featurecounts_genes.txt", sheet, group="strain", contrast=("SNF2", "WT")
    )
    assert "counts (as the format says)" in result.summary()
    assert result.rejected.sum() > 50


@pytest.mark.parametrize("mangle", [str.lower, lambda line: re.sub(r"[ .]", "_", line)])
@pytest.mark.parametrize(
    "name", ["MaxQuant site", "MaxQuant protein", "FragPipe table:", "Spectronaut"]
)
def test_an_export_is_known_under_mangled_headings(saved, name, mangle):
    header, rows = FILES[name].split("\n", 1)
    path = saved(f"{mangle(header)}\n{rows}".replace("|", "\t"))
    dataset = depmt.read(path)
    assert name in dataset.notes[-1]
    assert (list(dataset.values), len(dataset.values)) == (["a", "b"], 4)
    assert_array_equal(dataset.values, VALUES)
    if name == "MaxQuant protein":
        sheet = pd.DataFrame({"g": ["x", "y"]}, mangle(header).split("|")[-2:])
        assert_array_equal(with_sheet(open_source(path, {}), sheet).values, VALUES)


BY_HEADER = [
    *("MaxQuant site", "MaxQuant protein", "FragPipe table:", "FragPipe table of", "DIA-NN"),
    *("featureCounts", "Spectronaut"),
]
EDITS = {
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "row numbers": lambda rows: [[str(at or ""), *row] for at, row in enumerate(rows)],
    "totals": lambda rows: [*rows, ["Total", *[""] * (len(rows[0]) - 3), "9", "9"]],
    "janitor": lambda rows: [[name.replace("MaxLFQ ", "max_lfq_") for name in rows[0]], *rows[1:]],
    "one heading": lambda rows: [
        [name.replace("intensity b", "Intensity b") for name in rows[0]],
        *rows[1:],
    ],
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", BY_HEADER)
def test_an_edited_export_keeps_its_ids_samples_and_values(saved, name, edit):
    rows = [line.split("|") for line in FILES[name].splitlines() if not line.startswith("#")]
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    expected, found = (
        depmt.read(saved("".join("\t".join(row) + "\n" for row in some)))
        for some in (rows, EDITS[edit](rows))
    )
    assert name in found.notes[-1]
    assert (edit == "totals") == any("row of totals" in note for note in found.notes)
    pd.testing.assert_frame_equal(found.values, expected.values, check_like=True)


def test_a_table_keeps_its_own_ids_beside_a_programs(saved):
    text = "site|Protein.Group|Protein.Names|a|b\n" + body("P1|ONE|", "0")
    dataset = depmt.read(saved(text.replace("|", "\t")))
    assert dataset.values["b"].to_dict() == {"f1": 0, "f2": 3000, "f3": 5000, "f4": 7000}


def test_a_ragged_export_is_known_in_capitals(saved):
    dataset = depmt.read(saved(FILES["DIA-NN"].upper().replace("|", "\t")))
    assert_array_equal(dataset.values, VALUES)


@pytest.mark.parametrize("name", ["MaxQuant protein", "featureCounts", "Spectronaut"])
def test_intensities_that_all_have_one_point_and_three_digits_are_a_question(saved, name):
    path = saved(re.sub(r"(\d)000", r"\1.000", FILES[name]).replace("|", "\t"))
    with pytest.raises(depmt.InputError, match="decimals or thousands"):
        depmt.read(path)
    assert_array_equal(depmt.read(path, decimal=",").values, VALUES)
