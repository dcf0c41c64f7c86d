"""Proteomics exports: simulated ones with a known answer, in cases/, and real ones."""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt

CASES = Path(__file__).parent / "cases"
TMT = CASES / "maxquant-tmt-sites" / "sites.txt.gz"


def fit_case(folder, name, **options):
    paths = (CASES / folder / f"{one}.gz" for one in (name, "sheet.tsv"))
    return depmt.fit(*paths, group="group", contrast=("trt", "ctl"), **options)


def difference(logs, folder):
    groups = pd.read_csv(CASES / folder / "sheet.tsv.gz", sep="\t", index_col=0)["group"]
    means = logs[groups.index].T.groupby(groups).mean()
    return means.loc["trt"] - means.loc["ctl"]


def test_thousands_points():
    table, clean, sheet = (
        CASES / "thousands-points" / f"{name}.csv.gz" for name in ("table", "clean", "sheet")
    )
    options = {"group": "group", "contrast": ("treated", "control"), "covariates": "age"}
    with pytest.raises(depmt.InputError, match="'6.768'.*decimals or thousands"):
        depmt.fit(table, sheet, scale="counts", **options)
    assert_frame_equal(
        depmt.fit(table, sheet, scale="counts", decimal=",", **options).table,
        depmt.fit(clean, sheet, scale="counts", **options).table,
    )


def test_proteome_discoverer():
    effect = fit_case("proteome-discoverer", "table.tsv").table["effect"]
    raw = pd.read_csv(CASES / "proteome-discoverer" / "table.tsv.gz", sep="\t", index_col=2)
    assert effect["P1"] == pytest.approx(1.53, abs=0.005)
    assert_allclose(effect[raw.index], difference(np.log2(raw.iloc[:, 2:]), "proteome-discoverer"))


@pytest.mark.parametrize("name", ["id_first.csv", "plate_first.csv", "study.adat"])
def test_somascan(name):
    folder = "somascan-samples-in-rows"
    raw = pd.read_csv(CASES / folder / "id_first.csv.gz", index_col=0).filter(like="seq.")
    assert_allclose(fit_case(folder, name).table["effect"], difference(np.log2(raw.T), folder))
    sheet = depmt.read(CASES / folder / f"{name}.gz").samples
    assert ("SampleType" if "adat" in name else "Age") in sheet


def test_an_adat_with_controls(saved):
    text = (
        "!Checksum|1\n^HEADER\n!Title|x\n^TABLE_BEGIN\n|||SeqId|1-1|2-2\n|||Type|Protein|Spuriomer\n"
        "SampleId|Arm|RowCheck|||\na|x|PASS||10.5|20\ncal||FLAG||30|40\ncal||PASS||50|60\n"
    ).replace("|", "\t")
    dataset = depmt.read(saved(text))
    assert dataset.values.loc["1-1"].to_dict() == {"a": 10.5, "cal (1)": 30, "cal (2)": 50}
    assert dataset.set_aside.tolist() == ["", "control"]
    assert "RowCheck flags 1 sample, which stay: 'cal (1)'." in dataset.notes
    with pytest.raises(depmt.InputError, match="line 10.*truncated"):
        depmt.read(saved(text[:-4]))


def test_olink(saved):
    raw = pd.read_csv(CASES / "olink-long-table" / "npx.csv.gz")
    wide = raw.pivot(index="OlinkID", columns="SampleID", values="NPX")
    effect = fit_case("olink-long-table", "npx.csv").table["effect"]
    assert_allclose(effect[wide.index], difference(wide, "olink-long-table"))
    bridge = raw[raw["SampleID"] == "s1"].assign(PlateID="B", NPX=0.0)
    both = pd.concat([raw.assign(PlateID="A"), bridge]).assign(AssayType="assay")
    both.loc[both["OlinkID"] == "OID2", "AssayType"] = "ext_ctrl"
    dataset = depmt.read(saved(both.to_parquet(index=False)))
    assert dataset.values.loc["OID1", ["s1 (A)", "s1 (B)", "s2"]].tolist() == [5.645, 0, 5.564]
    assert dataset.set_aside[dataset.set_aside != ""].to_dict() == {"OID2": "control"}


