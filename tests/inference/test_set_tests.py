"""The tests of sets, and the K-S null, against their definitions. The data is simulated."""

import numpy as np
import pytest
from helpers import block_study, fit_groups, model_of, study
from numpy.testing import assert_allclose
from scipy import sparse, stats

import depmt
from depmt.inference.blocks import null as block_null
from depmt.inference.resampling import rotated_contrasts
from depmt.inference.sets.factors import SetFactors
from depmt.inference.sets.scores import Standardised, null_residuals
from depmt.inference.sets.statistics import MarginalSets
from depmt.inference.sets.t_tests import fit_sets
from depmt.methods.enrichment import simes
from depmt.model.linear import fit_linear

SETS = [[0], [1, 2, 3], list(range(2, 40)), [5, 50, 70, 90, 110]]


def members_of(sets, m):
    return sparse.csr_array(np.array([np.isin(np.arange(m), one) for one in sets], dtype=float))


def test_null_residuals_are_those_of_the_design_without_its_contrast():
    table, sheet = study(m=30, missing=0.2, changed=10)
    found = null_residuals(model_of(fit_groups(table, sheet, covariates="age")))
    design = np.column_stack([np.ones(len(sheet)), sheet["age"]])
    for ours, values in zip(found, table.to_numpy(), strict=True):
        seen = ~np.isnan(values)
        fitted = design[seen] @ np.linalg.lstsq(design[seen], values[seen], rcond=None)[0]
        assert_allclose(ours[seen], values[seen] - fitted, atol=1e-9)
        assert not ours[~seen].any()


@pytest.mark.parametrize("missing", [0, 0.3])
def test_a_sets_test_is_least_squares_on_its_score_and_the_factors_outside_it(missing):
    table, sheet = study(m=120, factors=2, missing=missing, levels="ABB")
    model = model_of(fit_groups(table, sheet))
    features, members = Standardised(model), members_of(SETS, len(model.residuals))
    scores = features.scores(members)
    factors = SetFactors.of(features, np.ones(len(model.residuals), dtype=bool), 2)
    found = fit_sets(scores, model.columns, members, factors)

    centred = features.values - features.values.mean(axis=1, keepdims=True)
    directions = np.linalg.svd(centred)[2][:2].T
    for at, rows in enumerate(SETS):
        counts = model.observed[rows].sum(axis=0)
        seen, outside = counts > 0, np.delete(centred, rows, axis=0)
        root = np.sqrt(scores.precision[at, seen])
        y = features.values[rows].sum(axis=0)[seen] / counts[seen] * root
        plain = model.columns[seen] * root[:, None]
        x = np.column_stack([(outside.T @ outside @ directions)[seen] * root[:, None], plain])
        left = np.eye(len(y)) - x @ np.linalg.pinv(x)
        shares = np.linalg.pinv(plain)[-1] ** 2 / (1 - np.diag(plain @ np.linalg.pinv(plain)))
        form = left * shares @ left
        variance = max(y @ left @ y / np.trace(left), y @ form @ y / np.trace(form))
        error = np.sqrt(variance * np.linalg.inv(x.T @ x)[-1, -1])
        assert found.shift[at] == pytest.approx(np.linalg.pinv(x)[-1] @ y, rel=1e-5)
        assert found.estimates.error[at] == pytest.approx(error, rel=1e-5)
        assert found.df[at] == pytest.approx(np.trace(form) ** 2 / np.sum(form**2), abs=0.01)


def test_one_member_has_its_own_t_test():
    model = model_of(fit_groups(*study(m=5), moderate=False))
    assert_allclose(MarginalSets(model, members_of([[0], [3]], 5)).own.z, model.z[[0, 3]])


def test_adjusted_tests_are_exact_even_for_sets_that_make_the_factors():
    rng, z = np.random.default_rng(0), []
    members = members_of(np.arange(120).reshape(6, 20), 120)
    columns = np.column_stack([np.ones(14), np.resize([1, -1], 14)]) / np.sqrt(14)
    like, everywhere = model_of(fit_groups(*study(m=120, n=14))), np.ones((120, 14), dtype=bool)
    for _ in range(150):
        values = rng.normal(size=(120, 14)) + 2 * rng.normal(size=(6, 14)).repeat(20, axis=0)
        features = Standardised(
            fit_linear(values, everywhere, columns, like.prior, everywhere[:, 0])
        )
        factors = SetFactors.of(features, everywhere[:, 0], 3)
        z.extend(fit_sets(features.scores(members), columns, members, factors).estimates.z)
    assert stats.kstest(z, "norm").pvalue > 0.01
    assert 0.9 < np.std(z) < 1.1


