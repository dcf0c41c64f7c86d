"""The default method's two lists for an F-test."""

import numpy as np
import pytest
from helpers import model_of, study
from scipy import stats

import depmt
from depmt.inference.factors.null_scores import null_t, null_z
from depmt.inference.factors.studentised import regress_on_factors
from depmt.inference.factors.term import TermAnalysis
from depmt.inference.resampling import permuted_terms
from depmt.inference.term_tests import TermVariances
from depmt.model.fit import check_fit
from depmt.model.term.model import f_p_value, unsigned_z
from depmt.results.measurements import measurements_of

CHANGED = np.arange(1000) < 60


def four_groups(seed=0, **options):
    return study(seed, 1000, 24, **{"factors": 3, "changed": 60, "levels": "ABCD"} | options)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_adjusted_f_is_that_of_a_literal_ridge_regression(missing):
    table, sheet = four_groups(missing=missing)
    run = TermAnalysis(TermVariances(check_fit(depmt.fit(table, sheet, term="group"))), None, 0)
    model, directions = run.model, run._directions[0]
    components = run.factors.components
    design = np.hstack([model.columns, components.vectors])
    ridge = np.diag(np.append(np.zeros(4), components.penalty))
    weights = np.vstack([np.zeros(3), np.eye(3), -np.array([d.subtracted for d in directions]).T])
    errors = np.array([one.shrunk.error for one in directions]).T
    rows, expected = np.flatnonzero(model.rank == 3)[:40], []
    for row in rows:
        y = table.to_numpy()[model.tested][row]
        x, y = design[~np.isnan(y)], y[~np.isnan(y)]
        inverse = np.linalg.inv(x.T @ x + ridge)
        t, covariance = weights.T @ inverse @ x.T @ y / errors[row], weights.T @ inverse @ weights
        correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        f = t @ np.linalg.solve(correlation, t) / 3
        expected.append(stats.norm.isf(stats.f.sf(f, 3, run.factors.moderated.df[row]) / 2))
    # With gaps, the directions' own scales enter the covariance in another way.
    calibrated = directions[0].null.shape.apply(np.array(expected))
    assert np.allclose(run.adjusted.z[rows], calibrated, atol=0.1 if missing else 1e-8)


@pytest.mark.parametrize("missing", [0, 0.25])
def test_a_permuted_term_gets_the_f_of_a_fit_from_scratch(missing):
    model = model_of(depmt.fit(*four_groups(missing=missing), term="group", moderate=False))
    rows, terms = np.arange(300), permuted_terms(model, 2, np.random.default_rng(0), False)
    assert np.allclose(terms @ model.columns, 0)
    assert np.allclose(terms[0] @ terms[0].T, np.eye(3))
    t, df = null_t(regress_on_factors(model, 0), terms.reshape(6, -1), rows)
    values = np.where(model.observed, model.residuals, np.nan)[rows]
    design = np.hstack([model.columns, terms[1].T])
    own = model_of(depmt.fit(values, design=design, term=[4, 5, 6], moderate=False, scale="log"))
    expected = unsigned_z(f_p_value(own.f, own.rank, own.moderated.df))
    found, tail = null_z(t, df, model)[1][own.tested], (expected > 2) & (own.rank == 3)
    assert tail.sum() > 5
    assert np.allclose(found[tail], expected[tail], atol=1e-3)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("missing", {}),
        ("counts", {"scale": "counts"}),
        ("sets", {"pair": "patient"}),
        ("subjects", {"subject": "patient"}),
    ],
)
def test_the_correlation_adds_power_and_few_false_discoveries(kind, options, tmp_path):
    """A chance burst of the marginal list is the default's by design, so this takes the other."""
    ours, limmas = [], []
    for seed in range(3):
        n, missing = 48 if kind == "subjects" else 24, 0.1 * (kind == "missing")
        table, sheet = study(seed, 1000, n, 3, 60, missing=missing, levels="ABCD")
        if kind == "counts":
            table[:] = np.random.default_rng(0).poisson(20 * 2**table)
        result = depmt.analyze(table, sheet, term="group", method="mrd-gbs", alpha=0.1, **options)
        assert result.table["adjusted_p_value"][result.rejected].max() < 0.05
        ours.append(result.rejected)
        limmas.append(result.table["bh_adjusted"] <= 0.1)
    ours, limmas = np.array(ours), np.array(limmas)
    assert ours[:, CHANGED].sum() > 1.2 * limmas[:, CHANGED].sum()
    assert ours[:, ~CHANGED].sum() < 0.2 * ours.sum()
    if kind == "subjects":  # which have no adjusted effect
        depmt.write_report(result, tmp_path / "report.html")


