"""Shrunken effects."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from scipy import stats

import depmt
from depmt.model.shrinkage import shrinkage


def literal_shrinkage(t, df, unscaled):
    """The posterior mean under a prior that is fitted to every feature, on a finer grid."""
    variances = np.append(0, np.median(unscaled) * np.geomspace(0.05, 4 * np.max(t**2), 25))
    scale = np.sqrt(1 + variances / unscaled[:, None])
    density = stats.t.pdf(t[:, None], df[:, None], scale=scale)
    weights = np.ones(len(variances))
    for _ in range(500):
        posterior = density * weights / (density @ weights)[:, None]
        weights = posterior.mean(axis=0)
    return np.sum(posterior * variances / (variances + unscaled[:, None]), axis=1)


@pytest.mark.parametrize("missing", [0, 0.3])
def test_it_is_the_literal_posterior_mean(missing):
    model = model_of(fit_groups(*study(m=2000, n=12, changed=300, missing=missing)))
    expected = literal_shrinkage(model.t, model.moderated.df, model.unscaled_variance)
    assert np.abs(shrinkage(model) - expected).max() < 0.05


def test_noise_shrinks_and_one_clear_effect_stays_large():
    table, sheet = study(m=5000, n=16, changed=1, shift=25)
    found = depmt.discover(fit_groups(table, sheet), "bh").table
    share = found["shrunken_effect"] / found["effect"]
    assert share.iloc[0] > 0.97
    assert share.between(0, 1).all()
    assert share.median() < 0.1


def test_it_is_the_same_for_any_method_and_order_and_empty_where_untested():
    table, sheet = study(changed=40, factors=2)
    table.iloc[5] = np.nan
    one = depmt.discover(fit_groups(table, sheet)).table["shrunken_effect"]
    other = depmt.discover(fit_groups(table[::-1], sheet), "by", alpha=0.2).table["shrunken_effect"]
    pd.testing.assert_series_equal(one, other[::-1])
    assert list(one.index[one.isna()]) == ["g5"]


def test_a_single_feature_keeps_most_of_a_clear_effect():
    found = depmt.discover(fit_groups(*study(m=1, changed=1, shift=8), scale="log"), "bh").table
    assert 0.9 < (found["shrunken_effect"] / found["effect"]).item() <= 1
