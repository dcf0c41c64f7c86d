"""Small studies with a reference, on simulated cohorts."""

import re
import shlex
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, blocks
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import depmt
from depmt.inference.references.analysis import Referenced
from depmt.methods import longer_list
from depmt.model.fit import check_fit
from depmt.results.measurements import measurements_of
from depmt.workflows.given.reference import matched_reference

M, FACTORS = 1000, 5
IDS = [f"ENSG{number:011d}" for number in range(M)]


@cache
def tissue(seed=0):
    """Return the means, loadings and unique standard deviations of a tissue's features."""
    rng = np.random.default_rng([1, seed])
    spread = 0.2 * np.exp(rng.normal(0, 0.4, (M, 1)))
    return rng.normal(8, 1.5, (M, 1)), rng.normal(0, 0.6, (M, FACTORS)) * spread, spread


def draw(n, seed, prefix="s", kind=0, missing=0.0):
    rng, (means, loadings, spread) = np.random.default_rng([2, seed]), tissue(kind)
    values = means + loadings @ rng.normal(size=(FACTORS, n)) + spread * rng.normal(size=(M, n))
    values[rng.random((M, n)) < missing] = np.nan
    return pd.DataFrame(values, IDS, [f"{prefix}{at}" for at in range(n)])


def spikes(count, n=3):
    """Shift the first features by three standard errors."""
    _, loadings, spread = tissue()
    error = np.sqrt((np.sum(loadings**2, axis=1) + spread[:, 0] ** 2) * 2 / n)
    return 3 * error * np.resize([1, -1], M) * (np.arange(M) < count)


def fit_of(table, effect=0.0, n=3, **options):
    tested = np.arange(table.shape[1]) < n
    sheet = pd.DataFrame({"group": np.where(tested, "a", "b")}, table.columns)
    table = table + np.outer(effect * np.ones(len(table)), tested)
    return depmt.fit(table, sheet, group="group", contrast=("a", "b"), **{"scale": "log"} | options)


COHORT = draw(50, 999, "r")


@pytest.fixture(scope="module")
def reference():
    return depmt.learn_reference(COHORT)


def rates(results, changed):
    found = np.array([result.rejected for result in results])
    false = (found & ~changed).sum(axis=1) / np.maximum(found.sum(axis=1), 1)
    return false.mean(), found[:, changed].mean()


def test_the_reference_is_the_principal_components_of_what_the_covariates_leave():
    sheet = pd.DataFrame({"site": np.resize(["x", "y"], 50)}, COHORT.columns)
    shifted = COHORT + np.outer(np.linspace(-3, 3, M), sheet["site"] == "x")
    found = depmt.learn_reference(shifted, sheet, "site")
    residuals = (COHORT - COHORT.T.groupby(sheet["site"]).transform("mean").T).to_numpy()
    variance = np.sum(residuals**2, axis=1) / 48
    left, values, _ = np.linalg.svd(residuals / np.sqrt(variance)[:, None], full_matrices=False)
    loadings = left[:, :24] * values[:24] * np.sqrt(variance / 48)[:, None]
    assert_allclose(found.table["variance"], variance)
    assert_allclose(np.abs(found.loadings), np.abs(loadings), atol=1e-6)


def test_the_adjustment_is_a_bisquare_regression_on_the_loadings(reference):
    fitted = check_fit(fit_of(draw(6, 0), spikes(50)))
    run = Referenced(fitted.model, matched_reference(fitted, reference), np.arange(M), k=0)
    scores, loadings = run.adjusted(fitted.model.coefficient).estimates, reference.loadings
    removed = fitted.model.coefficient - scores.shift
    assert_allclose(
        loadings @ np.linalg.lstsq(loadings, removed, rcond=None)[0], removed, atol=1e-9
    )
    weights = np.maximum(1 - (scores.z / 3.5) ** 2, 0) ** 2 * (scores.z / scores.shift) ** 2
    weighted = loadings.T * weights
    again = loadings @ np.linalg.solve(weighted @ loadings, weighted @ fitted.model.coefficient)
    assert np.corrcoef(again, removed)[0, 1] > 0.999
    assert 0.9 < scores.z[50:].std() < 1.1


