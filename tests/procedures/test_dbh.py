"""dBH against its integral, the authors' R package, and the paper's theorems."""

import json
import threading

import literal
import numpy as np
import pytest
from helpers import STRUCTURES, factor_matrix, fit_groups, random_loadings, structure, study
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import depmt
from depmt.core.progress import listening
from depmt.procedures.dbh import calibration
from depmt.procedures.dbh.decision import prune
from depmt.procedures.dbh.thresholds import null_table, quantile, tail


def draw(matrix, seed, df=np.inf, signals=8, mean=2.8):
    rng = np.random.default_rng(seed)
    z = np.linalg.cholesky(matrix) @ rng.normal(size=len(matrix))
    z[:signals] += mean * np.resize([1, 1, -1], signals)
    return z if df == np.inf else z / np.sqrt(rng.chisquare(df) / df)


def found(result):
    return set(np.flatnonzero(result.rejected))


@pytest.mark.parametrize("df", [1, 3.5, 40, 1e6, np.inf])
def test_the_table_of_the_null(df):
    null, p = stats.norm() if df == np.inf else stats.t(df), np.geomspace(1e-25, 0.9999, 300)
    t = np.array([quantile(null_table(float(df)), one) for one in p])
    assert_allclose(null.sf(t), p, rtol=2e-9)
    assert_allclose([tail(null_table(float(df)), one) for one in t], p, rtol=2e-9)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("df", "alpha", "gamma", "thresholds"),
    [(np.inf, 0.2, 0.9, "linear"), (4, 0.2, 0.3, "linear"), (15, 0.4, 1.5, "geometric")],
)
@pytest.mark.parametrize("name", ["dense", "exponential", "equicorrelated"])
def test_the_homotopy_agrees_with_a_fine_grid(name, df, alpha, gamma, thresholds, alternative):
    correlation, matrix = structure(name, m=24)
    x = draw(matrix, 3, df, mean=3.5)
    options = {"alpha": alpha, "alternative": alternative, "gamma": gamma, "thresholds": thresholds}
    table = depmt.dbh(x, correlation, df, **options).table
    candidates = table.index[table["fdr_contribution"].notna()]
    chosen = candidates[np.argsort(-table["p_value"][candidates].to_numpy())[::3]]
    arguments = df, alternative, gamma * alpha, thresholds == "geometric"
    expected = [literal.dbh_contribution(x, matrix, i, *arguments) for i in chosen]
    assert len(chosen)
    assert not table["contribution_is_bound"].any()
    assert_allclose(table["fdr_contribution"][chosen], expected, rtol=0.01)
    if thresholds == "linear":
        assert_array_equal(candidates, np.flatnonzero(table["bh_adjusted"] <= 2 * alpha))


@pytest.mark.parametrize("df", [np.inf, 10])
def test_the_refinement_agrees_with_a_grid(df):
    correlation, matrix = structure("exponential", 1, m=20)
    options = {"alpha": 0.2, "alternative": "greater", "gamma": "safe"}
    x = -stats.t.ppf(np.geomspace(0.002, 0.9, 20), df)[np.random.default_rng(0).permutation(20)]
    first, second = (depmt.dbh(x, correlation, df, refine=r, **options) for r in (False, True))
    table = second.table
    chosen = table.index[table["fdr_contribution"].notna() & ~table["contribution_is_bound"]][:2]

    def size(moved):
        return depmt.dbh(moved, correlation, df, **options).rejected

    expected = [
        literal.dbh_contribution(x, matrix, i, df, "greater", 0, size=size, n=150) for i in chosen
    ]
    assert len(chosen)
    assert not first.rejected[chosen].any()
    assert_allclose(table["fdr_contribution"][chosen], expected, rtol=0.08)


