"""The post hoc envelope against its definition."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from depmt.procedures import post_hoc
from depmt.procedures.post_hoc import Envelope, calibrated_envelope


def literal_thresholds(null_p, alpha):
    """Every rank, one draw at a time. Row 0 holds the real p-values."""
    count, m = null_p.shape
    kept, steps = np.ones(m, dtype=bool), 0
    while True:
        k, ordered = np.arange(1, kept.sum() + 1), np.sort(null_p[:, kept])
        line = k * sorted(min(row / k) for row in ordered)[int(alpha * count)]
        shape = np.maximum(line, np.sort(ordered, axis=0)[int(0.4 * alpha * count)])
        thresholds = shape * sorted(min(row / shape) for row in ordered)[int(alpha * count)] * 0.999
        left = null_p[0] >= thresholds[0]
        if np.sum(~left) <= 1.1 * np.sum(~kept):
            return thresholds, steps
        kept, steps = left, steps + 1


def null_squares(rng, count, m, shared):
    z = rng.normal(size=(count, m)) + shared * rng.normal(size=(count, 1)) * rng.normal(size=m)
    return z**2 / (1 + shared**2)


@pytest.mark.parametrize(("shared", "changed"), [(0, 0), (0, 30), (1, 10), (1, 40)])
def test_the_thresholds_follow_the_definition(shared, changed, monkeypatch):
    monkeypatch.setattr(post_hoc, "_BATCH_SIZE", 1)
    monkeypatch.setattr(post_hoc, "_CACHE_SIZE", shared * 10**6)
    squares = null_squares(np.random.default_rng(changed), 200, 60, shared)
    squares[0, :changed] += np.linspace(4, 25, changed)
    squares = ((np.floor(np.sqrt(squares) * 1800) + 1 - 1e-7) / 1800) ** 2  # on the grid
    p = stats.chi2.sf(squares, 1)
    expected, steps = literal_thresholds(p, 0.1)
    found = calibrated_envelope(p[0], lambda rows: squares[rows], 200, 0.1)
    assert_array_equal(found.ranks, np.arange(1, len(expected) + 1))
    assert_allclose(found.thresholds, expected, rtol=1e-8)
    assert bool(steps) == bool(changed)


@pytest.mark.parametrize("count", [10, 35, 100])
def test_no_more_than_alpha_of_exchangeable_draws_get_a_bound(count):
    squares = null_squares(np.random.default_rng(0), count, 300, 0.7)
    envelopes = [
        calibrated_envelope(p, lambda rows: squares[rows], count, 0.1)
        for p in stats.chi2.sf(squares, 1)
    ]
    wrong = sum(one.at_least(np.arange(300)) > 0 for one in envelopes)
    assert count // 12 <= wrong <= count // 10


def test_the_bound_is_the_fewest_changes_that_the_thresholds_allow():
    rng = np.random.default_rng(0)
    ranks, thresholds = np.array([1, 2, 4]), np.array([0.05, 0.2, 0.5])
    for _ in range(20):
        p = rng.random(7) ** 2
        envelope, order = Envelope(p, ranks, thresholds), rng.permutation(7)
        possible = [
            set(nulls)
            for size in range(8)
            for nulls in combinations(range(7), size)
            if (np.sum(p[list(nulls), None] < thresholds, axis=0) < ranks).all()
        ]
        fewest = [min(len(set(order[:k]) - nulls) for nulls in possible) for k in range(1, 8)]
        assert envelope.curve(order).tolist() == fewest
        assert [envelope.at_least(order[:k]) for k in range(1, 8)] == fewest