@pytest.mark.parametrize("missing", [0.0, 0.1])
def test_three_against_three_gains_power_and_holds_the_rate(missing):
    learnt = depmt.learn_reference(draw(50, 999, missing=missing))
    fits = [fit_of(draw(6, seed, missing=missing), spikes(50)) for seed in range(20)]
    changed = np.arange(M) < 50
    fdr, power = rates([depmt.discover(fit, alpha=0.1, reference=learnt) for fit in fits], changed)
    assert fdr < 0.12
    assert power > 2 * rates([depmt.discover(fit, "bh", alpha=0.1) for fit in fits], changed)[1]


@pytest.mark.filterwarnings("ignore:The groups differ in variance")
def test_a_noisier_small_group_does_not_break_the_rate(reference):
    means = tissue()[0]
    tables = [(draw(12, seed) - means) * np.repeat([2, 1], [3, 9]) + means for seed in range(20)]
    fits, changed = [fit_of(table, 2 * spikes(50)) for table in tables], np.arange(M) < 50
    assert rates([depmt.discover(fit, "bh", alpha=0.1) for fit in fits], changed)[0] > 0.3
    found = [depmt.discover(fit, alpha=0.1, reference=reference) for fit in fits]
    fdr, power = rates(found, changed)
    assert fdr < 0.12
    assert power > 0.4


