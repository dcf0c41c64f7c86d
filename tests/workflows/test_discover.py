"""`discover`: the result's shape, invariances and the error rate."""

import pickle
from dataclasses import FrozenInstanceError

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import demo_study, factor_matrix, fit_groups, random_loadings, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import depmt
from depmt.methods.table import METHODS
from depmt.simulation.measures import false_discovery_proportion, power

CORE = ["effect", "t", "df", "p_value", "bh_adjusted", "statistic", "q_value", "rejected", "status"]


@pytest.fixture(scope="module")
def data():
    table, sheet = study(m=800, n=30, factors=3, changed=40, missing=0.05)
    table.iloc[-1] = 1.0
    return table, sheet


@pytest.fixture(scope="module")
def fit(data):
    return fit_groups(*data)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_same_kind_of_result(fit, method, alternative):
    if (method, alternative) == ("dab-pfa", "two-sided"):
        method = "pfa"
    if method.endswith("2"):  # the refinements are slow
        fit = fit_groups(*study(m=120, factors=1, changed=10, shift=5))
    blocks = np.arange(800) // 5 if method.startswith("decorrelated") else None
    result = depmt.discover(fit, method, alpha=0.2, alternative=alternative, blocks=blocks)
    table = result.table
    assert table.columns[:9].tolist() == CORE
    assert table.index.equals(fit.table.index)
    assert result.rejected.dtype == bool
    assert_array_equal(result.rejected, table["rejected"])
    if table["q_value"].notna().any():
        assert_array_equal(result.rejected, table["q_value"] <= 0.2)
    assert_allclose(table["bh_adjusted"], depmt.adjust(table["p_value"]))
    assert result.guarantee.startswith(("exact", "asymptotic", "by simulation only", "none"))
    assert f"{result.rejected.sum()} " in result.summary()
    if method in ("bh", "by", "storey", "gbs"):
        assert_allclose(table["q_value"], depmt.adjust(table["p_value"], method))
    if alternative != "two-sided" and not method.endswith("-ks"):
        signed = table["adjusted_effect" if method == "bsd" else "statistic"]
        assert result.rejected.any() or method == "locfdr"
        assert ((signed[result.rejected] > 0) == (alternative == "greater")).all()


def test_mrd_table(fit):
    result = depmt.discover(fit, "mrd-gbs", alpha=0.1)
    table = result.table[:-1]
    assert result.method == "mrd-gbs"
    assert_array_equal(
        table["rejected"], literal.gbs(2 * stats.norm.sf(abs(table["statistic"])), 0.1)
    )
    ranked = table.sort_values("statistic", key=abs, ascending=False)
    assert ranked["q_value"].is_monotonic_increasing
    assert ranked["stage"].dropna().tolist() == list(range(1, result.rejected.sum() + 1))
    assert_array_equal(np.sign(table["adjusted_effect"]), np.sign(table["statistic"]))
    assert_allclose(
        depmt.discover(fit, "mrd-gbs", alpha=0.01).table["q_value"][:-1], table["q_value"]
    )


def test_adjusted_effect_is_closer_to_the_truth():
    errors = []
    for seed in range(5):
        table, sheet = study(seed, n=40, factors=3)
        table.iloc[:15, 0::2] += 2
        found = depmt.discover(fit_groups(table, sheet), "mrd-gbs").table
        errors.append(found[["effect", "adjusted_effect"]].sub(2 * (np.arange(300) < 15), axis=0))
    squared = (pd.concat(errors) ** 2).mean()
    assert squared["adjusted_effect"] < 0.7 * squared["effect"]


def test_summary(fit):
    result = depmt.discover(fit, alpha=0.1)
    text = " ".join(result.summary().split())
    ours, bh = result.rejected, result.table["bh_adjusted"].to_numpy() <= 0.1
    assert "A (15 samples) against B (15) in group; a positive effect is higher in A" in text
    assert "799 tested, 1 set aside (constant)" in text
    assert "mrd-gbs: the tests are adjusted for 3 factors that the features share" in text
    assert result.guarantee in text
    assert f"Discoveries: {ours.sum()} at a false discovery rate of 10%" in text
    assert f"BH) finds {bh.sum()}; the two lists share {np.sum(ours & bh)}" in text


