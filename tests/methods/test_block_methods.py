"""`discover` on block models: decorrelation, the K-S post-hoc test, and the step-downs."""

import itertools

import literal
import numpy as np
import pytest
from helpers import block_study, fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import linalg, stats

import depmt
from depmt.simulation.measures import false_discovery_proportion, power


def shifted(table, where, by):
    """Shift some rows by so many standard errors."""
    return table.add(where * by * table.std(axis=1) / np.sqrt(table.shape[1]), axis=0)


def test_decorrelate_leaves_out_missing_statistics():
    matrix = literal.block_matrix([0] * 4, 0.8, "exponential")
    found = depmt.decorrelate([1, np.nan, 3, -1], depmt.BlockCorrelation([0] * 4, 0.8))
    root = linalg.sqrtm(matrix[np.ix_([0, 2, 3], [0, 2, 3])])
    assert np.isnan(found[1])
    assert_allclose(root @ found[[0, 2, 3]], [1, 3, -1])


@pytest.mark.parametrize("method", ["decorrelated-bh", "decorrelated-by", "decorrelated-bh-ks"])
def test_decorrelated_methods_follow_the_paper(method):
    table, blocks = block_study(blocks=10, size=10, theta=0.8)
    table = shifted(table, blocks == "b0", 8)
    result = depmt.discover(
        depmt.fit_paired(table, moderate=False), method, blocks=blocks, theta=0.8
    )

    t = stats.ttest_1samp(table, 0, axis=1).statistic
    s = np.linalg.solve(linalg.sqrtm(literal.block_matrix(blocks, 0.8, "exponential")), t)
    p = 2 * stats.t.sf(np.abs(s), 40 - 2)
    expected = stats.false_discovery_control(p, method=method.split("-")[1]) <= 0.05
    ks = [
        stats.kstest(own, "uniform", alternative="greater", method="exact")
        for own in p.reshape(10, 10)
    ]
    by_block = result.details["blocks"]
    assert_allclose(result.table["statistic"], s)
    assert_allclose(by_block["ks_statistic"], [test.statistic for test in ks])
    assert_allclose(by_block["ks_p_value"], [test.pvalue for test in ks])
    assert "about blocks" in result.notes[0]
    if method.endswith("ks"):
        added = np.repeat([test.pvalue * 10 <= 0.05 for test in ks], 10) & ~expected
        assert_array_equal(result.table["ks_only"], added)
        assert by_block["ks_only"].sum() == added.sum() > 0
        assert "no FDR guarantee" in result.guarantee
        expected |= added
    assert_array_equal(result.rejected, expected)
    assert_array_equal(by_block["discoveries"], expected.reshape(10, 10).sum(axis=1))


def test_features_with_no_block_take_no_part_in_the_ks_test():
    table, blocks = block_study(missing=0.1)
    blocks = np.where(blocks < "b2", blocks, None)
    result = depmt.discover(depmt.fit_paired(table), "decorrelated-bh-ks", blocks=blocks)
    assert result.details["blocks"].index.tolist() == list(dict.fromkeys(filter(None, blocks)))
    assert_array_equal(result.table["block"].isna(), blocks == None)  # noqa: E711


def test_decorrelation_is_calibrated_only_where_the_form_is_wrong():
    applied = {0: 0, 80: 0}
    for seed, independent in itertools.product(range(4), applied):
        table, blocks = block_study(seed, n=100)
        table.iloc[:independent] = block_study(seed, n=100, theta=0)[0].iloc[:independent]
        result = depmt.discover(depmt.fit_paired(table), "decorrelated-bh", blocks=blocks)
        applied[independent] += result.details["calibration"]["applied"]
    assert applied[0] <= 1
    assert applied[80] == 4


