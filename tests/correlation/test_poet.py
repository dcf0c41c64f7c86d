"""POET and S-POET, against their definitions and R."""

import literal
import numpy as np
import pytest
from helpers import fit_groups, group_residuals, peer_answers, study
from numpy.testing import assert_allclose

import depmt
from depmt.correlation import poet


def whole(estimate):
    return estimate.loadings @ estimate.loadings.T + estimate.remainder.toarray()


@pytest.mark.parametrize("case", peer_answers("poet"), ids=lambda case: f"k={case['k']}")
def test_poet_agrees_with_r(case):
    estimate = depmt.estimate_factors(depmt.fit_paired(case["y"]), case["k"], estimator="poet")
    assert_allclose(whole(estimate), case["correlation"], atol=1e-8)


@pytest.mark.parametrize("estimator", ["poet", "s-poet"])
def test_tiles_equal_the_definition_with_missing_values(estimator):
    table, sheet = study(m=140, factors=2, missing=0.1)
    residuals = group_residuals(table, sheet).fillna(0).to_numpy()
    y = residuals / np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    # In finding the factors, each feature counts by its degrees of freedom.
    directions = np.linalg.svd(y * np.sqrt(table.count(axis=1).to_numpy()[:, None] - 2))[2][:2]
    loadings = y @ directions.T / np.sqrt(24)
    if estimator == "s-poet":
        spikes = np.sum(loadings**2, axis=0)
        noise = (140 - spikes.sum()) / (140 - 2 - 140 * 2 / 22)
        loadings *= np.sqrt((spikes - noise * 140 / 22) / spikes)
    expected = loadings @ loadings.T + literal.poet_remainder(y, directions)
    np.fill_diagonal(expected, 1)

    estimate = depmt.estimate_factors(fit_groups(table, sheet), 2, estimator=estimator)
    assert estimate.remainder.nnz == np.count_nonzero(estimate.remainder.toarray()) < 140**2 / 3
    assert_allclose(whole(estimate), expected, atol=1e-9)
    assert_allclose(estimate.row(7), expected[7], atol=1e-9)
    assert_allclose(estimate.leading_eigenpairs(2)[0], np.linalg.eigvalsh(expected)[:-3:-1])
    some = np.array([9, 3, 100])
    assert_allclose(whole(estimate.subset(some)), expected[np.ix_(some, some)], atol=1e-9)


@pytest.mark.parametrize("k", [1, 3, 5])
def test_the_eigenvalue_ratio_finds_the_factors(k):
    fit = fit_groups(*study(k, m=800, n=60, factors=k))
    assert depmt.estimate_factors(fit, estimator="s-poet").loadings.shape == (800, k)


def test_s_poet_is_guarded_where_its_denominator_vanishes():
    estimate = depmt.estimate_factors(fit_groups(*study(m=12, factors=2)), 11, estimator="s-poet")
    assert (np.linalg.norm(estimate.loadings, axis=1) < 1).all()


@pytest.mark.parametrize("procedure", [depmt.mrd, depmt.bsd, depmt.pfa, depmt.dab_pfa])
def test_every_procedure_takes_the_estimate(procedure):
    table, sheet = study(factors=2, changed=40, shift=6)
    table.iloc[-1] = 1.0
    fit = fit_groups(table, sheet)
    result = procedure(fit.table["t"], depmt.estimate_factors(fit, estimator="poet"))
    assert result.rejected[:40:2].mean() > 0.8


def test_a_remainder_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr(poet, "_MOST_FEATURES", 100)
    fit = fit_groups(*study(factors=2))
    estimate = depmt.estimate_factors(fit, estimator="poet")
    with pytest.raises(depmt.InputError, match="would not fit in memory"):
        depmt.pfa(fit.table["t"], estimate)
    assert depmt.discover(fit, "pfa", correlation=estimate).details["factors"] == 2