def test_result_is_immutable_and_can_be_pickled(fit):
    result = depmt.discover(pickle.loads(pickle.dumps(fit)))
    with pytest.raises(FrozenInstanceError):
        result.method = "other"
    with pytest.raises(ValueError, match="read-only"):
        result.rejected[0] = True
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_analyze_is_fit_then_discover_and_prints_nothing(data, capsys):
    result = depmt.analyze(*data, group="group", contrast=("A", "B"), trend=True, alpha=0.1, seed=3)
    expected = depmt.discover(fit_groups(*data, trend=True), alpha=0.1, seed=3.0)
    assert_frame_equal(result.table, expected.table, check_exact=True)
    assert capsys.readouterr() == ("", "")


def test_the_seed_moves_only_the_calibration():
    """With few changes, the adjustment is not shrunk by a share that the calibration sets."""
    fit = fit_groups(*study(m=800, n=30, factors=3, changed=8, missing=0.05))
    one, other = (depmt.discover(fit, "mrd-gbs", seed=seed).table for seed in (0, 1))
    assert not one["statistic"].equals(other["statistic"])
    assert_allclose(one["statistic"], other["statistic"], rtol=0.05, atol=0.02)


def test_the_seed_hardly_shows_in_the_demo():
    fit = depmt.fit(*demo_study(), group="group", contrast=("BCR/ABL", "NEG"))
    counts = np.array([depmt.discover(fit, seed=seed).rejected.sum() for seed in range(8)])
    assert np.abs(counts / counts.mean() - 1).max() <= 0.03


def test_auto_tests_against_a_size_of_effect():
    false_shares, found = [], []
    for seed in range(8):
        table, sheet = study(seed, 600, 30, factors=3)
        truth = np.repeat([1.1, -1.1, 0.5, 0], [15, 15, 30, 540])
        table += np.outer(truth, sheet["group"] == "A")
        result = depmt.discover(fit_groups(table, sheet, min_effect=0.5), alpha=0.1)
        assert (result.table["adjusted_effect"][result.rejected].dropna().abs() > 0.5).all()
        false_shares.append(false_discovery_proportion(result.rejected, abs(truth) > 0.5))
        found.append([result.rejected.sum(), (result.table["bh_adjusted"] <= 0.1).sum()])
    assert np.mean(false_shares) < 0.1
    assert np.sum(found, axis=0)[0] > 1.2 * np.sum(found, axis=0)[1] > 0
    with pytest.raises(depmt.InputError, match="min_effect goes with"):
        depmt.discover(fit_groups(table, sheet, min_effect=0.5), "locfdr")


@pytest.mark.parametrize("pair", [None, "patient"])
def test_order_units_and_direction_do_not_matter(data, pair):
    table, sheet = data
    expected = depmt.discover(fit_groups(table, sheet, pair=pair), "mrd-gbs").table
    moved = 3 * table.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1) + 1
    fit = fit_groups(moved, sheet, pair=pair, contrast=("B", "A"))
    found = depmt.discover(fit, "mrd-gbs").table.loc[table.index]
    assert_allclose(found["statistic"], -expected["statistic"], atol=1e-7)
    assert_allclose(found["adjusted_effect"], -3 * expected["adjusted_effect"], atol=1e-7)


def test_annotations_and_repeated_ids_pass_through(data):
    table, sheet = data
    table = table.assign(symbol="=A1", status="reviewed").rename({"g1": "g0"})
    result = depmt.discover(fit_groups(table, sheet), "bh")
    assert result.table.index.equals(table.index)
    assert result.table.iloc[1, [8, -2, -1]].tolist() == ["tested", "=A1", "reviewed"]
    assert result.table.columns[-1] == "status_input"


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"n": 4, "factors": 2}, "too few samples"),
        ({"m": 40, "factors": 2}, "too few features"),
        ({"m": 1, "changed": 1}, "too few features"),
    ],
)
def test_auto_uses_bh_when_there_is_nothing_to_learn(options, reason):
    fit = fit_groups(*study(**{"changed": 20, "shift": 6} | options))
    result = depmt.discover(fit)
    assert result.method == "bh"
    assert reason in result.notes[0]
    assert reason in " ".join(result.summary().split())
    assert_frame_equal(result.table[CORE], depmt.discover(fit, "bh").table[CORE])
    assert result.table["stage"].isna().all()
    assert reason in depmt.discover(fit, "mrd-gbs").notes[0]