def test_the_coding_and_the_order_do_not_change_the_list():
    table, sheet = four_groups(missing=0.05)
    one = depmt.analyze(table, sheet, term="group")
    other = depmt.analyze(
        table.iloc[::-1, ::-1], sheet, group="group", term=["A - C", "B - C", "D - A"]
    )
    assert one.method == "mrd-gbs"
    assert np.allclose(one.table["q_value"], other.table["q_value"][::-1], atol=1e-3)


def test_the_adjusted_values_have_the_adjusted_effects():
    table, sheet = four_groups()
    result = depmt.discover(depmt.fit(table, sheet, term="group"), "mrd-gbs")
    means = measurements_of(result).adjusted(np.arange(1000)).reshape(1000, 6, 4).mean(axis=1)
    assert np.allclose(np.ptp(means, axis=1), result.table["adjusted_effect"])


def test_a_noisy_small_group_gets_a_warning_and_makes_no_list():
    table, sheet = study(m=2000, n=24)
    sheet["group"] = np.repeat(list("abc"), [4, 10, 10])
    table = table.sub(table.mean(axis=1), axis=0) * np.repeat([2.5, 1.0], [4, 20]) + 8
    with pytest.warns(UserWarning, match="limma's F-test pools them"):
        result = depmt.analyze(table, sheet, term="group")
    assert (result.table["bh_adjusted"] <= 0.05).sum() > 20
    assert result.rejected.sum() <= 2


def test_many_changes_lower_the_null_share_and_rows_at_a_floor_make_no_list():
    result = depmt.analyze(*four_groups(factors=0, changed=600), term="group")
    assert result.method == "bh-adaptive"
    assert np.allclose(result.table["statistic"], result.table["f"])
    table, sheet = four_groups(changed=0)
    table.iloc[:300] = np.random.default_rng(0).normal(2, 0.3, 24)
    result = depmt.analyze(table, sheet, term="group", normalize="none")
    assert (result.details["at_floor"], result.rejected.sum()) == (300, 0)


@pytest.mark.parametrize(("n", "levels"), [(6, "ABC"), (12, "ABCDEF"), (12, "AB")])
def test_terms_that_are_wide_or_narrow_for_their_samples(n, levels):
    table, sheet = study(1, 400, n, factors=2, changed=20, shift=12, levels=levels)
    result = depmt.analyze(table, sheet, term="group")
    assert result.rejected[:20].sum() >= 15
    assert ("lists" in result.details) == (n > 6)
    assert result.rejected.sum() <= 1.5 * np.sum(result.table["bh_adjusted"] <= 0.05)


def test_features_that_lack_a_group_do_not_distort_the_adjustment_of_the_others():
    table, sheet = four_groups(changed=0)
    whole = depmt.analyze(table[:500], sheet, term="group", method="mrd-gbs").table
    for row in range(500, 1000):
        table.iloc[row, row % 4 :: 4] = np.nan
    mixed = depmt.analyze(table, sheet, term="group", method="mrd-gbs").table[:500]
    squares = [np.mean(one["statistic"] ** 2) for one in (whole, mixed)]
    assert squares[1] == pytest.approx(squares[0], rel=0.1)
    assert np.corrcoef(whole["statistic"], mixed["statistic"])[0, 1] > 0.95
