"""Weights, and the allowance for the share of features that changed."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.procedures.weighting import cross_weights, weighted_adjust
from depmt.simulation.measures import score


def literal_weighted_bh(p, weights, alpha):
    for rank in range(len(p), 0, -1):
        if (passed := p <= weights * alpha * rank / len(p)).sum() >= rank:
            return passed
    return np.zeros(len(p), dtype=bool)


def informative(seed, m=3000):
    """P-values whose changes lie mostly in the last of five bins."""
    rng, bins = np.random.default_rng(seed), np.arange(m) % 5
    changed = rng.random(m) < np.where(bins == 4, 0.3, 0.01)
    return (
        2 * stats.norm.sf(np.abs(rng.normal(2.8 * changed))),
        bins,
        rng.permutation(bins),
        changed,
    )


def sparse_study(seed=0, changed=150):
    """The features that changed have all their values, and most of the others have few."""
    table, sheet = study(seed, m=1500, n=24, factors=2, changed=changed, shift=2.5)
    gaps = np.random.default_rng(seed).random(table.shape) < 0.6
    gaps[:400] = False
    return table.mask(gaps), sheet


def test_given_weights_are_the_weighted_bh_of_the_definition():
    fit = fit_groups(*study(m=400, changed=60))
    weights = np.random.default_rng(0).gamma(1, size=400) * (np.arange(400) % 7 > 0)
    result = depmt.discover(fit, "bh", weights=weights, alpha=0.2)
    expected = literal_weighted_bh(fit.table["p_value"].to_numpy(), weights / weights.mean(), 0.2)
    assert expected.sum() > 10
    assert_array_equal(result.rejected, expected)
    assert_allclose(result.table["weight"], weights / weights.mean())
    assert_allclose(result.table["bh_adjusted"], depmt.adjust(fit.table["p_value"]))
    assert "Beside BH" in result.summary()


@pytest.mark.parametrize("method", ["auto", "mrd-gbs", "dab-pfa", "bh", "by", "storey", "gbs"])
def test_equal_weights_change_nothing_and_no_weight_is_never_rejected(method):
    fit = fit_groups(*study(m=500, n=20, factors=2, changed=50, shift=5))
    discover = partial(depmt.discover, fit, method, alternative="greater")
    plain = discover()
    equal = discover(weights=np.full(500, 3))
    assert_allclose(equal.table["q_value"], plain.table["q_value"])
    by_id = pd.Series(1.0 * (np.arange(500) >= 25), fit.table.index)[::-1]
    rejected = discover(weights=by_id).rejected
    assert plain.rejected[:25].any()
    assert rejected[25:].any()
    assert not rejected[:25].any()


def test_no_p_value_has_a_say_in_the_weights_of_its_fold():
    p, bins, folds, _ = informative(0)
    weights, moved = cross_weights(p, bins, folds), np.where(folds == 2, p[::-1], p)
    assert_array_equal(cross_weights(moved, bins, folds)[folds == 2], weights[folds == 2])
    assert_allclose(np.bincount(folds, weights) / np.bincount(folds), 1)


def test_learnt_weights_gain_power_at_the_false_discovery_rate():
    rows = []
    for seed in range(40):
        p, bins, folds, changed = informative(seed)
        q_value = weighted_adjust(p, cross_weights(p, bins, folds), "bh")
        plain = score(depmt.adjust(p) <= 0.1, changed)["power"]
        rows.append(score(q_value <= 0.1, changed) | {"plain": plain})
    means = pd.DataFrame(rows).mean()
    assert means["fdr"] < 0.1
    assert means["power"] > 1.25 * means["plain"]


def test_weights_stay_equal_without_discoveries():
    p, bins, folds, _ = informative(0)
    assert_array_equal(cross_weights(np.maximum(p, 0.05), bins, folds), 1)


def test_auto_weighs_by_the_number_of_values_only_where_that_varies():
    fit = fit_groups(*sparse_study())
    result, off = depmt.discover(fit), depmt.discover(fit, weights="none")
    assert result.details["weights"] == "the number of values"
    assert result.table["weight"][:400].mean() > 2
    assert result.rejected[:150].sum() > off.rejected[:150].sum()
    assert "weight" not in off.table
    assert "weight" not in depmt.discover(fit, "bh").table
    assert "weight" not in depmt.discover(fit_groups(*study(factors=2, missing=0.05))).table


def test_weights_are_learnt_from_the_mean_or_a_column_in_any_order():
    table, sheet = study(m=2000, n=12, changed=200, shift=3)
    table.iloc[:400] += 20
    table["kind"] = np.where(np.arange(2000) < 400, "high", "low")
    found = {}
    for weights in ("auto", "kind"):
        found[weights] = depmt.discover(fit_groups(table, sheet), "bh", weights=weights).table
        assert found[weights]["weight"][:400].mean() > 2
    turned = depmt.discover(fit_groups(table[::-1], sheet), "bh", weights="auto").table
    assert_allclose(turned["q_value"][::-1], found["auto"]["q_value"])


def test_a_mean_that_is_the_effect_is_never_a_covariate():
    fit = depmt.fit_paired(study(m=300, n=10)[0], scale="log")
    with pytest.raises(depmt.InputError, match="no mean apart from its effect"):
        depmt.discover(fit, "bh", weights="auto")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "mean_value"}, "mean_value"),
        ({"weights": np.ones(7)}, "each of the 200 features"),
        ({"weights": np.r_[-1, np.ones(199)]}, "not negative, but g0 has -1"),
        ({"weights": np.r_[np.nan, np.ones(199)]}, "finite"),
        ({"weights": np.zeros(200)}, "0 for every"),
        ({"weights": np.ones(200), "method": "bsd"}, "not bsd"),
        ({"weights": np.ones(200), "correlation": np.eye(200)}, "takes no weights"),
    ],
)
def test_bad_weights_are_refused(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_groups(*study(m=200)), **options)


def test_auto_allows_for_widespread_effects_and_bh_does_not():
    rows = []
    for seed in range(8):
        fit = fit_groups(*study(seed, m=1500, n=16, changed=750, shift=2.5))
        result, changed = depmt.discover(fit, alpha=0.1), np.arange(1500) < 750
        assert result.method == "bh-adaptive"
        assert 0.5 <= result.details["null_share"] < 0.7
        plain = depmt.discover(fit, "bh", alpha=0.1)
        assert_array_equal(plain.table["q_value"], result.table["bh_adjusted"])
        rows.append(score(result.rejected, changed) | {"bh": plain.rejected[:750].mean()})
    means = pd.DataFrame(rows).mean()
    assert means["fdr"] < 0.1
    assert means["power"] > 1.1 * means["bh"]
