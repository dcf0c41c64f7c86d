"""The spike-in signals and the error measures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from depmt.simulation.measures import false_discovery_proportion, power
from depmt.simulation.spike_in import Pool, random_signal, strongest_effects


def test_measures():
    rejected, changed = np.array([[1, 1, 1, 0, 0], [1, 1, 0, 1, 1]], dtype=bool)
    assert false_discovery_proportion(rejected, changed) == pytest.approx(1 / 3)
    assert power(rejected, changed) == 0.5
    assert false_discovery_proportion(rejected & False, changed) == 0
    assert np.isnan(power(rejected, changed & False))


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

    kept = strongest_effects(np.arange(1.0, 5), np.array([-9, np.nan, 3, 1]), 0.5)
    assert kept.tolist() == [1, 0, 3, 0]