def test_bounds_decide_as_the_exact_integral_does(monkeypatch):
    loadings = random_loadings(np.random.default_rng(0), 500, 3)
    x = draw(factor_matrix(loadings), 0, signals=80)
    results = []
    for effort in (0.0, np.inf):
        monkeypatch.setattr(calibration, "_SPARE_EFFORT", effort)
        results.append(depmt.dbh(x, depmt.FactorCorrelation(loadings), alpha=0.1))
    quick, exact = (result.table.dropna(subset="fdr_contribution") for result in results)
    assert quick["contribution_is_bound"].mean() > 0.5
    assert not exact["contribution_is_bound"].any()
    assert_array_equal(quick["rejected"], exact["rejected"])
    above = quick["fdr_contribution"] / exact["fdr_contribution"]
    assert above[quick["rejected"]].min() > 1 - 1e-5
    assert above[~quick["rejected"]].max() < 1 + 1e-5


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": "safe"},
        {"df": 4, "alternative": "less", "alpha": 0.4},
        {"df": 30, "thresholds": "geometric", "gamma": 1.2},
        {"adaptive": True, "alternative": "greater"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", ["factors", "blocks"])
def test_loose_bounds_hold_and_change_no_decision(name, options, monkeypatch):
    if name == "factors":
        loadings = random_loadings(np.random.default_rng(0), 400, 3)
        correlation, matrix = depmt.FactorCorrelation(loadings), factor_matrix(loadings)
    else:
        correlation, matrix = structure("exponential", m=400)
    x = draw(matrix, 1, options.get("df", np.inf), signals=120, mean=3.5)
    tables = []
    for many, effort in ((0, 0.0), (np.inf, np.inf)):
        monkeypatch.setattr(calibration, "_MANY", many)
        monkeypatch.setattr(calibration, "_SPARE_EFFORT", effort)
        table = depmt.dbh(x, correlation, **{"alpha": 0.1} | options).table
        tables.append(table.dropna(subset="fdr_contribution"))
    quick, exact = tables
    assert quick["contribution_is_bound"].mean() > 0.7
    assert_array_equal(quick[["rejected", "pruned"]], exact[["rejected", "pruned"]])
    passed = quick["rejected"] | quick["pruned"]
    above = quick["fdr_contribution"] / exact["fdr_contribution"]
    assert (above[passed] > 1 - 1e-5).all()
    assert (above[~passed] < 1 + 1e-5).all()


def test_few_of_many_candidates_need_the_integral():
    rng, totals = np.random.default_rng(0), {}
    loadings = rng.uniform(-0.4, 0.4, (20_000, 3))
    x = rng.normal(size=20_000) + 3 * (np.arange(20_000) < 2000)
    with listening(lambda name, done, total: totals.update({name: total})):
        table = depmt.dbh(x, depmt.FactorCorrelation(loadings)).table
    assert totals["Candidates"] < table["fdr_contribution"].count() / 10


def test_every_case_of_the_r_package(real_data):
    cases = json.loads((real_data.parent / "reference" / "dbh_cases.json").read_text())
    assert len(cases) == 62
    for case in cases:
        m, kind = len(case["statistics"]), case["correlation"]
        blocks = np.arange(m) // (20 if kind == "block" else m)
        form = "exponential" if kind == "ar" else "equicorrelated"
        options = {
            key: case[key]
            for key in ("df", "alternative", "alpha", "gamma", "refine", "thresholds")
        }
        result = depmt.dbh(
            case["statistics"], depmt.BlockCorrelation(blocks, case["rho"], form), **options
        )
        assert found(result) ^ set(case["rejected"]) <= set(case["borderline"]), options


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
def test_it_is_bh_under_independence(alternative):
    for seed in range(20):
        result = depmt.dbh(
            draw(np.eye(60), seed).round(1), np.eye(60), alpha=0.2, alternative=alternative
        )
        table = result.table
        assert result.details["gamma"] == 1
        assert_array_equal(result.rejected, table["bh_adjusted"] <= 0.2)
        assert_array_equal(result.rejected, table["fdr_contribution"] <= 0.2 / 60 * (1 + 1e-6))


@pytest.mark.parametrize("name", ["exponential", "linear", "equicorrelated"])
def test_it_contains_bh_under_positive_one_sided_dependence(name):
    correlation, matrix = structure(name, 1, m=60)
    gained = 0
    for seed in range(25):
        result = depmt.dbh(draw(matrix, seed), correlation, alpha=0.2, alternative="greater")
        bh = result.table["bh_adjusted"] <= 0.2
        # The contributions themselves pass, so this does not rest on the theorem's shortcut.
        assert (result.table["fdr_contribution"][bh] <= 0.2 / 60 * (1 + 1e-6)).all()
        assert result.rejected[bh].all()
        assert not result.details["pruned"]
        gained += result.rejected.sum() - bh.sum()
    assert gained > 0


@pytest.mark.parametrize("df", [np.inf, 6])
@pytest.mark.parametrize("name", STRUCTURES)
def test_dby_contains_by_and_its_refinement_contains_it(name, df):
    counts = np.zeros(3)
    for seed in range(6):
        correlation, matrix = structure(name, seed, m=30)
        options = {"df": df, "alpha": 0.2, "gamma": "safe"}
        dby, dby2 = (
            depmt.dbh(draw(matrix, seed, df), correlation, refine=r, **options)
            for r in (False, True)
        )
        by = depmt.adjust(dby.table["p_value"], "by") <= 0.2
        assert (dby.table["fdr_contribution"][by] <= 0.2 / 30).all()
        assert set(np.flatnonzero(by)) <= found(dby) <= found(dby2)
        assert (dby.method, dby2.method, dby2.details["pruned"]) == ("dby", "dby2", False)
        counts += by.sum(), dby.rejected.sum(), dby2.rejected.sum()
    assert counts[0] < counts[2]


@pytest.mark.parametrize(
    ("correlation", "options", "gamma"),
    [
        (np.eye(4), {"df": 5}, 1),
        (np.eye(4), {"df": 5, "alternative": "greater", "alpha": 0.6}, 0.9),
        (depmt.BlockCorrelation([0] * 4, 0.5), {"alternative": "less"}, 1),
        (depmt.BlockCorrelation([0] * 4, 0.5), {}, 0.9),
        (depmt.BlockCorrelation([0] * 4, 0.5), {"alternative": "less", "df": 5}, 0.9),
        (depmt.BlockCorrelation([0] * 4, -0.5), {"alternative": "less"}, 0.9),
        (depmt.BlockCorrelation(range(4), -0.5), {}, 1),
        (depmt.FactorCorrelation([[0.6, 0.2], [0.6, -0.2]] * 2), {"alternative": "less"}, 1),
        (depmt.FactorCorrelation([0.5, 0.5, 0.5, -0.5]), {"alternative": "less"}, 0.9),
        (depmt.FactorCorrelation([0.5, 0, 0, 0]), {}, 1),
    ],
)
def test_the_default_gamma_is_one_only_where_that_is_safe(correlation, options, gamma):
    assert depmt.dbh([3, 1, 0, -2], correlation, **options).details["gamma"] == gamma


def test_pruning_follows_equation_9():
    accepted, estimates = np.arange(12) < 9, np.full(12, 11)
    for seed in range(30):
        u = np.random.default_rng(seed).random(12)
        r = max(r for r in range(13) if np.sum(accepted & (u <= r / estimates)) >= r)
        assert_array_equal(prune(accepted, estimates, seed), accepted & (u <= r / estimates))


def test_pruning_is_flagged_and_seeded():
    x = stats.norm.isf(np.array([0.001] * 4 + [0.2] * 6) / 2)
    results = [depmt.dbh(x, np.eye(10), alpha=0.05, gamma=5, seed=seed) for seed in [0, *range(8)]]
    assert all(result.details["pruned"] and "pruning" in result.notes[0] for result in results)
    assert all((result.table["pruned"] | result.rejected)[:4].all() for result in results)
    assert found(results[0]) == found(results[1])
    assert len({result.rejected.sum() for result in results}) > 1


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("df", [None, 3])
@pytest.mark.parametrize(
    ("x", "rho", "expected"),
    [
        ([6.0], 0, {0}),
        ([0.5], 0, set()),
        ([0.1, -0.3, 0.2], 0.5, set()),
        ([40, -40, 0, 1e6], 0.5, {0, 1, 3}),
        ([6, 6, 6, 6, 0, 0], 0.3, {0, 1, 2, 3}),
        ([6, 6.001, 5.999, np.nan], 0.999999, {0, 1, 2}),
    ],
)
def test_edge_cases(x, rho, expected, df, refine):
    correlation = depmt.BlockCorrelation([0] * len(x), rho, "equicorrelated")
    assert found(depmt.dbh(x, correlation, df, refine=refine)) == expected


def test_one_block_of_a_million():
    z = np.random.default_rng(0).normal(size=1_000_000)
    z[::100_000] = 7
    result = depmt.dbh(z, depmt.BlockCorrelation(np.zeros(len(z)), 0.8))
    assert set(range(0, len(z), 100_000)) <= found(result)
    assert len(found(result)) < 14


def test_an_interrupt_stops_the_workers():
    x, threads, seen = np.random.default_rng(0).normal(2, 1, 20_000), threading.active_count(), []

    def interrupt(name, done, total):
        seen.append((done, total))
        raise KeyboardInterrupt

    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        depmt.dbh(x, depmt.FactorCorrelation(np.full(len(x), 0.5)))
    assert seen[0][0] < seen[0][1] / 100
    assert threading.active_count() <= threads


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": 30}, "gamma x alpha must be at most 1"),
        ({"gamma": 0}, "positive"),
        ({"gamma": "save"}, "Did you mean 'safe'"),
        ({"df": 0}, "positive"),
        ({"df": 0.5}, "at least 1"),
        ({"thresholds": "sparse"}, "Unknown thresholds"),
        ({"refine": "yes"}, "True or False"),
        ({"correlation": np.eye(4)}, "wrong size"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.dbh(**{"statistics": [1, 2, 3], "correlation": np.eye(3)} | options)


def test_the_guarantee_is_exact_only_for_the_papers_model():
    fit = fit_groups(*study(m=150, factors=2, changed=20))
    known, learnt = depmt.BlockCorrelation(np.arange(150) // 5, 0.2), depmt.estimate_factors(fit)
    assert depmt.dbh(fit.table["t"], known).guarantee.startswith("exact:")
    assert depmt.dbh(fit.table["t"], learnt).guarantee.startswith("none")
    assert depmt.discover(fit, "dby", correlation=known).guarantee.startswith("asymptotic")
    for options in ({}, {"correlation": learnt}, {"blocks": known.blocks}):
        assert depmt.discover(fit, "dby", **options).guarantee.startswith("by simulation only")