def test_simes_is_the_least_bh_adjusted_p_value():
    p = np.random.default_rng(0).random(120) ** 2
    members = members_of(SETS, 120)
    assert_allclose(
        simes(p[members.indices], members), [depmt.adjust(p[one]).min() for one in SETS]
    )


def test_the_two_sided_distance_is_the_largest_of_three():
    z = np.random.default_rng(0).normal(size=(6, 7, 1)) + np.arange(-3, 3)[:, None, None] / 3
    sides = stats.norm.sf(z), stats.norm.cdf(z), 2 * stats.norm.sf(np.abs(z))

    def distance(p):
        return stats.kstest(p, "uniform", alternative="greater").statistic

    each = [np.apply_along_axis(distance, 1, p) for p in sides]
    assert_allclose(block_null.largest_distance(z, "two-sided"), np.max(each, axis=0))
    assert_allclose(block_null.largest_distance(z, "less"), each[1])


@pytest.mark.parametrize("largest_dense", [1000, 2])
def test_the_ks_null_is_the_whole_analysis_of_each_rotation(monkeypatch, largest_dense):
    monkeypatch.setattr(block_null, "_LARGEST_DENSE", largest_dense)
    table, sheet = study(m=24, n=16, factors=1, missing=0.1)
    model = model_of(fit_groups(table, sheet, covariates="age", moderate=False))
    blocks = np.arange(24).reshape(6, 4).T
    correlation = depmt.BlockCorrelation(np.arange(24) % 4, 0.4)
    found = block_null.ks_p_values(model, correlation, list(blocks), "greater", 1.0, seed=3)

    def distances(direction):
        columns = np.column_stack([model.nuisance, direction / np.linalg.norm(direction)])
        one = fit_linear(null_residuals(model), model.observed, columns, model.prior, model.tested)
        full = one.moderated.df.max()
        t = depmt.decorrelate(stats.t.ppf(stats.t.cdf(one.t, one.moderated.df), full), correlation)
        return np.max(np.arange(1, 7) / 6 - np.sort(stats.t.sf(t, full - 1)[blocks]), axis=1)

    drawn = rotated_contrasts(model, 250, np.random.default_rng(3)).T
    beyond = np.sum([distances(one) for one in drawn.T] >= distances(model.columns[:, -1]), axis=0)
    assert_allclose(found, (beyond + 1) / 251, atol=0.01)


def test_calibrated_ks_holds_where_the_papers_does_not():
    """A block's features move together or against each other, which its form cannot express."""
    ours, papers = [], []
    for seed in range(15):
        table, blocks = block_study(seed, blocks=20, size=10, n=16, theta=0.1)
        rng = np.random.default_rng(seed)
        own = rng.normal(size=(20, 1, 16)) * rng.choice([-1, 1], (20, 10, 1))
        fit = depmt.fit_paired(table + 2 * own.reshape(200, 16))
        for found, method in ((ours, "decorrelated-ks"), (papers, "decorrelated-bh-ks")):
            result = depmt.discover(fit, method, blocks=blocks, theta=0.1, alpha=0.1)
            found.append(result.details["blocks"]["ks_rejected"].any())
    assert sum(ours) <= 4 < sum(papers)


def test_a_theta_for_each_block_does_not_know_the_contrast():
    table, blocks = block_study(blocks=5, n=12)
    table += 0.5
    turned = table @ stats.ortho_group.rvs(12, random_state=0)
    one, other = (
        depmt.discover(
            depmt.fit_paired(values), "decorrelated-ks", blocks=blocks, per_block=True
        ).details["blocks"]["theta"]
        for values in (table, turned)
    )
    assert_allclose(one, other, atol=1e-4)


def test_calibrated_ks_finds_whole_blocks():
    table, blocks = block_study(n=30, theta=0.3)
    table.iloc[:8] += 1.2
    blocks = np.where(blocks == "b19", None, blocks)
    fit = depmt.fit_paired(table)
    result, paper = (
        depmt.discover(fit, method, blocks=blocks, theta=0.3)
        for method in ("decorrelated-ks", "decorrelated-bh-ks")
    )
    found = result.details["blocks"]
    assert found["ks_p_value"].idxmin() == "b0"
    assert found.loc["b0", "ks_rejected"]
    assert result.rejected[:-8].tolist() == found["ks_rejected"].repeat(8).tolist()
    assert "for blocks" in result.guarantee
    assert_allclose(found["ks_statistic"], paper.details["blocks"]["ks_statistic"])
    assert_allclose(found["ks_adjusted"], depmt.adjust(found["ks_p_value"]))
    assert (result.table["q_value"].iloc[-8:] == 1).all()
    with pytest.raises(depmt.InputError, match="needs blocks"):
        depmt.discover(fit, "decorrelated-ks")
