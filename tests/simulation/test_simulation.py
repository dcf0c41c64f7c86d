"""The spike-in signals, the error measures and the papers' scenarios."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import depmt
from depmt.simulation.measures import false_discovery_proportion, power, score
from depmt.simulation.simulate import SCENARIOS
from depmt.simulation.spike_in import Pool, block_signal, random_signal, strongest_effects


def test_measures():
    rejected, changed = np.array([[1, 1, 1, 0, 0], [1, 1, 0, 1, 1]], dtype=bool)
    assert false_discovery_proportion(rejected, changed) == pytest.approx(1 / 3)
    assert power(rejected, changed) == 0.5
    assert false_discovery_proportion(rejected & False, changed) == 0
    assert np.isnan(power(rejected, changed & False))
    expected = {"fdr": 1 / 3, "fnr": 1, "power": 0.5, "misclassification": 0.6, "rejections": 3}
    assert score(rejected, changed) == pytest.approx(expected)


def test_standard_errors():
    values = np.random.default_rng(0).normal(size=(5, 50))
    spread = values.std(axis=1, ddof=1)
    assert_allclose(Pool(values, True).standard_error(np.ones(9)), spread / 3)
    two_groups = Pool(values, False).standard_error(np.repeat([1.0, 0.0], [4, 12]))
    assert_allclose(two_groups, spread * np.sqrt(1 / 4 + 1 / 12))


def test_null_experiment_flips_whole_pairs():
    drawn = Pool(np.ones((3, 40)), True).null_experiment(30, np.random.default_rng(0))
    assert set(drawn.sum(axis=0)) == {-3, 3}


def test_signals():
    rng = np.random.default_rng(0)
    signal = random_signal(1000, 0.1, rng)
    assert np.count_nonzero(signal) == 100
    assert set(signal) == {-3, 0, 3}

    blocks = np.repeat(rng.normal(size=(10, 60)), 20, axis=0) + 0.1 * rng.normal(size=(200, 60))
    modules = Pool(blocks, False).module_signal(0.3, 20, rng).reshape(10, 20)
    assert (np.ptp(modules, axis=1) == 0).all()
    assert np.count_nonzero(modules) == 60

    whole = block_signal(np.arange(200) // 20, 0.3, rng).reshape(10, 20)
    assert (np.ptp(whole, axis=1) == 0).all()
    assert np.count_nonzero(whole) == 60

    kept = strongest_effects(np.arange(1.0, 5), np.array([-9, np.nan, 3, 1]), 0.5)
    assert kept.tolist() == [1, 0, 3, 0]


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_scenario_runs_every_method_it_offers(name):
    scenario = SCENARIOS[name]
    methods = scenario.methods + scenario.others
    size = 40 if name.startswith("dbh") else 240
    table = depmt.simulate(name, methods=methods, replicates=3, jobs=1, features=size)
    assert table["method"].tolist() == list(methods)
    assert table[["fdr", "fnr", "power", "misclassification"]].stack().between(0, 1).all()
    assert table["rejections"].max() > 0


def test_results_depend_on_the_seed_and_not_on_the_workers():
    one, two, other = (
        depmt.simulate("bsd-blocks", replicates=6, jobs=jobs, seed=seed)
        for jobs, seed in [(1, 0), (2, 0), (1, 1)]
    )
    assert_frame_equal(one, two)
    assert not one["rejections"].equals(other["rejections"])


def test_means_and_standard_errors_match_theory():
    """Under independence BH's FDR is alpha times the null share; with no change, it is a coin."""
    options = {"methods": "bh", "alpha": 0.3, "replicates": 1000, "jobs": 1, "rho": 0}
    row = depmt.simulate("mrd-toeplitz", share=0.4, **options).iloc[0]
    assert abs(row["fdr"] - 0.18) < 4 * row["fdr_se"]
    row = depmt.simulate("mrd-toeplitz", share=0, **options).iloc[0]
    assert row["fdr_se"] == pytest.approx(stats.bernoulli(0.3).std() / np.sqrt(1000), rel=0.05)
    assert np.isnan(row["power"])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mrd-toplitz", {}, "Did you mean 'mrd-toeplitz'"),
        ("mrd-toeplitz", {"rho": 1}, "between -1 and 1"),
        ("mrd-toeplitz", {"theta": 1}, "Unknown parameter"),
        ("mrd-toeplitz", {"share": 2}, "between 0 and 1"),
        ("mrd-toeplitz", {"features": 10**6}, "features must be between"),
        ("mrd-toeplitz", {"methods": "decorrelated-bh"}, "Unknown method"),
        ("mrd-toeplitz", {"replicates": 1}, "at least 2"),
        ("blocks-linear", {"blocks": 20, "theta": 0.95}, "not positive definite"),
    ],
)
def test_bad_simulations(name, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.simulate(name, **options)
