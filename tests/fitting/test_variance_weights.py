"""`variance`: the weights of limma's arrayWeights and voomWithQualityWeights."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt import InputError
from depmt.model.fit import check_fit

# The inputs have an outlying sample on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:Sample 's1' is")

START = """
sheet$group <- relevel(factor(sheet$group), "B")
design <- model.matrix({formula}, sheet)
by <- {by}
"""
LOGS = """
w <- arrayWeights(as.matrix(table), design, var.group = by)
fit <- eBayes(lmFit(as.matrix(table), design, weights = w))
"""
COUNTS = """
y <- edgeR::DGEList(as.matrix(table))
y <- edgeR::calcNormFactors(y[edgeR::filterByExpr(y, design), , keep.lib.sizes = FALSE])
"""
QUALITY = """
v <- voomWithQualityWeights(y, design, var.group = by)
w <- v$targets$sample.weights
fit <- eBayes(lmFit(v, design))
"""
END = """
out <- data.frame(effect = fit$coefficients[, "groupA"], t = fit$t[, "groupA"], df = fit$df.total)
out$weight <- c(w, rep(NA, nrow(out) - length(w)))
"""
DESIGNS = [
    ("AB", {"covariates": "age"}, "~ age + group"),
    ("AB", {"pair": "patient"}, "~ factor(patient) + group"),
    ("ABC", {"pair": "patient"}, "~ factor(patient) + group"),
]


def uneven(levels="AB", missing=0.0, n=18):
    """Group A is noisier, and so is the second sample."""
    table, sheet = study(3, m=200, n=n, missing=missing, levels=levels)
    spread = np.where(sheet["group"] == "A", 1.6, 1) * np.where(sheet.index == "s1", 3, 1)
    level = table.mean(axis=1)
    return (table.sub(level, axis=0) * spread).add(level, axis=0), sheet


def as_counts(table):
    rng = np.random.default_rng(0)
    level = table.mean(axis=1).to_numpy()[:, None]
    rates = 2 ** (level - 2 + (table.to_numpy() - level) / 2) * rng.uniform(
        0.6, 1.5, table.shape[1]
    )
    return pd.DataFrame(rng.poisson(rates), table.index, table.columns)


def assert_as_limma(fit, limma, n_samples):
    weights = check_fit(fit).options.get("sample_weights", np.ones(n_samples))
    assert_allclose(weights, limma["weight"].iloc[:n_samples], rtol=1e-6)
    ours = fit.table[fit.table["status"] == "tested"]
    assert len(ours) > 150
    for column in ("effect", "t", "df"):
        # An effect near zero has no relative precision, so each is held to the column's scale.
        expected = limma.loc[ours.index, column]
        assert_allclose(ours[column], expected, rtol=0, atol=1e-6 * expected.abs().max())


def script(formula, variance, body):
    by = "sheet$group" if variance == "by-group" else "NULL"
    return START.format(formula=formula, by=by) + body + END


@pytest.mark.parametrize("variance", ["by-group", "by-sample"])
@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize(("levels", "options", "formula"), DESIGNS)
def test_logs_get_array_weights(run_r, levels, options, formula, missing, variance):
    table, sheet = uneven(levels, missing)
    limma = run_r(script(formula, variance, LOGS), table=table, sheet=sheet)
    assert_as_limma(fit_groups(table, sheet, variance=variance, **options), limma, len(sheet))


def test_pairs_sets_and_lone_samples_together(run_r):
    table, sheet = uneven("ABC", n=24)
    sheet = sheet.drop(["s0", "s4", "s8", "s9", "s10"])
    table = table[sheet.index]
    limma = run_r(script(DESIGNS[2][2], "by-sample", LOGS), table=table, sheet=sheet)
    assert_as_limma(fit_groups(table, sheet, variance="by-sample", pair="patient"), limma, 19)


@pytest.mark.parametrize(("variance", "design"), [("by-group", 0), ("by-sample", 1)])
def test_counts_get_voom_with_quality_weights(run_r, variance, design):
    levels, options, formula = DESIGNS[design]
    table, sheet = uneven(levels)
    counts = as_counts(table)
    limma = run_r(script(formula, variance, COUNTS + QUALITY), table=counts, sheet=sheet)
    fit = fit_groups(counts, sheet, variance=variance, scale="counts", **options)
    assert_as_limma(fit, limma, len(sheet))


def test_counts_with_subjects_get_voom_and_duplicate_correlation_twice(run_r):
    table, sheet = uneven(n=12)
    counts = as_counts(pd.concat([table, table.add_suffix("b")], axis=1))
    sheet = pd.concat(
        [sheet.assign(id=sheet.index), sheet.assign(id=sheet.index).rename(lambda name: f"{name}b")]
    )
    body = """
    w <- duplicateCorrelation(voom(y, design), design, block = sheet$id)$consensus.correlation
    v <- voom(y, design, block = sheet$id, correlation = w)
    w <- duplicateCorrelation(v, design, block = sheet$id)$consensus.correlation
    fit <- eBayes(lmFit(v, design, block = sheet$id, correlation = w))
    """
    limma = run_r(script("~ group", "equal", COUNTS + body), table=counts, sheet=sheet)
    fit = fit_groups(counts, sheet, subject="id", scale="counts")
    found = check_fit(fit).options["consensus_correlation"]
    assert found == pytest.approx(limma["weight"].iloc[0], abs=1e-3)
    assert_allclose(fit.table["t"].dropna(), limma["t"], rtol=2e-3, atol=2e-3)


def test_a_design_finds_its_groups_or_is_told():
    table, sheet = uneven("ABC")
    expected = fit_groups(table, sheet, variance="by-group", covariates="age").table
    matrix = pd.get_dummies(sheet["group"]).assign(age=sheet["age"])
    for options in (
        {"design": "~ group + age", "coef": "-group[T.B]"},
        {"design": "~ 0 + C(group) + age", "coef": [1, -1, 0, 0]},
        {"design": matrix, "coef": "A - B"},
        {"design": matrix, "coef": "A - B", "group": "group"},
    ):
        assert_frame_equal(depmt.fit(table, sheet, variance="by-group", **options).table, expected)
    with pytest.raises(InputError, match=r"by-group.*needs groups"):
        depmt.fit(table, sheet, design="~ group + age", coef="age", variance="by-group")


def test_the_notes_say_what_was_weighted():
    table, sheet = uneven()
    said = " ".join(fit_groups(table, sheet, variance="by-sample").notes)
    assert "The lowest are 's1'" in said
    said = " ".join(fit_groups(table, sheet, variance="by-group", pair="patient").notes)
    assert "not weighted: every pair has a sample of each" in said
    said = " ".join(fit_groups(table.iloc[:, 2:5], sheet.iloc[2:5], variance="by-sample").notes)
    assert "not weighted: that takes 2 residual degrees" in said
    with pytest.raises(InputError, match=r"variance: 'group'.*'by-group'"):
        fit_groups(table, sheet, variance="group")


def test_fit_paired_weights_as_a_paired_design_does():
    table, sheet = uneven(missing=0.1)
    x, y = table.iloc[:, 0::2], table.iloc[:, 1::2]
    expected = fit_groups(table, sheet, pair="patient", variance="by-sample")
    assert_frame_equal(depmt.fit_paired(x, y, variance="by-sample").table, expected.table)
    weights = check_fit(depmt.fit_paired(x - y.to_numpy(), variance="by-sample")).options
    assert np.argmin(weights["sample_weights"]) == 0