@pytest.mark.parametrize("method", ["auto", "mrd-gbs", "mrd-csx", "bsd", "decorrelated-bh"])
def test_blocks_equal_their_estimate_and_are_never_taken_as_known(method):
    table, blocks = block_study()
    fit = depmt.fit_paired(shifted(table, np.arange(160) % 13 == 0, 3))
    model = depmt.estimate_theta(fit, blocks)
    result = depmt.discover(fit, method, blocks=blocks)
    assert_frame_equal(result.table, depmt.discover(fit, method, correlation=model).table)
    assert result.details["theta"] == model.theta
    assert "calibration" in result.details
    assert depmt.mrd(fit.table["t"], model).guarantee.startswith("none")


def test_a_known_theta_runs_the_procedure_as_published():
    table, blocks = block_study()
    fit = depmt.fit_paired(shifted(table, np.arange(160) % 13 == 0, 3))
    z = stats.norm.ppf(stats.t.cdf(fit.table["t"], fit.table["df"]))
    known = depmt.BlockCorrelation(blocks, 0.7)
    for method, expected in [("mrd-gbs", depmt.mrd(z, known)), ("bsd", depmt.bsd(z, known))]:
        found = depmt.discover(fit, method, blocks=blocks, theta=0.7)
        assert_allclose(found.table["statistic"], expected.table["statistic"], atol=1e-5)


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({}, {}),
        ({"n": 12}, {"per_block": True, "form": "equicorrelated"}),
        ({"missing": 0.3}, {}),
        ({"form": "equicorrelated"}, {"blocks": "auto"}),
    ],
    ids=["true form", "a noisy theta each", "missing values", "learnt blocks"],
)
def test_mrd_on_estimated_blocks_holds_the_fdr(truth, options):
    errors, gains = [], []
    for seed in range(10):
        table, blocks = block_study(seed, blocks=450, **truth)
        changed = np.random.default_rng(seed).random(len(table)) < 0.05
        fit = depmt.fit_paired(shifted(table, changed, 3.5))
        result = depmt.discover(fit, "mrd-gbs", alpha=0.1, **{"blocks": blocks} | options)
        errors.append(false_discovery_proportion(result.rejected, changed))
        bh = result.table["bh_adjusted"].to_numpy() <= 0.1
        gains.append(power(result.rejected, changed) - power(bh, changed))
    assert np.mean(errors) < 0.1 + 2 * stats.sem(errors)
    assert np.mean(gains) > 0 or "per_block" in options


def test_plainly_changed_features_do_not_predict_their_block():
    table, blocks = block_study(form="equicorrelated")
    changed = np.arange(160) < 7  # all of a block but one
    result = depmt.discover(
        depmt.fit_paired(shifted(table, changed, 12)),
        "mrd-gbs",
        blocks=blocks,
        form="equicorrelated",
    )
    assert_array_equal(result.rejected[:8], changed[:8])


def test_auto_uses_bh_when_whole_blocks_change():
    table, blocks = block_study(blocks=60, form="equicorrelated", theta=0.4)
    fit = depmt.fit_paired(shifted(table, np.arange(480) < 48, 3.5))
    assert depmt.discover(fit, blocks=blocks, form="equicorrelated").method.startswith("bh")


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("decorrelated-bh", {}, "needs blocks"),
        ("decorrelated-bh-ks", {"correlation": np.eye(300)}, "needs blocks"),
        ("mrd-gbs", {"form": "linear"}, "give blocks too"),
        ("mrd-gbs", {"blocks": [0] * 300, "correlation": np.eye(300)}, "not both"),
        ("mrd-gbs", {"blocks": [0] * 300, "k": 2}, "not both"),
        ("mrd-gbs", {"blocks": "auto", "theta": 0.5}, "taken as known"),
        ("mrd-gbs", {"blocks": [0] * 300, "per_block": "no"}, "True or False"),
        ("mrd-gbs", {"blocks": [0] * 300, "norm": "nuclear"}, "Unknown norm"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.discover(fit_groups(*study()), method, **options)


def test_ids_match_however_their_accents_are_saved(saved):
    table, sheet = study(m=4)
    fit = fit_groups(table.rename({"g0": "M\u00fcller"}), sheet)
    path = saved("Mu\u0308ller,a\ng1,a\ng2,b\ng3,b\n", "blocks.csv")
    assert list(depmt.estimate_theta(fit, path).blocks) == list("aabb")
