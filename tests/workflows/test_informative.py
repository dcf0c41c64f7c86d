"""`missing="informative"`. The data is simulated unless a test says not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import special

import depmt
from depmt.inference.detection import detection_curve, dispersion_of

SHEET = pd.DataFrame({"group": [*"AAAABBBB"], "pair": [*"wxyzwxyz"]}, [*"abcdefgh"])
SHEET["age"] = [31, 45, 52, 67, 35, 48, 59, 63]
IN_B = (SHEET["group"] == "B").to_numpy()


def dropout(seed=0, changed=0, depths=0.0, m=1000):
    """The first features are 16 times lower in B, and the odds of detection follow the values."""
    rng = np.random.default_rng(seed)
    values = rng.normal(22, 2, (m, 1)) + rng.normal(0, 0.3, (m, 8))
    values[:changed] -= 4 * IN_B
    seen = rng.random((m, 8)) < special.expit(1.5 * (values - 20) + depths)
    return pd.DataFrame(np.where(seen, values, np.nan), columns=SHEET.index)


def analysed(table, **options):
    usual = {"group": "group", "contrast": ("A", "B"), "normalize": "none", "method": "bh"}
    return depmt.analyze(table, SHEET, **usual | {"missing": "informative"} | options)


@pytest.mark.parametrize("options", [{}, {"method": "auto"}, {"covariates": "age"}])
def test_features_seen_in_one_group_join_the_list(options):
    table = dropout(changed=150)
    result, plain = (analysed(table, missing=one, **options) for one in ("informative", "ignore"))
    assert "--missing informative" in " ".join(plain.notes)
    assert result.rejected[:150].sum() > plain.rejected[:150].sum() + 25
    assert result.rejected[150:].sum() <= 0.1 * result.rejected.sum()
    gained = result.table[:150].query("rejected and n_B == 0")
    assert gained["t"].isna().all()
    assert (gained[["effect", "statistic"]] > 1).all(axis=None)
    assert_frame_equal(result.table[["t", "df"]], plain.table[["t", "df"]])
    assert not result.warnings


def test_the_sides_mirror_each_other():
    table = dropout(changed=150)
    up, down = analysed(table, alternative="greater"), analysed(table, alternative="less")
    mirrored = analysed(table, alternative="less", contrast=("B", "A"))
    assert_allclose(up.table["p_value"], mirrored.table["p_value"], rtol=1e-6)
    assert not down.rejected.any()


@pytest.mark.parametrize("options", [{}, {"pair": "pair"}])
def test_shallow_samples_in_one_group_are_no_change(options):
    runs = [analysed(dropout(seed, depths=-2.0 * IN_B), **options).table for seed in range(4)]
    p = pd.concat(runs)["p_value"].dropna()
    assert 0.003 < np.mean(p < 0.01) < 0.015
    assert sum(one["rejected"].sum() for one in runs) <= 2


def test_plexes_that_nobody_named_count_as_one_sample_each():
    table, rng = dropout(), np.random.default_rng(0)
    sides = [(np.arange(4), np.arange(4, 8))]
    assert dispersion_of(table.notna().to_numpy(), sides) < 1.1
    by_plex = (rng.random((1000, 4)) < 0.3).repeat(2, axis=1)
    assert 2 < dispersion_of(~by_plex, sides) < 7 / 3  # the latter, with endless features
    fewer = (rng.random((1000, 4)) < 0.1).repeat(2, axis=1)
    assert not analysed(table.mask(fewer), alpha=0.1).rejected.any()


def test_the_curve_is_found_within_groups():
    found = detection_curve(dropout(changed=300, m=3000).to_numpy(), SHEET["group"].to_numpy())
    assert found.slope == pytest.approx(1.5, rel=0.15)


@pytest.mark.parametrize("together", [1, 4])
def test_gaps_that_ignore_intensity_count_for_nothing(together):
    lost = (np.random.default_rng(0).random((1000, 8 // together)) < 0.3).repeat(together, axis=1)
    result = analysed(dropout(depths=50).mask(lost))
    assert "the gaps count for nothing" in " ".join(result.notes)
    assert result.table["p_value"].isna().equals(result.table["t"].isna())
    assert not result.rejected.any()


def test_a_plex_that_is_a_group_gets_a_warning():
    lost = (np.random.default_rng(0).random((1000, 2)) < 0.2).repeat(4, axis=1)
    with pytest.warns(UserWarning, match="the gaps were not used.*coincide with the groups"):
        assert not analysed(dropout().mask(lost), alpha=0.1).rejected.any()


def test_a_complete_table_keeps_its_result():
    table = dropout(changed=20, depths=50, m=200)
    assert_frame_equal(analysed(table).table, analysed(table, missing="ignore").table)


def test_the_other_workflows(tmp_path):
    table, options = dropout(changed=150), {"group": "group", "method": "bh", "normalize": "none"}
    options["missing"] = "informative"
    (compared,) = depmt.compare(table, SHEET, against="B", **options).values()
    assert_frame_equal(compared.table, analysed(table).table)
    levels = depmt.screen(table, SHEET, fdr="overall", alpha=0.1, **options)
    assert levels["A"].table.query("n_B == 0")["rejected"].sum() > 25
    depmt.write_report(compared, tmp_path / "report.html")
    assert "evidence of its missing values" in (tmp_path / "report.html").read_text("utf-8")
    assert not analysed(table, min_values=5).table.query("n_B == 0")["rejected"].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": "mnar"}, "Unknown missing"),
        ({"method": "dbh"}, "goes with the methods"),
        ({"min_effect": 1}, "does not go with min_effect"),
        ({"group": None, "contrast": None, "design": "~ age", "coef": "age"}, "a slope"),
    ],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(depmt.InputError, match=message):
        analysed(dropout(m=100), **options)


def test_ionstar_gains_the_proteins_that_one_mixture_lacks(real_data):
    """Real data. BH finds 427 true proteins."""
    files = (real_data / f"lfq_ionstar{end}" for end in (".tsv.gz", "_samples.tsv"))
    options = {"group": "group", "contrast": ("e", "a"), "normalize": "stable"}
    table = depmt.analyze(*files, missing="informative", **options).table
    truth = table["truth"][table["rejected"]].astype(int)
    assert truth.sum() >= 467
    assert truth.mean() >= 0.9
