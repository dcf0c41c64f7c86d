"""MSstats, mzTab, Olink's wide export and GEO's spellings, on simulated files."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import depmt

IONS = pd.DataFrame(
    product(["PEPK", "PEPR"], [2, 3], ["r1", "r2"]),
    columns=["PeptideSequence", "PrecursorCharge", "Run"],
).assign(
    ProteinName="P1",
    FragmentIon=np.nan,
    IsotopeLabelType="L",
    Condition=["x", "y"] * 4,
    Intensity=[0, *range(2000, 9000, 1000)],
)


@pytest.mark.parametrize("spelt", [str, str.lower])
def test_msstats_ions_are_peptides_with_their_charge(saved, spelt):
    dataset = depmt.read(
        saved(IONS.astype({"PrecursorCharge": float}).rename(columns=spelt).to_csv(na_rep="NA"))
    )
    assert dataset.values.index.tolist() == ["PEPK_2", "PEPK_3", "PEPR_2", "PEPR_3"]
    assert_array_equal(dataset.values.to_numpy().ravel(), [np.nan, *range(2000, 9000, 1000)])
    assert dataset.samples["Condition"].tolist() == ["x", "y"]


def test_msstats_standards_repeats_and_fractions():
    more = [IONS.assign(IsotopeLabelType="H", Intensity=5), IONS[1:2].assign(Intensity=2500)]
    dataset = depmt.read(pd.concat([IONS, *more]))
    assert dataset.set_aside.tolist() == [""] * 4 + ["control"] * 4
    assert dataset.values.at["PEPK_2", "r2"] == 2500
    with pytest.warns(UserWarning, match="are fractions"):
        depmt.read(IONS.assign(Fraction=[1, 2] * 4))


def test_msstats_channels_are_samples_in_plexes():
    table = pd.concat([IONS.assign(Channel="126", Intensity=1000), IONS.assign(Channel="127")])
    values = depmt.read(table, reference_channel="126").values
    assert values.loc["PEPR_3"].to_dict() == pytest.approx({"r1 127": 7, "r2 127": 8})


def test_msstats_summaries_are_logs_by_original_run():
    table = pd.DataFrame(product(["P1", "P2"], ["b", "a"]), columns=["Protein", "originalRUN"])
    table = table.assign(RUN=[1, 2] * 2, GROUP=["x", "y"] * 2, LogIntensities=[0, 1.5, 2.5, 3.5])
    assert depmt.read(table).values.to_dict("list") == {"b": [0, 2.5], "a": [1.5, 3.5]}


MZTAB = """COM|simulated
MTD|mzTab-version|1.0.0
MTD|ms_run[1]-location|file:///runs/left.mzML
MTD|ms_run[2]-location|file:///runs/right.mzML
MTD|assay[1]-ms_run_ref|ms_run[2]
MTD|assay[2]-ms_run_ref|ms_run[1]
MTD|study_variable[1]-assay_refs|assay[2]
MTD|study_variable[1]-description|control
MTD|study_variable[2]-assay_refs|assay[1]
MTD|study_variable[2]-description|treated

PRH|accession|protein_abundance_assay[1]|protein_abundance_assay[2]|opt_global_result_type
PRT|P1|1000|null|single_protein
PRT|P1|null|null|protein_details
PRT|DECOY_P2|3000|4000|single_protein

PEH|sequence|accession|modifications|charge|peptide_abundance_assay[1]|peptide_abundance_assay[2]
PEP|ASK|P1|2-UNIMOD:21|2|10|20
PEP|ASK|P1|null|2|30|40
PEP|ASK|P3|null|2|30|40

