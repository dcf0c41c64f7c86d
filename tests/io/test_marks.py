"""An export's own quality marks hold, in a file and in a DataFrame. All inputs are simulated."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt

RUNS, FEATURES = ["a", "b", "c"], ["f1", "f2", "f3", "f4"]
VALUES = 1000.5 * np.arange(1, 13).reshape(4, 3)


def long(run, feature, quantity, **columns):
    rows = pd.DataFrame(product(FEATURES, RUNS), columns=[feature, run])
    return rows.assign(**{quantity: VALUES.ravel()}, **columns)


def marked(table, column, good, bad):
    """Mark f1 in every run, and f2 in the first."""
    return table.assign(**{column: [bad] * 4 + [good] * 8})


def less_marked():
    expected = VALUES.copy()
    expected.ravel()[:4] = np.nan
    return expected


@pytest.fixture(params=["tsv", "parquet", "frame", "factors"])
def read(request, tmp_path):
    def arriving(table, **options):
        if request.param == "factors":
            words = table.select_dtypes(exclude=["number", "bool"])
            table = table.astype(dict.fromkeys(words, "category"))
        elif request.param == "tsv":
            table.to_csv(tmp_path / "x.tsv", sep="\t", index=False)
            table = tmp_path / "x.tsv"
        elif request.param == "parquet":
            table.to_parquet(tmp_path / "x.parquet")
            table = tmp_path / "x.parquet"
        return depmt.read(table, **options)

    return arriving


PROTEINS = long("Run", "Protein.Group", "PG.MaxLFQ")
PRECURSORS = long("Run", "Precursor.Id", "Precursor.Normalised")
SPECTRONAUT = long("R.FileName", "EG.PrecursorId", "EG.TotalQuantity (Settings)")
OLINK = long("SampleID", "OlinkID", "NPX")
FEATURE_LEVEL = long("originalRUN", "FEATURE", "ABUNDANCE", PROTEIN="P", TRANSITION="NA_NA")


@pytest.mark.parametrize(
    ("table", "column", "good", "bad", "status"),
    [
        (
            PROTEINS.assign(**{"Lib.PG.Q.Value": 1e-3}),
            "Global.PG.Q.Value",
            0,
            0.4,
            "poorly identified",
        ),
        (PROTEINS, "Channel.Q.Value", 0, 0.9, "poorly identified"),
        (PROTEINS, "Decoy", 0, 1, "decoy"),
        (PRECURSORS, "Peptidoform.Q.Value", 0.001, 0.6, "poorly identified"),
        (PRECURSORS, "PTM.Site.Confidence", 0.75, 0.2, "poorly localised"),
        (SPECTRONAUT, "EG.IsImputed", False, True, "imputed"),
        (SPECTRONAUT, "EG.IsDecoy", "FALSE", "TRUE", "decoy"),
        (SPECTRONAUT, "EG.Identified", True, False, "poorly identified"),
        (SPECTRONAUT, "EG.Qvalue", 0.01, 0.8, "poorly identified"),
        (SPECTRONAUT, "EG.Qvalue", "0.001", "Profiled", "poorly identified"),
        (OLINK, "Normalization", "Plate control", "EXCLUDED", "excluded"),
        (FEATURE_LEVEL, "censored", False, True, "imputed"),
    ],
)
def test_marked_values_are_unused_and_counted(read, table, column, good, bad, status):
    dataset = read(marked(table, column, good, bad))
    assert_array_equal(dataset.values.loc[FEATURES, RUNS], less_marked())
    assert dataset.set_aside.tolist() == [status, "", "", ""]
    assert any(f"Did not use 4 rows: 4 with {column}" in note for note in dataset.notes)


def test_scores_that_a_search_did_not_compute_mark_nothing():
    table = PRECURSORS.assign(**{"Peptidoform.Q.Value": 1.0, "PTM.Site.Confidence": 0.0})
    assert_array_equal(depmt.read(table).values, VALUES)
    with pytest.raises(depmt.InputError, match="min_localization cannot be applied"):
        depmt.read(table, min_localization=0.9)
    table = marked(table, "PTM.Site.Confidence", 0.8, 0.0).replace("f1", "S(UniMod:21)K2")
    assert depmt.read(table).values.isna().sum(axis=1).tolist() == [3, 0, 0, 0]
    assert depmt.read(table, min_localization=0.9).values.notna().sum().sum() == 1


def test_a_pivot_report_is_marked_as_its_long_one(read):
    table = marked(SPECTRONAUT, "EG.IsImputed", False, True)
    wide = table.pivot(index="EG.PrecursorId", columns="R.FileName")
    wide.columns = [f"[1] {run}.raw.{name}" for name, run in wide.columns]
    dataset = read(wide.reset_index().assign(**{"EG.IsDecoy": [False, False, False, True]}))
    assert_array_equal(dataset.values[RUNS][:3], less_marked()[:3])
    assert dataset.set_aside.tolist() == ["imputed", "", "", "decoy"]


@pytest.mark.parametrize(
    ("titles", "tested"),
    [
        (["Carbamidomethyl (C)", "Oxidation (M)", "Phospho (STY)", "GlyGly (K)"], [2, 3]),
        (["Carbamidomethyl (C)", "Oxidation (M)"] * 2, [1, 3]),
    ],
)
def test_incidental_modifications_are_set_aside(read, titles, tested):
    described = {"PTM.ModificationTitle": np.repeat(titles, 3), "PTM.FlankingRegion": "AASAA"}
    dataset = read(long("R.FileName", "PTM.CollapseKey", "PTM.Quantity", **described))
    assert np.flatnonzero(dataset.set_aside == "").tolist() == tested
    assert set(dataset.annotations["PTM.FlankingRegion"]) == {"AASAA"}


def test_a_site_has_the_highest_value_of_the_precursors_that_localise_it(read):
    rows = [
        ("a", "x2", "P1", 0, "S", 5, "UniMod:21", 0.99, 100.0),
        ("a", "x3", "P1", 0, "S", 5, "UniMod:21", 0.80, 300.0),
        ("a", "y2", "P1", 0, "S", 5, "UniMod:21", 0.10, 900.0),
        ("b", "x2", "P1", 0, "S", 5, "UniMod:21", 0.99, 200.0),
        ("a", "x2", "P1", 0, "T", 7, "UniMod:21", 0.01, 100.0),
        ("a", "x2", "P2", 1, "S", 9, "UniMod:21", 0.99, 100.0),
        ("a", "z2", "P1", 0, "M", 2, "UniMod:35", 1.00, 500.0),
    ]
    names = "Run Precursor.Id Protein Protein.Index.In.Group Residue Site Modification Probability"
    table = pd.DataFrame(rows, columns=[*names.split(), "Fragment.Sum"])
    dataset = read(table)
    assert dataset.values.loc["P1_S5"].tolist() == [300, 200]
    assert dataset.set_aside.to_dict() == {
        **{"P1_S5": "", "P1_T7": "poorly localised"},
        **{"P2_S9": "not a master protein", "P1_M2": "other modification"},
    }
    assert dataset.annotations.loc["P1_S5", ["Protein", "Residue"]].tolist() == ["P1", "S"]
    assert read(table, min_localization=0.9).values.loc["P1_S5"].tolist() == [100, 200]


def test_an_assay_with_a_warning_on_one_plate_is_marked(read):
    dataset = read(marked(OLINK, "AssayQC", "PASS", "WARN"))
    assert dataset.annotations["AssayQC"].tolist() == ["WARN", "WARN", "PASS", "PASS"]
    assert "AssayQC flags 2 assays" in dataset.notes[0]
    assert_array_equal(dataset.values, VALUES)


SITES = pd.DataFrame(VALUES, columns=[f"Intensity {run}" for run in RUNS]).assign(
    **{"Protein": FEATURES, "Amino acid": "S", "Position": 5.0},
    **{"Localization prob": [1, 1, 0.5, 1], "Reverse": ["+", None, None, None]},
)


def test_a_wide_export_keeps_its_marks(read):
    dataset = read(SITES)
    assert_frame_equal(
        dataset.values, pd.DataFrame(VALUES, [f"{x}_S5" for x in FEATURES], RUNS), check_names=False
    )
    assert dataset.set_aside.tolist() == ["decoy", "", "poorly localised", ""]


@pytest.mark.parametrize("name", [None, "site", "Protein"])
def test_an_index_of_ids_stays(name):
    table = SITES.set_axis(pd.Index(list("wxyz"), name=name))
    dataset = depmt.read(table)
    assert dataset.set_aside.to_dict() == {"w": "decoy", "x": "", "y": "poorly localised", "z": ""}
    assert_array_equal(dataset.values, VALUES)


def test_mere_numbers_under_a_programs_headings_stay_as_they_are():
    table = pd.DataFrame(VALUES - 1000.5, FEATURES, [f"Abundance: F{n}: Sample" for n in range(3)])
    assert_frame_equal(depmt.read(table).values, table)


def test_a_long_frame_keeps_what_its_user_has_added():
    table = marked(PRECURSORS, "Q.Value", 0.001, 0.5).assign(
        logs=np.log2(VALUES).ravel(), name=list("xyz") * 4, arm=list("ppq") * 4
    )
    dataset = depmt.read(table.set_index("Precursor.Id"), quantity="logs", sample_column="name")
    assert_allclose(dataset.values[list("xyz")], np.log2(less_marked()))
    assert dataset.samples["arm"].tolist() == list("ppq")


def test_a_perseus_matrix_keeps_maxquants_marks(saved):
    text = "a\tb\tLocalization prob\tReverse\tName\n#!{Type}E\tE\tN\tC\tT\n"
    text += "1\t2\t1\t+\tx\n3\t4\t0.5\t\ty\n5\t6\t0.9\t\tz\n"
    assert depmt.read(saved(text)).set_aside.tolist() == ["decoy", "poorly localised", ""]


@pytest.mark.parametrize("table", [PROTEINS, OLINK, SPECTRONAUT])
def test_an_option_that_a_format_cannot_honour_is_refused(read, table):
    for option in ({"min_localization": 0.75}, {"multiplicity": "sum"}, {"layer": "x"}):
        with pytest.raises(depmt.InputError, match=next(iter(option))):
            read(table, **option)


def test_a_plain_table_says_that_it_has_no_probabilities():
    dataset = depmt.read(pd.DataFrame(VALUES), min_localization=0.9)
    assert "min_localization was not applied" in dataset.notes[0]
