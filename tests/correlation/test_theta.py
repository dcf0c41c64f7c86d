"""`estimate_theta` against a search on the full matrix, and its report of the fit."""

import literal
import numpy as np
import pytest
from helpers import FORMS, block_study, fit_groups, study
from numpy.testing import assert_allclose

import depmt
from depmt.correlation import clusters, pairs

NORMS = {
    "frobenius": lambda difference: np.linalg.norm(difference),
    "max": lambda difference: np.abs(difference).max(),
    "column-sum": lambda difference: np.linalg.norm(difference, 1),
    "spectral": lambda difference: np.linalg.norm(difference, 2),
}


def sample_correlation(table, blocks):
    """Within blocks, over the samples that a pair shares; between them, with missing as 0."""
    residuals = table.sub(table.mean(axis=1), axis=0).to_numpy()
    matrix = np.empty((len(table), len(table)))
    for i, j in np.ndindex(matrix.shape):
        a, b = residuals[[i, j]]
        if blocks[i] == blocks[j]:
            a, b = a + 0 * b, b + 0 * a
        matrix[i, j] = np.nansum(a * b) / np.sqrt(np.nansum(a * a) * np.nansum(b * b))
    return matrix


def assert_minimises(theta, sample, blocks, form, norm, upper):
    def distance(value):
        return NORMS[norm](literal.block_matrix(blocks, value, form) - sample)

    assert distance(theta) <= min(map(distance, np.linspace(0, upper, 400))) + 1e-6


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("form", FORMS)
def test_each_norm_attains_the_minimum_of_a_search(form, norm, missing):
    table, blocks = block_study(blocks=5, size=7, theta=0.6, form=form, missing=missing)
    kept = np.sort(np.random.default_rng(0).permutation(35)[:30])
    scattered = kept[np.argsort(kept % 7, kind="stable")]
    table, blocks = table.iloc[scattered], blocks[scattered].tolist()
    fit, sample = depmt.fit_paired(table), sample_correlation(table, blocks)
    assert_minimises(
        depmt.estimate_theta(fit, blocks, form, norm).theta, sample, blocks, form, norm, 0.79
    )
    for block, theta in depmt.estimate_theta(fit, blocks, form, norm, per_block=True).theta.items():
        own = np.flatnonzero(np.array(blocks) == block)
        assert_minimises(theta, sample[np.ix_(own, own)], [0] * len(own), form, norm, 0.79)


def test_untested_features_keep_their_place_in_the_block():
    table, blocks = block_study(blocks=150, theta=0.7)
    table.iloc[1::2] = np.nan
    assert depmt.estimate_theta(depmt.fit_paired(table), blocks).theta == pytest.approx(
        0.7, abs=0.02
    )


def test_missing_values_do_not_shrink_theta():
    table, blocks = block_study(blocks=100, n=60, missing=0.3)
    assert depmt.estimate_theta(depmt.fit_paired(table), blocks).theta == pytest.approx(
        0.7, abs=0.02
    )


def test_theta_stays_where_the_form_is_positive_definite():
    table, blocks = block_study(size=5, theta=0.99, form="equicorrelated")
    theta = depmt.estimate_theta(depmt.fit_paired(table), blocks, "linear").theta
    assert 0 < np.linalg.eigvalsh(literal.block_matrix([0] * 5, theta, "linear"))[0] < 0.002


def test_a_huge_block_uses_the_nearest_lags(monkeypatch):
    table, blocks = block_study(blocks=1, size=300)
    fit = depmt.fit_paired(table)
    whole = depmt.estimate_theta(fit, blocks)
    monkeypatch.setattr(pairs, "_MOST_PAIRS", 1000)
    part = depmt.estimate_theta(fit, blocks)
    assert part.details["pairs"] < whole.details["pairs"] / 4
    assert part.theta == pytest.approx(whole.theta, abs=1e-4)
    with pytest.raises(depmt.InputError, match="too large"):
        depmt.estimate_theta(fit, blocks, norm="spectral")


def test_misfit_tells_the_right_form_from_a_wrong_one():
    table, blocks = block_study(blocks=60, size=12)
    right, wrong = (
        depmt.estimate_theta(depmt.fit_paired(table), blocks, form).details
        for form in ("exponential", "equicorrelated")
    )
    assert right["misfit"] < 0.05 < 0.15 < wrong["misfit"]
    assert_allclose(right["by_lag"]["observed"], right["by_lag"]["fitted"], atol=0.06)


def test_correlation_between_blocks_gets_a_warning():
    with pytest.warns(UserWarning, match="between blocks is far above chance"):
        found = depmt.estimate_theta(fit_groups(*study(factors=3, n=40)), np.arange(300) // 5)
    assert found.details["between"] > 0.2


@pytest.mark.parametrize("options", [{"n": 5}, {"blocks": 2, "theta": 0.95}, {"missing": 0.5}])
def test_independent_blocks_get_no_warning(options):
    for seed in range(10):
        table, blocks = block_study(seed, **options)
        found = depmt.estimate_theta(depmt.fit_paired(table), blocks)
        assert not found.details["between_above_chance"]


@pytest.mark.parametrize("largest_part", [2500, 60])
def test_auto_finds_the_blocks(monkeypatch, largest_part):
    monkeypatch.setattr(clusters, "_LARGEST_PART", largest_part)
    table, blocks = block_study(n=80, form="equicorrelated")
    found = depmt.estimate_theta(depmt.fit_paired(table), "auto")
    same, truly = (np.equal.outer(labels, labels) for labels in (found.blocks, blocks))
    assert found.form == "equicorrelated"
    assert found.theta == pytest.approx(0.7, abs=0.07)
    assert (same & truly).sum() > 0.75 * (same | truly).sum()


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("n", [12, 30])
def test_blocks_learnt_from_noise_have_no_theta(n, missing):
    found = depmt.estimate_theta(fit_groups(*study(m=1500, n=n, missing=missing)), "auto")
    assert found.details["pairs"] > 1000
    assert abs(found.details["within"]) < 0.03


def test_auto_needs_enough_samples():
    with pytest.raises(depmt.InputError, match="too few samples to estimate blocks"):
        depmt.estimate_theta(fit_groups(*study(n=8)), "auto")