def test_without_factors_auto_has_only_the_marginal_list():
    result = depmt.discover(fit_groups(*study(m=1000, changed=20, shift=6)))
    assert result.method.startswith("bh")
    assert "no correlation beyond chance" in result.details["reason"]
    assert result.table["stage"].isna().all()


def test_without_factors_mrd_gbs_is_gbs():
    fit = fit_groups(*study(changed=30, shift=5))
    q_values = (depmt.discover(fit, method).table["q_value"] for method in ("mrd-gbs", "gbs"))
    assert_allclose(*q_values, rtol=1e-8)


def test_a_dense_signal_shrinks_the_adjustment():
    def typical_strength(changed):
        fits = (
            fit_groups(*study(s, 2000, factors=2, changed=changed, shift=1.5)) for s in range(5)
        )
        return np.median(
            [depmt.discover(f, "mrd-gbs").details["adjustment_strength"] for f in fits]
        )

    assert typical_strength(20) > 0.85
    assert typical_strength(1400) < 0.4


def test_outliers_in_a_small_group_are_calibrated_for():
    sheet = pd.DataFrame({"group": ["A"] * 4 + ["B"] * 36})
    counts = np.zeros(2)
    for seed in range(5):
        fit = fit_groups(np.random.default_rng(seed).standard_t(3, (3000, 40)), sheet)
        result, bh = depmt.discover(fit, alpha=0.2), depmt.discover(fit, "bh", alpha=0.2)
        assert "outliers" in result.notes[0]
        assert "outliers" in bh.notes[0]
        counts += result.rejected.sum(), bh.rejected.sum()
    assert counts[0] <= 3
    assert counts[1] >= 10


@pytest.mark.parametrize(
    ("levels", "pair", "unbalanced"),
    [
        ("AB", None, False),
        ("AB", "patient", False),
        ("ABB", None, False),
        ("ABCDEF", None, False),
        ("ABBB", None, True),
        ("AAAB", None, True),
        ("ABCDEFGHIJKL", None, True),
    ],
)
def test_bh_warns_when_few_samples_carry_the_contrast(levels, pair, unbalanced):
    notes = depmt.discover(fit_groups(*study(m=20, levels=levels), pair=pair), "bh").notes
    assert any("Few samples carry" in note for note in notes) == unbalanced


def test_a_known_correlation_gets_the_papers_procedure(fit):
    loadings = random_loadings(np.random.default_rng(0), 800, 2) / 3
    z = stats.norm.ppf(stats.t.cdf(fit.table["t"], fit.table["df"]))
    expected = depmt.mrd(z, factor_matrix(loadings)).table
    result = depmt.discover(fit, correlation=depmt.FactorCorrelation(loadings))
    assert_allclose(result.table["statistic"], expected["statistic"], atol=1e-5)
    identity = depmt.discover(fit, correlation=np.eye(800)).table
    assert_allclose(identity["adjusted_effect"], identity["effect"])


def test_an_estimated_correlation_is_never_taken_as_known(fit):
    estimate = depmt.estimate_factors(fit, k=5)
    result = depmt.discover(fit, "mrd-gbs", correlation=estimate)
    assert_frame_equal(result.table, depmt.discover(fit, "mrd-gbs", k=5).table)
    assert depmt.mrd(fit.table["t"], estimate).guarantee.startswith("none")