@pytest.fixture(scope="module")
def reporters():
    """Sites x multiplicities x samples."""
    raw = pd.read_csv(TMT, sep="\t").filter(like="corrected")
    return raw.to_numpy().reshape(len(raw), 12, 3).transpose(0, 2, 1)


def test_tmt_sites_are_reporters_by_multiplicity(reporters):
    dataset = depmt.read(TMT)
    assert list(dataset.values) == [f"{tag} TMT{plex}" for plex in (1, 2) for tag in range(1, 7)]
    sites, layers = np.nonzero(reporters.any(axis=2))
    ids = [f"P{site}_S5___{layer + 1}" for site, layer in zip(sites, layers, strict=True)]
    assert dataset.values.index.tolist() == ids
    assert_array_equal(dataset.values.fillna(0), reporters[sites, layers])
    assert_array_equal(depmt.read(TMT, multiplicity="sum").values.fillna(0), reporters.sum(axis=1))


@pytest.mark.parametrize("spelling", ["{}", "Reporter intensity corrected {}"])
def test_plexes_by_covariate_or_by_reference_channel(reporters, spelling):
    names = [spelling.format(name) for name in depmt.read(TMT).values]
    sheet = pd.DataFrame({"group": list("AABBBCAAABBC"), "batch": list("x" * 6 + "y" * 6)}, names)
    sums = pd.DataFrame(reporters.sum(axis=1), columns=names)
    logs, options = np.log2(sums.mask(sums == 0)), {"group": "group", "contrast": ("A", "B")}
    assert_allclose(
        depmt.fit(TMT, sheet[["group"]], multiplicity="sum", covariates="plex", **options).table[
            "t"
        ],
        depmt.fit(logs, sheet, covariates="batch", **options).table["t"],
    )
    ratios = logs - logs.iloc[:, [5] * 6 + [11] * 6].to_numpy()
    with pytest.warns(UserWarning, match="much alike"):  # a plex shares its reference's noise
        expected = depmt.fit(ratios, sheet[sheet["group"] != "C"], **options).table["t"]
    for channel in (6, "6", [names[5], names[11]]):
        with pytest.warns(UserWarning, match="much alike"):
            fit = depmt.fit(TMT, sheet, multiplicity="sum", reference_channel=channel, **options)
        assert_allclose(fit.table["t"], expected)


