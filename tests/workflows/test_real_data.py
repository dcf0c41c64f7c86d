"""Whole analyses of real data, and short spike-in tests. The long ones are in benchmarks/."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, demo_study, group_residuals
from scipy import stats

import depmt
from depmt.simulation.measures import false_discovery_proportion, power
from depmt.simulation.spike_in import Pool, random_signal, strongest_effects


def analyze(folder, name, **options):
    files = folder / f"{name}.tsv.gz", folder / f"{name}_samples.tsv"
    return depmt.analyze(*files, group="group", **options)


@pytest.mark.parametrize("name", ["colon_paired_phospho", "liver_paired_mrna"])
def test_tumour_against_normal_keeps_the_marginal_list(real_data, name):
    result = analyze(real_data, name, contrast=("tumour", "normal"), pair="pair")
    assert result.method == "bh-adaptive"
    assert result.details["readings"]["widespread"] == result.rejected.sum()
    assert result.rejected.mean() > 0.3


def test_close_to_bh_where_there_is_little_correlation(real_data):
    result = analyze(real_data, "singh2002_prostate", contrast=("cancer", "healthy"), alpha=0.1)
    bh = result.table["bh_adjusted"].to_numpy() <= 0.1
    assert np.sum(result.rejected & bh) > 0.8 * max(bh.sum(), result.rejected.sum())


def test_demo_keeps_bh_discoveries_and_adds_more():
    result = analyze(DATA, "all_bcr_abl", contrast=("BCR/ABL", "NEG"))
    bh = result.table["bh_adjusted"].to_numpy() <= 0.05
    assert result.method == "mrd-gbs"
    assert result.rejected[bh].mean() > 0.9
    assert result.rejected.sum() > 1.2 * bh.sum()


@pytest.fixture(scope="module")
def leukaemia():
    """The demo's residuals as a pool, and its real contrast."""
    table, sheet = demo_study()
    table = table.iloc[::3]
    residuals = group_residuals(table, sheet)
    real = depmt.fit(table, sheet, group="group", contrast=("BCR/ABL", "NEG")).table
    return Pool(residuals.to_numpy(), paired=False), real


def spiked_fit(pool, effect, rng, tested):
    values = pool.null_experiment(len(tested), rng) + np.outer(effect, tested)
    return depmt.fit(values, pd.DataFrame({"g": tested}), group="g", contrast=(1, 0))


def test_spike_in_holds_where_a_correlation_taken_as_known_fails(leukaemia):
    pool, _ = leukaemia
    rng, tested, runs = np.random.default_rng(0), np.repeat([1.0, 0.0], 20), []
    for seed in range(30):
        effect = random_signal(len(pool.values), 0.02, rng) * pool.standard_error(tested)
        fit = spiked_fit(pool, effect, rng, tested)
        naive = depmt.mrd(fit.table["t"], depmt.estimate_factors(fit), alpha=0.1)
        results = [depmt.discover(fit, name, alpha=0.1, seed=seed) for name in ("auto", "bh")]
        found = [result.rejected for result in (*results, naive)]
        runs.append(
            [[f(r, effect != 0) for r in found] for f in (false_discovery_proportion, power)]
        )
    (fdr, _, naive_fdr), (ours, bh, _) = np.mean(runs, axis=0)
    assert fdr < 0.1 + 2 * stats.sem(runs)[0, 0]
    assert naive_fdr > 0.3
    assert ours > 2 * bh


def test_auto_keeps_up_with_bh_when_the_factors_absorb_real_effects(leukaemia):
    pool, real = leukaemia
    effect = 1.5 * strongest_effects(real["effect"].to_numpy(), real["t"].to_numpy(), 0.5)
    rng = np.random.default_rng(1)
    for seed in range(10):
        fit = spiked_fit(pool, effect, rng, np.repeat([1.0, 0.0], 20))
        result = depmt.discover(fit, alpha=0.1, seed=seed)
        assert result.rejected.sum() >= np.sum(result.table["bh_adjusted"] <= 0.1)


def test_the_benchmark_runs(real_data, rscript):
    options = "--data ALL liver --n 12 --signals module-10 real-20 --replicates 3 --jobs 1"
    script = ROOT / "benchmarks" / "spike_in.py"
    done = subprocess.run(
        [sys.executable, script, *options.split()], capture_output=True, text=True
    )
    assert done.stderr == ""
    assert done.stdout.count(" | 12 | ") == 4


def test_block_workflow_on_colon_sites_grouped_by_protein(real_data):
    table = depmt.read(real_data / "colon_paired_phospho.tsv.gz").values
    sheet = real_data / "colon_paired_phospho_samples.tsv"
    fit = depmt.fit(table, sheet, group="group", contrast=("tumour", "normal"), pair="pair")
    proteins = table.index.str.extract(r"__(.*):")[0].to_numpy()
    with pytest.warns(UserWarning, match="between blocks is far above chance"):
        model = depmt.estimate_theta(fit, proteins, "equicorrelated")
    assert model.theta == pytest.approx(model.details["within"], abs=1e-6)
    assert model.theta > model.details["between"]
    result = depmt.discover(fit, "decorrelated-bh-ks", correlation=model)
    assert result.details["blocks"]["discoveries"].sum() == result.rejected.sum() > 1000
    assert depmt.discover(fit, correlation=model).method.startswith("bh")
