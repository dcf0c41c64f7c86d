"""Sites less their proteins."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt
from depmt.io.resources.protein_ids import ABSENT, AMBIGUOUS, match_proteins
from depmt.report.paragraphs import methods_paragraph

CASE = ROOT / "tests" / "fitting" / "phospho" / "sites-adjusted-for-protein"


@pytest.fixture(scope="module")
def data():
    """Sites, their sheet, proteins, and the difference. The last 20 sites have no protein."""
    sites, sheet = study(m=200, n=18, changed=20, missing=0.05, levels="ABC")
    proteins = study(seed=1, m=90, n=18, changed=30, missing=0.05, levels="ABC")[0]
    names = [f"g{at // 2}" for at in range(200)]
    sites.index = [f"{name}_S{at}" for at, name in enumerate(names)]
    left = sites - proteins.reindex(names, fill_value=0).to_numpy()
    return sites, sheet, proteins, left


@pytest.mark.parametrize(
    "options",
    [{}, {"pair": "patient"}, {"subject": "patient"}, {"covariates": "age", "trend": True}],
)
def test_the_fit_is_that_of_the_differences_beside_that_of_the_proteins(data, options):
    sites, sheet, proteins, left = data
    shuffled = (2**proteins * 1e4).iloc[::-1, ::-1].assign(another_sample=1e5)
    fit = fit_groups(sites, sheet, proteins=shuffled, **options)
    left = left - np.log2(1e4) * (np.arange(200) < 180)[:, None]
    assert_frame_equal(fit.table, fit_groups(left, sheet, **options).table)
    table, own = depmt.discover(fit, "bh").table, fit_groups(proteins, sheet, **options).table
    assert table["protein_matched"].tolist() == [*own.index.repeat(2), *[""] * 20]
    assert_array_equal(table["protein_adjusted"], np.arange(200) < 180)
    for name in ("effect", "p_value"):
        assert_allclose(table[f"protein_{name}"], [*own[name].repeat(2), *[np.nan] * 20])
    assert any(note.startswith("20 sites have no protein") for note in fit.notes)


def test_each_table_is_normalised_whole(data):
    sites, sheet, proteins, _ = data
    loaded = proteins + np.arange(18) / 3
    found, expected = (
        fit_groups(sites[:60], sheet, proteins=one, normalize="median")
        for one in (loaded, proteins)
    )
    assert_frame_equal(found.table, expected.table)
    centred = [one - one.median() for one in (sites[:60], proteins)]
    literal = fit_groups(centred[0] - centred[1][:30].to_numpy().repeat(2, axis=0), sheet)
    assert_allclose(found.table["t"], literal.table["t"])


def test_compare_screen_and_audit(data):
    sites, sheet, proteins, left = data
    for function, options in [(depmt.compare, {"against": "C"}), (depmt.screen, {})]:
        found, expected, own = (
            function(table, sheet, group="group", method="bh", **options, **more)
            for table, more in [(sites, {"proteins": proteins}), (left, {}), (proteins, {})]
        )
        for name, result in found.items():
            assert_allclose(result.table["t"], expected[name].table["t"])
            assert_allclose(result.table["protein_effect"][:180:2], own[name].table["effect"])
        assert "protein was subtracted" in methods_paragraph(list(found.values()))
    audits = [
        depmt.audit(fit, "bh", signals="random-10", replicates=2, jobs=1).table
        for fit in (fit_groups(sites, sheet, proteins=proteins), fit_groups(left, sheet))
    ]
    assert_frame_equal(*audits)


def test_paired_tables(data):
    sites, _, proteins, left = data
    x, y, of_x, of_y = (one.iloc[:, at::3] for one in (sites, proteins) for at in (0, 1))
    expected = depmt.fit_paired(left.iloc[:, 0::3], left.iloc[:, 1::3]).table
    assert_frame_equal(depmt.fit_paired(x, y, proteins=proteins).table, expected)
    x, y, of_x, of_y = (one.set_axis(list("abcdef"), axis=1) for one in (x, y, of_x, of_y))
    fit = depmt.fit_paired(x, y.iloc[:, ::-1], proteins=(of_x, of_y.iloc[::-1]))
    assert_frame_equal(fit.table, expected)
    ratios = depmt.discover(depmt.fit_paired(x - y, proteins=of_x - of_y), "bh").table
    assert_allclose(ratios["t"], expected["t"])
    assert_allclose(ratios["protein_effect"][:180:2], (of_x - of_y).mean(axis=1))
    with pytest.raises(depmt.InputError, match="a protein table of its own"):
        depmt.fit_paired(x, y, proteins=of_x)


def test_a_column_of_the_sheet_may_name_the_proteins_runs(data):
    sites, sheet, proteins, left = data
    runs = sheet.assign(run=[f"total_{17 - at}" for at in range(18)])
    renamed = proteins.set_axis(runs["run"], axis=1).sort_index(axis=1)
    assert_frame_equal(
        fit_groups(sites, runs, proteins=renamed).table, fit_groups(left, sheet).table
    )


def test_a_protein_that_is_missing_is_no_absence_of_its_site(data):
    sites, sheet, proteins, _ = data
    proteins = proteins.copy()
    proteins.loc["g0", sheet["group"] == "A"] = np.nan
    found, plain = (
        depmt.discover(fit_groups(sites, sheet, proteins=one), "bh") for one in (proteins, None)
    )
    assert found.table["t"][:2].isna().all()
    assert_frame_equal(*(one.table.filter(regex="only_in|presence") for one in (found, plain)))


GROUPS = ["P11111;P22222", "P22222;P33333", "sp|Q44444|X_HUMAN", "NKX2", "HLA-A", "twice", "twice"]


@pytest.mark.parametrize(
    ("site", "row"),
    [
        ("P11111_S5___2", 0),
        ("P22222:T7", 1),
        ("P33333_MYRF_S304", 1),
        ("P99999;P11111_S5", 0),
        ("P11111-2_S5", 0),
        ("Q44444-S495", 2),
        ("sp|Q44444|X_HUMAN_S3", 2),
        ("NKX2-1_S12", ABSENT),
        ("HLA-A_S12", 4),
        ("P111112_S5", ABSENT),
        ("twice_S5", AMBIGUOUS),
    ],
)
def test_ids(site, row):
    sites = pd.DataFrame(index=[site, "HLA-A_S1"])
    assert match_proteins(sites, pd.DataFrame(index=GROUPS), None).rows.tolist() == [row, 4]


def test_columns_of_either_table():
    sites = pd.DataFrame({"Protein group IDs": [1, 2], "Gene": ["B", None], "x": ["A", 2.0]})
    proteins = pd.DataFrame({"Gene names": ["A", "B;C"]}, [1, 2]).iloc[::-1]
    sites.index = ["one", "two"]
    found = match_proteins(sites, proteins, None)
    assert found.rows.tolist() == [0, ABSENT]
    assert found.by == "the sites' column 'Gene' to the proteins' column 'Gene names'"
    assert match_proteins(sites, proteins, "protein group ids").rows.tolist() == [1, 0]


def test_maxquants_sites_and_proteins_share_a_reference_channel(saved):
    path = ROOT / "tests" / "io" / "cases" / "maxquant-tmt-sites" / "sites.txt.gz"
    sites = depmt.read(path, multiplicity="sum").values
    ids = [f"P{at};Q{at}" for at in range(len(sites))]
    proteins = pd.DataFrame(
        np.random.default_rng(0).lognormal(12, 1, sites.shape), ids, sites.columns
    )
    export = proteins.add_prefix("Reporter intensity corrected ").reset_index(names="Protein IDs")
    export.insert(1, "Majority protein IDs", ids)
    sheet = pd.DataFrame({"group": list("AABBBCAAABBC")}, sites.columns)
    options = {"multiplicity": "sum", "reference_channel": 6, "covariates": "plex"}
    found = fit_groups(path, sheet, proteins=saved(export.to_csv(sep="\t", index=False)), **options)
    left = np.log2(sites / proteins.to_numpy())
    left -= left.iloc[:, [5] * 6 + [11] * 6].to_numpy()
    sheet = sheet.assign(plex=list("x" * 6 + "y" * 6))[sheet["group"] != "C"]
    assert_allclose(found.table["t"], fit_groups(left, sheet, covariates="plex").table["t"])


def test_plain_tables_take_their_plexes_from_the_sheet(data):
    sites, sheet, proteins, left = data
    plex = np.arange(18) // 9
    sheet = sheet.assign(Plex=plex, channel=np.arange(18) % 9 + 1)
    left = left - left.iloc[:, 8 + 9 * plex].to_numpy()
    expected = fit_groups(left, sheet[sheet["channel"] != 9], covariates="batch").table
    ratios = (proteins - proteins.iloc[:, 8 + 9 * plex].to_numpy()).drop(columns=["s8", "s17"])
    for table, own, channel in [
        (sites, 2**proteins * 1e4, 9),
        ((2**sites * 1e4).fillna(0), proteins, ["s8", "s17"]),
        (sites, ratios, 9),
    ]:
        fit = fit_groups(table, sheet, proteins=own, reference_channel=channel, covariates="batch")
        assert_frame_equal(fit.table, expected)
        assert any("was not divided" in note for note in fit.notes) == (own is ratios)
    with pytest.raises(depmt.InputError, match="with a column 'plex'"):
        fit_groups(sites, sheet.drop(columns="Plex"), reference_channel=9)


def test_bad_input(data):
    sites, sheet, proteins, _ = data
    whole = np.round(2**proteins)
    for options, message in [
        ({"proteins": proteins.iloc[:, 3:]}, "18 samples.* lists 3 samples with no column.*'s0'"),
        ({"proteins": proteins.add_prefix("x")}, "lists 18 samples with no column"),
        (
            {"proteins": proteins.rename(index=str.upper)},
            "None of the 200 sites matches one of the 90 proteins.*'g0_S0'.*'G0'",
        ),
        ({"proteins": pd.concat([proteins] * 2)}, "180 since several rows"),
        ({"proteins": proteins, "protein_column": "gene"}, "Unknown protein_column"),
        ({"proteins": proteins.to_numpy()}, "needs its proteins' ids"),
        ({"proteins": proteins * np.nan}, "no value in any"),
        ({"proteins": whole}, "Say which with protein_scale"),
        ({"proteins": -proteins, "protein_scale": "linear"}, "protein table.*cannot be negative"),
        ({"proteins": [proteins, proteins]}, "takes one table"),
        ({"protein_column": "gene"}, "give it as proteins"),
    ]:
        with pytest.raises(depmt.InputError, match=message):
            fit_groups(sites, sheet, **options)
    with pytest.raises(depmt.InputError, match="sites were taken as counts"):
        fit_groups(np.round(2**sites).fillna(0), sheet, scale="counts", proteins=proteins)
    with pytest.warns(UserWarning, match="Only 20 of 200 sites matched"):
        assert fit_groups(sites, sheet, proteins=proteins[:10]).notes


def test_sites_that_only_follow_their_protein_are_not_found(command, tmp_path):
    shutil.copytree(CASE, tmp_path, dirs_exist_ok=True)
    line = "run table.tsv --samples sheet.tsv --group group --contrast trt ctl"
    before, after = (
        pd.read_csv(io.StringIO(command(line + more)[1]), sep="\t")
        for more in ("", " --proteins proteins.tsv --protein-column protein")
    )
    assert before["rejected"].sum() >= 30
    assert not after["rejected"].any()
    assert (after["protein_effect"][:30] * before["effect"][:30] > 1).all()
    status, _, errors = command(f"{line} --proteins proteins.tsv --out proteins.tsv")
    assert status != 0
    assert "input" in errors


def test_spiked_yeast_sites_rise_beyond_their_proteins_in_one_condition(real_data):
    sites, proteins = (real_data / f"tmt_spike_{name}.tsv.gz" for name in ("phospho", "protein"))
    options = {"group": "condition", "against": "c1", "normalize": "stable", "alpha": 0.1}
    sheet = real_data / "tmt_spike_phospho_samples.tsv"
    results = depmt.compare(sites, sheet, proteins=proteins, alternative="greater", **options)
    in_c2, in_c3 = (
        one.table.query("species == 'YEAST' and protein_adjusted")["rejected"].mean()
        for one in results.values()
    )
    assert in_c2 > 2 / 3
    assert in_c3 < 1 / 3