def test_a_sheet_may_still_name_one_multiplicity_or_another_quantity(reporters):
    names = [f"Reporter intensity corrected {tag} TMT1___2" for tag in range(1, 7)]
    sheet = pd.DataFrame({"group": list("AAABBB")}, names)
    logs = np.log2(np.where(reporters == 0, np.nan, reporters)[:, 1, :6])
    effect = depmt.fit(TMT, sheet, group="group", contrast=("A", "B")).table["effect"]
    assert_allclose(effect, logs[:, :3].mean(axis=1) - logs[:, 3:].mean(axis=1))


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (TMT, {"reference_channel": "7"}, "Unknown reference_channel: '7'"),
        (TMT, {"reference_channel": "6 TMT1"}, "no sample of the plex 'TMT2'"),
        (TMT, {"multiplicity": "rows", "quantity": "Intensity"}, "not split by multiplicity"),
        (CASES / "olink-long-table" / "npx.csv.gz", {"multiplicity": "sum"}, "MaxQuant site"),
        (CASES / "olink-long-table" / "npx.csv.gz", {"reference_channel": 1}, "which plex"),
    ],
)
def test_options_that_do_not_apply(path, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.read(path, **options)


def test_a_maxquant_row_cut_within_its_quantities_is_refused(saved):
    with pytest.raises(depmt.InputError, match="line 201.*truncated"):
        depmt.read(saved(gzip.decompress(TMT.read_bytes())[:-40]))


def test_diann_rows_beyond_its_own_limits_are_not_used(saved):
    text = (
        "Run,Protein.Group,Precursor.Id,PG.MaxLFQ,Q.Value,Global.PG.Q.Value\n"
        "a,P1,X2,100,0.001,0\na,P1,Y2,100,0.2,0\nb,P1,X2,200,0.2,0\nb,P2,Z2,5,0,0.03\nb,,W2,7,0,0\n"
    )
    dataset = depmt.read(saved(text))
    assert_array_equal(dataset.values.fillna(0), [[100, 0], [0, 0], [0, 0]])
    assert dataset.set_aside.tolist() == ["", "poorly identified", "no id"]
    assert "Did not use 3 rows" in dataset.notes[-1]


@pytest.mark.parametrize(
    ("name", "columns", "first_id"),
    [
        ("diann_phosphosites_90.tsv", r".*\.d", "A0A096X8J7_S395"),
        ("fragpipe_old_combined_protein.tsv", ".* Razor Intensity", "sp|A0AVT1|UBA6_HUMAN"),
        ("fragpipe_combined_ion.tsv", ".* Intensity", "AAAAAAALQAK_2"),
        ("maxquant_peptides.txt", "Intensity .*", "AAAAAAAAAPAAAATAPTTAATTAATAAQ"),
        (
            "maxquant_ragged_proteinGroups.txt",
            "LFQ intensity .*",
            "CON__ENSEMBL:ENSBTAP00000031900",
        ),
        ("spectronaut_pivot.csv", ".*Quantity", "A0A1B0GUS4;P68036"),
        ("pd_PeptideGroups.txt", "Abundances .Normalized.*", "NMGGPYGGGNYGPGGSGGSGGYGGR"),
        ("tmt_integrator_ratio_linear.tsv", "C3.*", "A1BG"),
    ],
)
def test_real_exports_give_their_logs_under_distinct_ids(real_data, name, columns, first_id):
    path = real_data / "exports" / name
    raw = pd.read_csv(path, sep="," if "csv" in name else "\t", dtype=str, na_values=["Filtered"])
    raw = raw[[column for column in raw if re.fullmatch(columns, column)]].map(float)
    dataset = depmt.read(path)
    assert_array_equal(dataset.values, raw.mask(raw == 0))
    assert (dataset.values.index[0], dataset.values.index.is_unique) == (first_id, True)
    sheet = pd.DataFrame({"group": list("AB") * (raw.shape[1] // 2)}, raw.columns)
    table = depmt.fit(path, sheet, group="group", contrast=("A", "B"), normalize="none").table
    logs, tested = np.log2(dataset.values), table["status"] == "tested"
    expected = logs.iloc[:, ::2].mean(axis=1) - logs.iloc[:, 1::2].mean(axis=1)
    assert tested.any()
    assert_allclose(table["effect"][tested], expected[tested], atol=1e-9)


@pytest.mark.parametrize(
    ("quantity", "key"), [("PG.MaxLFQ", "Protein.Group"), ("Precursor.Normalised", "Precursor.Id")]
)
def test_real_diann_report_as_text_and_as_parquet(real_data, saved, quantity, key):
    path = real_data / "exports" / "diann_long_report.tsv"
    raw = pd.read_csv(path, sep="\t")
    expected = raw.pivot_table(quantity, key, "Run", "first", dropna=False)
    for given in (path, saved(raw.drop(columns="File.Name").to_parquet())):
        values = depmt.read(given, quantity=quantity).values
        assert values.shape == expected.shape
        assert_allclose(values.loc[expected.index, expected.columns], expected.mask(expected == 0))


def test_real_label_free_multiplicities_add_up(real_data):
    path = real_data / "exports" / "maxquant_lfq_Phospho (STY)Sites.txt"
    rows, sums = depmt.read(path, multiplicity="rows").values, depmt.read(path).values
    added = rows.groupby(rows.index.str[:-4]).sum()
    assert len(rows) > len(sums)
    assert_allclose(added.loc[sums.index], sums.fillna(0), 1e-3)