@pytest.mark.parametrize(("pair", "missing"), [(None, 0), ("patient", 0.1)])
def test_error_rate_holds_and_power_exceeds_bh(pair, missing):
    changed, runs = np.arange(1000) < 50, []
    for seed in range(40):
        fit = fit_groups(*study(seed, 1000, 36, factors=3, changed=50, missing=missing), pair=pair)
        result = depmt.discover(fit, alpha=0.1, seed=seed)
        found, bh = result.rejected, result.table["bh_adjusted"].to_numpy() <= 0.1
        runs.append(
            [false_discovery_proportion(found, changed), power(found, changed), power(bh, changed)]
        )
    fdr, ours, theirs = np.mean(runs, axis=0)
    assert fdr < 0.1 + 2 * stats.sem(runs)[0]
    assert ours > 1.5 * theirs


@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize("levels", ["AB", "ABBBB"])
def test_mrd_gbs_runs_on_a_handful_of_features(m, levels):
    fit = fit_groups(*study(m=m, n=10, levels=levels), moderate=False)
    for k in range(m):
        assert np.isfinite(depmt.discover(fit, "mrd-gbs", k=k).table["statistic"]).all()


@pytest.mark.parametrize("seed", range(30))
def test_awkward_small_input_gives_a_sound_result(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.choice([1, 2, 5, 30, 150]), rng.choice([4, 6, 8, 14, 24])
    table, sheet = study(seed, m, n, factors=rng.integers(3), missing=rng.choice([0, 0.3, 0.6]))
    table.iloc[0] = rng.normal(size=n)
    table = pd.concat([table.round(rng.choice([0, 4])), table.iloc[: rng.integers(3)], table[:1]])
    options = {"pair": rng.choice([None, "patient"]), "moderate": bool(rng.integers(2))}
    fit = fit_groups(table, sheet, **options)
    for method in ("auto", "mrd-gbs"):
        found = depmt.discover(fit, method).table
        tested = found[found["status"] == "tested"]
        assert np.isfinite(tested["statistic"]).all()
        assert tested["q_value"].between(0, 1).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "mrd"}, "method: 'mrd'.*'mrd-gbs'"),
        ({"alpha": 5}, "alpha must be"),
        ({"alternative": "both"}, "'two-sided'"),
        ({"seed": -1}, "seed"),
        ({"alhpa": 0.1}, "Did you mean 'alpha'"),
        ({"method": "bh", "k": 2}, "option of method 'bh'"),
        ({"k": 27}, "at most 26"),
        ({"correlation": np.eye(799)}, "wrong size"),
        ({"correlation": np.ones((800, 800))}, "not positive definite"),
        ({"correlation": np.eye(800), "k": 2}, "not both"),
        ({"fit": pd.DataFrame()}, "depmt.analyze"),
    ],
)
def test_bad_options(fit, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(**{"fit": fit} | options)


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ({"missing": 0.1}, {}),
        ({"missing": 0.1}, {"blocks": np.arange(300) // 5, "per_block": True}),
        # Some processors have a kernel for small products, which uses no threads.
        ({"m": 3001, "n": 60}, {}),
    ],
    ids=["factors", "blocks", "large"],
)
def test_threads_do_not_change_the_result(size, options):
    """These limits override OMP_NUM_THREADS.

    The tolerance passes rounding in double precision. It does not pass a product in single
    precision that runs outside `one_blas_thread`.
    """
    tables = []
    for count in (1, 3):
        with threadpool_limits(count):
            fit = fit_groups(*study(factors=2, changed=30, **size))
            tables.append(depmt.discover(fit, "mrd-gbs", **options).table)
            assert {pool["num_threads"] for pool in threadpool_info()} == {count}
    pd.testing.assert_frame_equal(*tables, rtol=1e-10, atol=1e-12)


def test_a_large_chance_association_does_not_pass_for_a_dense_signal():
    rows = []
    for seed in range(300):
        table, sheet = study(seed, m=300, n=12, factors=2, changed=30, shift=5)
        fit = fit_groups(table, sheet)
        if np.mean(fit.table["p_value"][30:] < 0.05) > 0.15:
            result = depmt.discover(fit, "mrd-gbs", alpha=0.1)
            rows.append(false_discovery_proportion(result.rejected, np.arange(300) < 30))
    assert len(rows) >= 10
    assert np.mean(rows) < 0.15
