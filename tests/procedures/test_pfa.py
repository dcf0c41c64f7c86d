"""PFA, DAB-PFA and locfdr, against their equations and R."""

import literal
import numpy as np
import pytest
from helpers import (
    STRUCTURES,
    factor_matrix,
    fit_groups,
    peer_answers,
    random_loadings,
    structure,
    study,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import depmt
from depmt.procedures.fdp_curve import evaluate_rising
from depmt.procedures.locfdr import decide_locfdr
from depmt.procedures.pfa import Discarding, decide_pfa
from depmt.simulation.measures import score


def draw(matrix, seed, share=0.3, sign=1):
    rng = np.random.default_rng(seed)
    noise = np.linalg.cholesky(matrix) @ rng.normal(size=len(matrix))
    return noise + sign * 3.5 * (np.arange(len(matrix)) < share * len(matrix))


def assert_follows(result, z, matrix, k, alternative, discarding=None, df=np.inf, **options):
    p, limit = literal.p_values(z, alternative, df), discarding[1] if discarding else 1
    thresholds = np.unique(p[p <= limit])
    arguments = z, matrix, k, alternative, discarding, df
    fdp = np.array([literal.pfa_estimate(t, *arguments, **options) for t in thresholds])
    chosen = thresholds[fdp <= result.details["alpha"]].max()
    assert_allclose(result.details["fdp_curve"][["threshold", "fdp"]], np.c_[thresholds, fdp], 1e-7)
    assert result.details["threshold"] == pytest.approx(chosen)
    assert_array_equal(result.rejected, p <= chosen)
    assert_allclose(result.table["q_value"], [fdp[thresholds >= t].min(initial=1) for t in p], 1e-7)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("name", STRUCTURES)
def test_pfa_follows_its_equation(name, alternative):
    correlation, matrix = structure(name, 1, m=70)
    z = draw(matrix, 0, sign=-1 if alternative == "less" else 1).round(1)  # with ties
    result = depmt.pfa(z, correlation, 2, alpha=0.2, alternative=alternative)
    assert_follows(result, z, matrix, 2, alternative)


@pytest.mark.parametrize("df", [np.inf, 7])
@pytest.mark.parametrize("discarding", [(0.1, 0.5, 0.01), (0.02, 0.7, 0.4)])
@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_dab_pfa_follows_its_equation(alternative, discarding, df):
    loadings = random_loadings(np.random.default_rng(0), 120, 3)
    matrix = factor_matrix(loadings)
    z = draw(matrix, 1, share=0.5, sign=-1 if alternative == "less" else 1)
    options = dict(zip(("lam", "tau", "eps"), discarding, strict=True), alternative=alternative)
    result = depmt.dab_pfa(z, depmt.FactorCorrelation(loadings), alpha=0.2, df=df, **options)
    assert result.method == "dab-pfa"
    assert result.details["threshold"] > 0.1 or discarding[0] < 0.1
    assert_follows(result, z, matrix, 3, alternative, discarding, df)


@pytest.mark.parametrize("m", [120, 900])
@pytest.mark.parametrize(
    ("alternative", "discarding"),
    [("two-sided", None), ("less", None), ("greater", (0.1, 0.5, 0.01))],
)
def test_weights_scale_each_features_threshold(alternative, discarding, m):
    rng, sign = np.random.default_rng(0), -1 if alternative == "less" else 1
    b, weights = random_loadings(rng, m, 2), rng.gamma(1, size=m) * (np.arange(m) % 10 > 0)
    z = draw(factor_matrix(b), 1, sign=sign)
    options = "least-squares", discarding and Discarding(*discarding)
    found = decide_pfa(z, b, 0.2, alternative, *options, weights=weights)

    p, limit = literal.p_values(z, alternative), discarding[1] if discarding else 1
    a, eta = (1 - np.sum(b**2, axis=1)) ** -0.5, sign * b @ np.linalg.lstsq(b, z, rcond=None)[0]

    def chance(level, side=1):
        return stats.norm.cdf(a * (stats.norm.ppf(level) + side * eta))

    rows = np.flatnonzero((p <= limit) & (weights > 0))
    cuts = np.minimum(np.outer(p[rows] / weights[rows] * (1 + 1e-12), weights), limit)
    terms = chance(cuts / 2) + chance(cuts / 2, -1) if alternative == "two-sided" else chance(cuts)
    if discarding:
        terms *= ((p > 0.1) & (p <= 0.5)) / np.maximum(chance(0.5) - chance(0.1), 0.01)
    fdp = terms.sum(axis=1) / np.sum(p <= cuts, axis=1)
    assert_allclose(found.columns["fdp"][rows], fdp, rtol=1e-7 if m < 200 else 2e-3)
    assert_array_equal(found.rejected, p <= cuts[fdp <= 0.2].max(axis=0))
    assert found.rejected.sum() > m / 10


def test_the_active_fit_leaves_out_the_changed_features():
    matrix = factor_matrix(np.full((200, 1), 0.7))
    z = draw(matrix, 0) + 20 * (np.arange(200) < 60)
    result = depmt.pfa(z, matrix, 1, alternative="greater", factor_fit="active")
    plain = depmt.pfa(z, matrix, 1, alternative="greater")
    rest = (z - z[60:].mean()) / np.sqrt(0.51)
    assert result.rejected[:60].all()
    assert result.table["fdp"][60:].min() < plain.table["fdp"][60:].min() / 5
    assert np.mean(result.table["q_value"][60:][rest[60:] < 1] > 0.1) > 0.95


def test_the_eigenvalue_ratio_chooses_k_for_a_matrix():
    matrix = factor_matrix(random_loadings(np.random.default_rng(0), 150, 4))
    assert depmt.pfa(draw(matrix, 0), matrix).details["factors"] == 4


def test_without_factors_pfa_is_bh():
    z = draw(np.eye(300), 0)
    table = depmt.pfa(z, np.eye(300), 0).table
    assert_allclose(table["q_value"], table["bh_adjusted"])


@pytest.mark.parametrize("steepness", [1, 30])
def test_the_curve_is_interpolated_to_ten_digits_from_few_values(steepness):
    rng, calls = np.random.default_rng(0), []
    a, eta = rng.uniform(1, steepness, 50), rng.normal(size=50)
    points = np.sort(np.concatenate([rng.normal(size=20_000), -rng.exponential(20, 500)]))

    def function(z):
        calls.append(z)
        return special.ndtr(a * (z + eta)).sum()

    exact = special.ndtr(a * (points[:, None] + eta)).sum(axis=1)
    assert_allclose(evaluate_rising(function, points), exact, rtol=1e-9, atol=1e-290)
    assert len(calls) < 4000


@pytest.mark.parametrize("shift", [-6, 6])
def test_an_empty_sum_falls_back_to_pfa(shift):
    z, correlation = np.random.default_rng(0).normal(shift, 0.3, 200), np.full(200, 0.95)
    result = depmt.dab_pfa(z, depmt.FactorCorrelation(correlation))
    assert result.method == "pfa"
    assert "Too few p-values (0)" in result.notes[0]
    assert not result.rejected.any()


@pytest.mark.parametrize("z", [[40.0], [40, -40, 0], [1, 1, 1, 1]])
def test_tiny_and_extreme_inputs(z):
    result = depmt.dab_pfa(z, np.eye(len(z)))
    assert_array_equal(result.rejected, np.equal(z, 40))


def test_one_block_of_200_000():
    correlation = depmt.BlockCorrelation(np.zeros(200_000), 0.5)
    z = np.random.default_rng(0).normal(size=200_000)
    z[:50] = 8
    assert 50 <= depmt.dab_pfa(z, correlation).rejected.sum() < 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": 0.5, "tau": 0.5}, "must be below tau"),
        ({"lam": 0}, "lam must be a number strictly between 0 and 1"),
        ({"tau": 1}, "tau must be a number strictly between 0 and 1"),
        ({"eps": 0}, "eps must be a positive"),
        ({"k": 300}, "too many factors"),
        ({"alternative": "two-sided"}, "one-sided"),
        ({"factor_fit": "lasso"}, "Unknown factor_fit"),
    ],
)
def test_bad_options(options, message):
    options = {"alternative": "greater"} | options
    with pytest.raises(depmt.InputError, match=message):
        depmt.dab_pfa(np.linspace(-3, 3, 300), np.eye(300), **options)
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_groups(*study()), "dab-pfa", **options)


