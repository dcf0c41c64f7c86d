"""`summarize_by`. The data is simulated unless a test says not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt.preprocess.profiles import profiles_of

SHEET = pd.DataFrame({"group": [*"AAAABBBB"]}, [f"s{at}" for at in range(8)])


def literal_profile(block):
    """Five rounds of Huber's weights, each a regression on a column for each peptide and sample."""
    peptide, sample = np.nonzero(~np.isnan(block))
    y, k = block[peptide, sample], len(block)
    x = np.hstack([np.eye(k)[peptide], np.eye(block.shape[1])[sample]])
    free = (np.bincount(peptide)[peptide] > 1) & (np.bincount(sample)[sample] > 1)
    root = np.ones(len(y))
    for _ in range(6):
        effects = np.linalg.lstsq(x * root[:, None], y * root, rcond=1e-9)[0]
        sizes = np.abs(y - x @ effects)
        limit = 1.345 * np.sort(sizes[free])[free.sum() // 2] / 0.6745
        root = np.sqrt(limit / np.maximum(sizes, limit))
    return np.where(np.isnan(block).all(axis=0), np.nan, effects[k:] + effects[:k].mean())


def test_profiles_are_those_of_a_regression_for_each_protein():
    rng, sizes = np.random.default_rng(0), np.array([3, 0, 12, 3, 2, 1, 30])
    values = rng.normal(20, 2, (51, 1)) + rng.standard_t(3, (51, 8))
    values[rng.random(values.shape) < 0.15] = np.nan
    rows = rng.permutation(51)
    found = profiles_of(values, rows, sizes).values
    for profile, own in zip(found, np.split(rows, np.cumsum(sizes)[:-1]), strict=True):
        if len(own) > 1:
            assert_allclose(profile, literal_profile(values[own]), atol=1e-5)
    assert np.isnan(found[1]).all()
    assert_allclose(found[5], values[rows[20]])


def test_neither_gaps_nor_an_outlier_bend_a_profile():
    rng, profile = np.random.default_rng(0), np.repeat([0.0, 2.0], 4)
    values = np.arange(18.0, 24)[:, None] + profile + rng.normal(0, 0.05, (6, 8))
    values[:3, :4], values[5, 7] = np.nan, 30
    found = profiles_of(values, np.arange(6), np.array([6])).values[0]
    assert_allclose(found, 20.5 + profile, atol=0.12)


def test_peptides_that_share_no_sample_are_not_compared():
    values = np.array([[20, 20.1, 19.9, np.nan, np.nan], [np.nan, np.nan, np.nan, 25, 25.1]])
    found = profiles_of(values, np.arange(2), np.array([2]))
    assert_allclose(found.values[0], values[0], atol=1e-6)
    assert found.unlinked == 2


@pytest.fixture(scope="module")
def peptides():
    """Four peptides for each of 60 proteins, of which the first 6 are higher in A."""
    rng, protein = np.random.default_rng(1), np.arange(240) // 4
    values = rng.normal(20, 2, (240, 1)) + rng.normal(0, 0.3, (240, 8))
    values += np.outer(protein < 6, SHEET["group"] == "A")
    values[rng.random(values.shape) < 0.1] = np.nan
    table = pd.DataFrame(values, pd.Index([f"PEP{at}K" for at in range(240)], name="peptide"))
    return table.set_axis(SHEET.index, axis=1).assign(
        protein=[f"P{at:05}" for at in protein],
        gene=[f"G{at}" for at in protein],
        charge=[2, 3] * 120,
    )


def analysed(table, **options):
    return depmt.analyze(table, SHEET, group="group", contrast=("A", "B"), method="bh", **options)


def test_proteins_keep_their_annotations_and_their_number_of_peptides(peptides):
    table = analysed(peptides, summarize_by="protein").table
    assert table["rejected"][:6].all()
    assert_allclose(table["effect"], np.arange(60) < 6, atol=0.45)
    assert table.iloc[7][["gene", "n_peptides"]].tolist() == ["G7", 4]
    assert "charge" not in table
    shuffled = analysed(peptides.sample(frac=1, random_state=0), summarize_by="Protein").table
    assert_frame_equal(shuffled.loc[table.index], table, atol=1e-6)
    levels = depmt.screen(peptides, SHEET, group="group", method="bh", summarize_by="protein")
    assert_allclose(levels["A"].table["effect"], table["effect"], atol=1e-9)


def test_the_prior_variance_follows_the_number_of_peptides(peptides, run_r):
    rng = np.random.default_rng(0)
    fit = depmt.fit(
        peptides[rng.random(240) < 0.6], SHEET, group="group", contrast=("A", "B"),
        summarize_by="protein",
    )  # fmt: skip
    study = fit._fitted.study
    code = (
        "fit <- lmFit(y, cbind(1, sheet$group == 'A')); fit$Amean <- log(n$n); "
        "out <- eBayes(fit, trend = TRUE)$t[, 2, drop = FALSE]"
    )
    frames = {"y": pd.DataFrame(study.values), "n": pd.DataFrame({"n": study.peptides})}
    assert_allclose(fit.table["t"], run_r(code, sheet=SHEET, **frames).iloc[:, 0], rtol=1e-5)


def test_shared_peptides_and_those_with_no_protein(peptides):
    table = peptides.copy()
    table.iloc[[0, 4, 8], 8] = "P00000;P00001", "P00001; P00000", None
    result = analysed(table, summarize_by="protein")
    assert result.table["n_peptides"][:4].to_dict() == {
        "P00000;P00001": 2,
        **dict.fromkeys(["P00000", "P00001", "P00002"], 3),
    }
    assert "2 rows name several" in " ".join(result.notes)
    assert "Left out 1 of 240 rows that have no name in 'protein'." in result.notes
    table.iloc[20:, 8] = ""
    with pytest.warns(UserWarning, match="Left out 221 of 240 rows"):
        analysed(table, summarize_by="protein")


def test_rows_that_are_set_aside_stay_so(peptides):
    aside = pd.Series(["decoy"] * 5 + [""] * 235, peptides.index)
    data = depmt.Dataset(peptides.iloc[:, :8], peptides.iloc[:, 8:], set_aside=aside)
    table = analysed(data, summarize_by="protein").table
    assert table[["status", "n_peptides"]][:2].values.tolist() == [["decoy", 0], ["tested", 3]]


def test_a_precursor_counts_for_each_of_its_sites(peptides):
    forms = ["[{}:S5]", "[{}:C3,S5]", "[{}:S5,T9]", "[{}:C3]"] * 60
    spelt = [form.format(name) for form, name in zip(forms, peptides["protein"], strict=True)]
    result = analysed(peptides.assign(**{"Protein.Sites": spelt}), summarize_by="site")
    assert result.table["n_peptides"][:3].to_dict() == {
        "P00000_S5": 3,
        "P00000_T9": 1,
        "P00001_S5": 3,
    }
    assert "Left out 60 of 240 rows that have no site." in result.notes
    # A column named site may hold only the residue.
    assert len(analysed(peptides.assign(site="S5"), summarize_by="site").table) == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"summarize_by": "proteins"}, "Did you mean 'protein'"),
        ({"summarize_by": "empty"}, "None of the 240 rows has a name in 'empty'"),
        ({"summarize_by": "site"}, "None of the 240 rows names a site"),
        ({"summarize_by": "peptide"}, "nothing to summarise"),
    ],
)
def test_what_cannot_be_summarised(peptides, options, message):
    with pytest.raises(depmt.InputError, match=message):
        analysed(peptides.assign(empty=None), **options)


def test_repeated_proteins_as_ids_point_to_it(peptides):
    with pytest.warns(UserWarning, match="240 rows have only 60 ids.*summarize_by='protein'"):
        analysed(peptides, id_column="protein")
    assert len(analysed(peptides, id_column="protein", summarize_by="protein").table) == 60


def test_the_spiked_proteins_of_lfqbench(real_data):
    """Real data. Median polish with limma finds 432 true proteins."""
    table, about, sheet = (
        pd.read_csv(real_data / f"spike_lfqbench{end}", sep="\t", index_col=0)
        for end in (".tsv.gz", "_features.tsv", "_samples.tsv")
    )
    options = {"group": "mix", "contrast": ("A", "B"), "normalize": "none", "method": "bh"}
    found = depmt.analyze(table.join(about), sheet, summarize_by="protein", **options).table
    found = found[found["rejected"]]
    true = np.sign(found["effect"]) == np.sign(found["true_log2fc_A_v_B"])
    assert true.sum() >= 432
    assert true.mean() >= 0.9
