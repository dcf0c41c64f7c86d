"""The joint test of values and gaps, against an enumeration. The data is simulated."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from depmt.procedures.dropout import Detection

STRATA = [(np.array([0, 1, 2]), np.array([3, 4])), (np.array([5]), np.array([6]))]
TESTED, DEPTHS = [0, 1, 2, 5], np.array([0.3, 0, -0.2, 0.5, 0, 1, 0])
SIZES = 2 * stats.halfnorm.ppf((np.arange(8) + 0.5) / 8)


def outcomes(row, dispersion):
    """For each count that the row's margins allow: its chance, and its two log Bayes factors."""
    chances = {}
    for other in map(np.array, product([0, 1], repeat=7)):
        if other[:5].sum() == row[:5].sum() and other[5:].sum() == row[5:].sum():
            count = other[TESTED].sum()
            chances[count] = chances.get(count, 0) + np.exp(other @ DEPTHS)
    counts, chance = np.array(list(chances)), np.array(list(chances.values())) ** (1 / dispersion)
    chance /= chance.sum()
    tilts = np.exp(np.multiply.outer(np.outer([1, -1], SIZES), counts) / dispersion)
    up, down = np.log(np.mean(tilts / (tilts @ chance)[..., None], axis=1)).round(1)
    return dict(zip(counts, zip(chance, up, down, strict=True), strict=True))


def of_value(z):
    return 0 if np.isnan(z) else 0.48 * z * abs(z) + np.log(0.4)


@pytest.mark.parametrize(("alternative", "dispersion"), [("two-sided", 1), ("greater", 1.7)])
def test_a_p_value_is_the_share_of_features_that_chance_takes_as_far(alternative, dispersion):
    rng = np.random.default_rng(0)
    seen = rng.random((16, 7)) < 0.6
    seen[0], seen[1], seen[2] = np.isin(range(7), TESTED), np.isin(range(7), [3, 4]), True
    counts, totals = seen[:, TESTED].sum(axis=1), seen.sum(axis=1)
    z = np.where((counts == 0) | (counts == totals), np.nan, rng.normal(0, 2.5, 16))
    priors, sides = rng.integers(-5, 5, 16) / 10, slice(1 if alternative == "greater" else 2)
    possible = [outcomes(row, dispersion) for row in seen]

    def share_beyond(statistic):
        expected = 0
        for own, total, prior in zip(possible, totals, priors, strict=True):
            for count, (chance, *factors) in own.items():
                needs = statistic - prior - np.array(factors[sides])
                if count in (0, total):
                    expected += chance * (needs.min() <= 1e-9)
                else:
                    least = [
                        optimize.brentq(lambda z, n=n: of_value(z) - n, -40, 40) for n in needs
                    ]
                    expected += chance * min(stats.norm.sf(least).sum(), 1)
        return expected / len(seen)

    statistics = [
        prior + max([own[count][1] + of_value(one), own[count][2] + of_value(-one)][sides])
        for own, count, one, prior in zip(possible, counts, z, priors, strict=True)
    ]
    found = Detection.of(seen, STRATA, DEPTHS, dispersion, 2.0)
    p = found.p_values(z, np.ones(16, bool), alternative, np.exp(priors))
    assert_allclose(p, list(map(share_beyond, statistics)), rtol=0.01)


def test_without_gaps_it_is_the_z_test():
    z, everything = np.array([-30, -4, -0.5, 0.1, 2, 9]), np.ones((6, 7), bool)
    found = Detection.of(everything, STRATA, DEPTHS, 1.0, 2.0)
    p = found.p_values(z, everything[:, 0], "two-sided", np.ones(6))
    assert_allclose(p, 2 * stats.norm.sf(abs(z)), rtol=0.01)
    assert_allclose(found.joint_z(z), z)