def test_effects_along_the_factors_get_the_variances_alone(reference):
    effect = 6 * tissue()[1][:, 0] * (np.arange(M) < M // 2)
    found = [
        depmt.discover(fit_of(draw(6, seed), effect), alpha=0.1, reference=reference)
        for seed in range(10)
    ]
    assert sum(result.method == "bh-reference" for result in found) >= 8
    assert any("readings" in result.details for result in found)
    assert rates(found, effect != 0)[0] < 0.12


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_a_clear_change_survives_a_cohort_that_mixes_both_classes(alternative):
    marker = -4.0 * (np.arange(M) < 3)
    cohort = COHORT + np.outer(marker, np.arange(50) % 2)
    learnt, false = depmt.learn_reference(cohort), []
    for seed in range(9):
        fit = fit_of(draw(8, seed), marker, n=4)
        result = depmt.discover(fit, reference=learnt, alternative=alternative)
        assert result.details["reference"]["used"] != "nothing"
        assert result.rejected[:3].all()
        false.append(result.rejected[3:].sum())
    assert np.median(false) == 0


@pytest.mark.parametrize("along", [0, 12])
def test_given_weights_divide_the_p_values_in_either_list(reference, along):
    fit = fit_of(draw(6, 2), along * tissue()[1][:, 0] if along else spikes(50))
    weights = np.resize([1.5, 0.5], M)
    result = depmt.discover(fit, reference=reference, weights=weights)
    assert result.method == ("bh-reference" if along else "mrd-gbs")
    assert_allclose(result.table["weight"], weights)
    p = 2 * norm.sf(np.abs(result.table["statistic"]))
    expected = depmt.adjust(np.minimum(p / weights, 1), "bh" if along else "gbs")
    if along:
        lowered = expected * result.details["null_share"]
        expected = np.maximum(lowered, np.clip(p, expected.min(), expected))
    else:
        expected = np.maximum(expected / 0.7, p)
    assert_allclose(result.table["q_value"][result.rejected], expected[result.rejected], rtol=1e-6)


@pytest.mark.parametrize("method", ["dab-pfa", "pfa"])
def test_pfa_takes_weights_with_a_reference(reference, method):
    weights = np.resize([2.0, 0.0], M)
    fit = fit_of(draw(6, 1), 2 * np.abs(spikes(50)))
    result = depmt.discover(
        fit, method, alternative="greater", reference=reference, weights=weights
    )
    assert result.details["reference"]["used"] != "nothing"
    assert_array_equal(result.rejected[:50], weights[:50] > 0)


def test_a_dense_signal_lowers_pi0(reference):
    sizes = 3 * tissue()[2][:, 0] * np.random.default_rng(0).normal(size=M)
    effect = (20 * tissue()[1][:, 0] + sizes) * (np.arange(M) < 0.6 * M)
    dense = depmt.discover(fit_of(draw(6, 2), effect), reference=reference)
    assert 0.4 <= dense.details["null_share"] < 0.8
    plain = depmt.adjust(2 * norm.sf(np.abs(dense.table["statistic"]))) <= 0.05
    assert dense.rejected[plain].all()
    assert dense.rejected.sum() > plain.sum()


def test_a_larger_study_adds_the_factors_that_the_reference_lacks(reference):
    rng = np.random.default_rng(0)
    table = draw(24, 0) + 2 * tissue()[2] * np.outer(rng.normal(size=M), rng.normal(size=24))
    fit = fit_of(table, spikes(50, 12), n=12)
    own, none = (depmt.discover(fit, alpha=0.1, reference=reference, k=k) for k in (None, 0))
    assert own.details["reference"]["own_factors"] >= 1
    assert own.rejected[:50].sum() > 30 > none.rejected[:50].sum()


def test_a_reference_its_file_and_its_table_give_one_result(reference, tmp_path):
    fit = fit_of(draw(6, 1), spikes(50))
    depmt.write(reference, tmp_path / "cohort.npz")
    COHORT.to_csv(tmp_path / "cohort.tsv", sep="\t")
    expected = depmt.discover(fit, reference=reference)
    assert expected.details["reference"]["fit"] == "good"
    assert "It is a good fit" in " ".join(expected.summary().split())
    assert len(re.findall(r"BH\)? finds", expected.summary())) == 1
    assert not expected.warnings
    for given in (tmp_path / "cohort.npz", COHORT, tmp_path / "cohort.tsv"):
        result = depmt.discover(fit, reference=given)
        assert_allclose(result.table["q_value"], expected.table["q_value"], rtol=1e-4)
    with pytest.raises(depmt.InputError, match="is an input"):
        depmt.write(result, tmp_path / "cohort.tsv")


def test_order_versions_and_columns_do_not_change_the_match(reference):
    table = draw(6, 1) + np.outer(spikes(50), np.arange(6) < 3)
    expected = depmt.discover(fit_of(table), reference=reference).table["statistic"]
    versioned = table.set_axis([f"{name}.7" for name in IDS]).iloc[::-1]
    found = depmt.discover(fit_of(versioned), reference=reference).table["statistic"]
    assert_allclose(found[::-1], expected, atol=1e-6)
    renamed = COHORT.assign(gene=IDS).set_axis([f"probe{at}" for at in range(M)])
    result = depmt.discover(fit_of(table), reference=renamed)
    assert_allclose(result.table["statistic"], expected, atol=1e-6)
    assert result.details["reference"]["matched_by"].endswith("reference's column 'gene'")


@pytest.mark.parametrize("lacking", [30, 600])
def test_unmatched_features_are_tested_without_it(lacking):
    learnt = depmt.learn_reference(COHORT.iloc[lacking:])
    fits = [fit_of(draw(6, seed), 3 * spikes(20)) for seed in range(8)]
    found = [depmt.discover(fit, reference=learnt) for fit in fits]
    assert_array_equal(found[0].table["in_reference"], np.arange(M) >= lacking)
    assert found[0].details["reference"]["matched"] == M - lacking
    fdr, power = rates(found, np.arange(M) < 20)
    bh_fdr, bh_power = rates([depmt.discover(fit, "bh") for fit in fits], np.arange(M) < 20)
    assert fdr < bh_fdr + 0.03
    assert power > bh_power - 0.02


@pytest.mark.parametrize("cohort", [COHORT.iloc[::-1].set_axis(IDS), draw(50, 5, kind=1)])
def test_a_shuffled_reference_or_another_tissue_is_a_poor_fit(cohort):
    fit = fit_of(draw(6, 1), spikes(200))
    result = depmt.discover(fit, reference=cohort)
    assert "poor fit" in result.details["reference"]["text"]
    assert_array_equal(result.table["q_value"], depmt.discover(fit).table["q_value"])


def test_the_studys_own_samples_are_left_out_of_a_table():
    table = draw(6, 1)
    both = pd.concat([COHORT, table.add_prefix("copy_").round(2) + 0.3], axis=1)
    result = depmt.discover(fit_of(table), reference=both)
    assert any("6 of this study's own samples" in note for note in result.notes)
    expected = depmt.discover(fit_of(table), reference=COHORT)
    assert_allclose(result.table["statistic"], expected.table["statistic"], atol=1e-5)


def test_a_reference_learnt_from_the_studys_samples_is_not_used(reference):
    table = pd.concat([draw(5, 1), COHORT["r7"].rename("other") + 0.05], axis=1)
    with pytest.warns(UserWarning, match=r"1 of this study's own samples \('other'\)"):
        result = depmt.discover(fit_of(table), reference=reference)
    assert result.details["reference"]["used"] == "nothing"
    # A shift of each feature, as a batch correction makes, hides the samples from the digests.
    corrected = COHORT.iloc[:, :8] + np.random.default_rng(0).normal(size=(M, 1))
    with pytest.warns(UserWarning, match="fits better than new samples can"):
        depmt.discover(fit_of(corrected, n=4), reference=reference)


def test_counts():
    rng, shift = np.random.default_rng(0), np.outer(spikes(50), np.arange(6) < 3)
    cohort, *tables = (
        pd.DataFrame(rng.poisson(2**logs), IDS, logs.columns)
        for logs in (COHORT, *(draw(6, seed) + shift for seed in range(10)))
    )
    learnt, changed = depmt.learn_reference(cohort, scale="counts"), np.arange(M) < 50
    fits = [fit_of(table, scale="counts") for table in tables]
    fdr, power = rates([depmt.discover(fit, alpha=0.1, reference=learnt) for fit in fits], changed)
    assert fdr < 0.12
    assert power > 1.5 * rates([depmt.discover(fit, "bh", alpha=0.1) for fit in fits], changed)[1]
    assert any("another scale" in note for note in depmt.discover(fits[0], reference=COHORT).notes)


def test_a_least_effect_is_tested_as_treat_does(reference):
    """Effects at the edge are false discoveries, and those well beyond it are true."""
    least, at = 0.3, np.arange(M)
    effect = np.resize([1, -1], M) * least * (at < 150) + spikes(50) * 1.2
    fits = [fit_of(draw(6, seed), effect, min_effect=least) for seed in range(10)]
    found = [depmt.discover(fit, alpha=0.1, reference=reference) for fit in fits]
    fdr, power = rates(found, at < 50)
    assert fdr < 0.12
    assert power > rates([depmt.discover(fit, "bh", alpha=0.1) for fit in fits], at < 50)[1] + 0.1
    against_zero = depmt.discover(fit_of(draw(6, 0), effect), alpha=0.1, reference=reference)
    assert rates([against_zero], at < 50)[0] > 0.3


@pytest.mark.parametrize(("n", "lacking"), [(3, 0), (3, 30), (20, 0), (6, 600)])
def test_the_adjusted_values_have_the_adjusted_effects(n, lacking, monkeypatch):
    monkeypatch.setattr(longer_list, "LEAD", -M)  # the adjusted list, however short
    fit = fit_of(draw(2 * n, 1), spikes(50, n)[::-1], n)
    result = depmt.discover(fit, reference=COHORT.iloc[lacking:])
    values = measurements_of(result).adjusted(np.arange(M))
    difference = values[:, :n].mean(axis=1) - values[:, n:].mean(axis=1)
    assert_allclose(difference, result.table["adjusted_effect"], atol=1e-9)
    assert values[lacking:, :n].var(axis=1).mean() < 0.7 * draw(2 * n, 1).var(axis=1).mean()


def test_replicates_are_tested_as_their_means(reference):
    table = draw(8, 1) + np.outer(spikes(50, 4), np.arange(8) < 4)
    noise = np.random.default_rng(0).normal(0, 0.03, table.shape)
    runs = pd.concat([table + noise, (table - noise).add_suffix("b")], axis=1)
    sheet = pd.DataFrame({"group": list("aaaabbbb") * 2, "id": [*table] * 2}, runs.columns)
    options = {"group": "group", "contrast": ("a", "b"), "scale": "log", "reference": reference}
    found = depmt.analyze(runs, sheet, subject="id", **options).table
    assert_allclose(found["q_value"], depmt.analyze(table, sheet[:8], **options).table["q_value"])


def test_pairs_gain_too(reference):
    sheet = pd.DataFrame({"group": list("aaaabbbb"), "id": list("wxyzwxyz")}, draw(8, 0).columns)
    shift = np.outer(spikes(50, 4), np.arange(8) < 4)
    shift += np.tile(np.random.default_rng(0).normal(size=(M, 4)), 2)
    options = {"group": "group", "contrast": ("a", "b"), "scale": "log", "pair": "id"}
    fits = [depmt.fit(draw(8, seed) + shift, sheet, **options) for seed in range(8)]
    changed = np.arange(M) < 50
    fdr, power = rates(
        [depmt.discover(fit, alpha=0.1, reference=reference) for fit in fits], changed
    )
    assert fdr < 0.12
    assert power > 2 * rates([depmt.discover(fit, "bh", alpha=0.1) for fit in fits], changed)[1]


def test_screen_and_compare_take_one(reference):
    table = draw(9, 2) + np.outer(np.abs(spikes(50)), np.arange(9) < 3)
    sheet = pd.DataFrame({"group": np.repeat(list("abc"), 3)}, table.columns)
    given = {"group": "group", "reference": reference, "scale": "log"}
    screened = depmt.screen(table, sheet, method="dab-pfa", **given)["a"]
    compared = next(iter(depmt.compare(table, sheet, contrasts=[("a", "b")], **given).values()))
    assert screened.method == "dab-pfa"
    for result in (screened, compared):
        assert result.details["reference"]["used"] == "factors and variances"
        assert result.rejected[:50].sum() > 25
        assert result.rejected[50:].sum() < 8


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [("bh", {}, "cannot take one"), ("auto", {"moderate": False}, "moderat")],
)
def test_what_cannot_use_a_reference_says_so(reference, method, options, cause):
    with pytest.warns(UserWarning, match=f"reference was not used.*{cause}"):
        depmt.discover(fit_of(draw(6, 1), **options), method, reference=reference)