PSH|sequence|PSM_ID
PSM|ASK|1
"""


@pytest.mark.parametrize("delimiter", ["\t", ";"])
def test_mztab_follows_its_metadata(saved, delimiter):
    path = saved(MZTAB.replace("|", delimiter))
    proteins = depmt.read(path)
    assert_array_equal(proteins.values[["right", "left"]].iloc[0], [1000, np.nan])
    assert proteins.set_aside.tolist() == ["", "not a master protein", "decoy"]
    assert proteins.samples["study_variable"].to_dict() == {"right": "treated", "left": "control"}
    peptides = depmt.read(path, quantity="peptide_abundance_assay")
    kept = peptides.values[peptides.set_aside == ""]
    assert kept["left"].to_dict() == {"ASK_2-UNIMOD:21_2": 20, "ASK_2": 40}


def test_mztab_of_small_molecules_and_of_identifications(saved):
    start = "MTD\tmzTab-version\t2.0.0-M\nMTD\tassay[1]\tone\nMTD\tassay[2]\ttwo\n"
    table = "SMH\tSML_ID\tabundance_assay[1]\tabundance_assay[2]\nSML\t7\t10\t20\nSML\t8\t30\t40\n"
    assert depmt.read(saved(start + table)).values["two"].to_dict() == {"7": 20, "8": 40}
    with pytest.raises(depmt.InputError, match="no abundances"):
        depmt.read(saved(start + "PSH\tsequence\nPSM\tASK\n"))
    with pytest.raises(depmt.InputError, match="line 5: 'XML' is none"):
        depmt.read(saved(start + table.replace("SML\t7", "XML\t7")))
    with pytest.raises(depmt.InputError, match="line 6"):
        depmt.read(saved(start + table[:-4]))


OLINK = """study;NPX Signature;;;;;;;
NPX data;;;;;;;;
Panel;One;One;Two;One;Two;One;Two;One
Assay;IL6;IL8;TNF;Plate ID;Plate ID;QC Warning;QC Warning;QC Deviation from median
Uniprot ID;P1;P2;P3;;;;;Inc Ctrl
OlinkID;OID001;OID002;OID003;;;;;
;;;;;;;;
s1;1,5;-0,25;3;p1;p3;Pass;Pass;0,1
s2;2,5;No Data;0;p1;p3;Pass;Warning;0,2
CONTROL;1;2;3;p1;p3;Pass;Pass;0
CONTROL;4;5;6;p2;p4;Pass;Pass;0
;;;;;;;;
LOD;1,1;1,2;1,3;;;;;
Assay warning;Pass;Pass;Pass;p1;p3;;;
Assay warning;Pass;Warning;Pass;p2;p4;;;
Missing Data freq.;0%;25%;0%;;;;;
"""


def test_olinks_wide_export(saved):
    dataset = depmt.read(saved(OLINK))
    assert_array_equal(dataset.values[["s1", "s2"]], [[1.5, 2.5], [-0.25, np.nan], [3, 0]])
    assert dataset.annotations["Assay"].to_dict() == {
        "OID001": "IL6",
        "OID002": "IL8",
        "OID003": "TNF",
    }
    assert dataset.annotations["Assay_Warning"].tolist() == ["PASS", "WARN", "PASS"]
    assert dataset.values.shape == (3, 4)
    assert "QC_Warning flags 1 sample, which stay: 's2'" in " ".join(dataset.notes)
    with pytest.raises(depmt.InputError, match="line 9"):
        depmt.read(saved(OLINK[: OLINK.index(";No Data")]))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["group:a", "Group: b"], {"group": ["a", "b"]}),
        (["age=1", "age = 2"], {"age": ["1", "2"]}),
        (["type: a", "type: b"], {"type": ["a", "b"]}),
        (["sex: f; age: 1", "sex:m, age:2"], {"sex": ["f", "m"], "age": ["1", "2"]}),
        (["at: 12:30", "at: left, upper"], {"at": ["12:30", "left, upper"]}),
        (["mixed 1:2", "http://a.b"], {"characteristics_ch1": ["mixed 1:2", "http://a.b"]}),
        (["cd4:50", "cd4:7"], {"cd4": ["50", "7"]}),
        (["drug: a, dose=1", "drug: b"], {"drug": ["a, dose=1", "b"]}),
    ],
)
def test_geo_characteristics_get_a_column_each(saved, cells, expected):
    text = "!Sample_type\tRNA\tRNA\n" + "\t".join(["!Sample_characteristics_ch1", *cells])
    text += (
        "\n!series_matrix_table_begin\nID_REF\tx\ty\np\t1\t2\nq\t3\t4\n!series_matrix_table_end\n"
    )
    own = "Sample_type" if "type" in expected else "type"
    assert depmt.read(saved(text)).samples.to_dict("list") == {own: ["RNA", "RNA"]} | expected