def test_discover_holds_the_fdr_and_finds_more_than_bh_when_many_are_raised():
    scores = {"dab-pfa": [], "bh": []}
    for seed in range(30):
        table, sheet = study(seed, m=600, n=30, factors=2, changed=360, missing=0.1)
        fit, raised = fit_groups(table, sheet), (np.arange(600) < 360) & (np.arange(600) % 2 == 0)
        for method, found in scores.items():
            rejected = depmt.discover(fit, method, alpha=0.1, alternative="greater").rejected
            found.append([score(rejected, raised)[name] for name in ("fdr", "power")])
    fdr, power = np.transpose(scores["dab-pfa"])
    assert fdr.mean() < 0.1 + 2 * stats.sem(fdr)
    assert power.mean() > np.mean(scores["bh"], axis=0)[1]


@pytest.mark.parametrize("case", peer_answers("locfdr"))
def test_locfdr_agrees_with_r(case):
    found = decide_locfdr(np.array(case["z"]), 0.2, "two-sided")
    null = [found.details[name] for name in ("null_mean", "null_sd", "null_share")]
    assert_allclose(null, case["null"], atol=1e-3)
    assert_allclose(found.columns["local_fdr"], case["fdr"], atol=2e-3)
    assert found.rejected[np.array(case["fdr"]) < 0.19].all()


def test_locfdr_refuses_what_it_cannot_fit():
    with pytest.raises(depmt.InputError, match="at least 200"):
        depmt.discover(fit_groups(*study(m=150)), "locfdr")
    with pytest.raises(depmt.InputError, match="not bell-shaped"):
        decide_locfdr(np.append(np.zeros(300), [1, 2]), 0.1, "two-sided")