@pytest.mark.parametrize(
    ("cohort", "message"),
    [
        (COHORT.add_prefix("x", axis=0), "matches none of the 1,000.*ids such as"),
        (COHORT.set_axis([*IDS[:40], *map(str, range(M - 40))]), "matches 40 of"),
        (COHORT.iloc[:, :6], "Too few samples for a reference: it has 6"),
        (COHORT.iloc[:50], "Too few features"),
        ("nowhere.npz", "Cannot read the reference"),
        (3, "Cannot make a reference"),
    ],
)
def test_bad_references(cohort, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_of(draw(6, 1)), reference=cohort)


def test_a_reference_that_was_not_logged():
    unlogged = depmt.learn_reference(2**COHORT, scale="log")
    with pytest.raises(depmt.InputError, match="another scale"):
        depmt.discover(fit_of(draw(6, 1)), reference=unlogged)


def test_a_column_that_is_no_sample_is_left_out():
    found = depmt.learn_reference(COHORT.assign(score=np.random.default_rng(0).normal(8, 2, M)))
    assert found.details["samples"] == 50
    assert any("'score'" in note for note in found.notes)


def test_the_audit_of_three_against_three_needs_the_table(reference):
    options = {"alpha": 0.2, "signals": "random-10", "replicates": 20, "jobs": 1}
    found = depmt.audit(fit_of(draw(6, 1)), reference=COHORT, **options)
    power = found.table.set_index("method")["power"]
    assert found.verdicts["auto"] == "holds"
    assert power["auto"] > power["bh"] + 0.2
    found = depmt.audit(fit_of(draw(6, 1)), reference=reference, **options | {"replicates": 2})
    assert found.verdicts["auto"] == "too few samples to tell"
    assert any("give the reference's table" in note for note in found.notes)


def test_the_tutorials_commands(command, tmp_path, monkeypatch):
    page, names = ROOT / "docs" / "tutorial-reference.md", {}
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    exec(blocks(page, "python")[0], names)
    monkeypatch.chdir(names["folder"])
    lines = "".join(blocks(page, "bash")).replace("\\\n", "").splitlines()
    assert len(lines) == 3
    for line in lines:
        status, _, errors = command(shlex.join(shlex.split(line)[1:]))
        assert status == 0, errors
