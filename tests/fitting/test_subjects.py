"""`subject`: limma's estimate and t, with the variance and degrees of freedom of the subjects."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import model_of
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize

import depmt
from depmt import InputError
from depmt.model.fit import check_fit

CASES = Path(__file__).parent / "designs"
BETWEEN = {"group": "arm", "contrast": ("a", "b"), "subject": "id"}
WITHIN = {"group": "time", "contrast": ("post", "pre"), "subject": "id"}
TEST = ["effect", "df", "p_value"]


def repeated(sizes, m=150, seed=0, missing=0.0, correlation=(0.2, 0.9)):
    """Return unchanged features, each with its own correlation within subjects, and the sheet."""
    rng = np.random.default_rng(seed)
    ids = np.repeat(np.arange(len(sizes)), sizes)
    visit = np.concatenate([np.arange(size) for size in sizes]) + ids // 2
    sheet = pd.DataFrame(
        {
            "id": [f"p{one}" for one in ids],
            "arm": np.where(ids % 2, "a", "b"),
            "time": np.where(visit % 2, "post", "pre"),
            "age": rng.normal(50, 10, len(sizes)).round(1)[ids],
            "quality": rng.normal(size=len(ids)).round(2),
        },
        [f"s{one}" for one in range(len(ids))],
    )
    sheet["cell"] = sheet["arm"] + "_" + sheet["time"]
    share = rng.uniform(*correlation, (m, 1))
    values = np.sqrt(share) * rng.normal(size=(m, len(sizes)))[:, ids]
    values += np.sqrt(1 - share) * rng.normal(size=values.shape)
    values = rng.uniform(6, 12, (m, 1)) + values * 0.4 * np.sqrt(8 / rng.chisquare(8, (m, 1)))
    values[rng.random(values.shape) < missing] = np.nan
    return pd.DataFrame(values, [f"g{one}" for one in range(m)], sheet.index), sheet


def consensus_of(fit):
    return check_fit(fit).options["consensus_correlation"]


LIMMA = """
sheet$arm <- relevel(factor(sheet$arm), "b"); sheet$time <- relevel(factor(sheet$time), "pre")
design <- model.matrix({formula}, sheet)
y <- as.matrix(table)
rho <- duplicateCorrelation(y, design, block = sheet$id)$consensus.correlation
fit <- eBayes(lmFit(y, design, block = sheet$id, correlation = rho), trend = {trend})
out <- data.frame(effect = fit$coefficients[, "{coef}"], t = fit$t[, "{coef}"], rho = rho)
"""


@pytest.mark.parametrize(
    ("sizes", "missing", "options", "formula", "coef"),
    [
        ([3] * 6, 0, BETWEEN, "~ arm", "arma"),
        ([1, 2, 5, 3, 1, 4, 2, 2, 3, 1], 0.15, BETWEEN | {"trend": True}, "~ arm", "arma"),
        (
            [2, 3] * 5,
            0.1,
            BETWEEN | {"covariates": ["age", "quality"]},
            "~ age + quality + arm",
            "arma",
        ),
        ([2, 2, 1, 1, 4, 3, 2, 1], 0.1, WITHIN, "~ time", "timepost"),
        (
            [2] * 10,
            0,
            BETWEEN | {"group": "cell", "contrast": "(a_post - a_pre) - (b_post - b_pre)"},
            "~ arm * time",
            "arma:timepost",
        ),
    ],
)
def test_the_consensus_and_t_are_those_of_duplicate_correlation(
    run_r, sizes, missing, options, formula, coef
):
    table, sheet = repeated(sizes, missing=missing)
    fit = depmt.fit(table, sheet, **options)
    code = LIMMA.format(formula=formula, coef=coef, trend=str("trend" in options).upper())
    limma = run_r(code, table=table, sheet=sheet)
    assert (fit.table["status"] == "tested").all()
    # limma stops each feature's iteration at a tolerance, or after 20 steps.
    assert consensus_of(fit) == pytest.approx(limma["rho"].iloc[0], abs=1e-3)
    assert_allclose(fit.table["effect"], limma["effect"], atol=1e-3)
    assert_allclose(fit.table["t"], limma["t"], rtol=2e-3, atol=2e-3)


def restricted_deviance(correlation, y, design, together):
    covariance = np.where(np.eye(len(y)) == 1, 1, correlation * together)
    inverse = np.linalg.inv(covariance)
    gram = design.T @ inverse @ design
    residuals = y - design @ np.linalg.solve(gram, design.T @ inverse @ y)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(gram)[1]
    return determinants + (len(y) - design.shape[1]) * np.log(residuals @ inverse @ residuals)


def test_each_features_correlation_maximises_the_restricted_likelihood():
    table, sheet = repeated([3, 2, 4, 1, 3, 3, 2, 4], m=25, missing=0.1)
    found = check_fit(depmt.fit(table, sheet, **BETWEEN, covariates="quality")).design.subjects
    design = np.column_stack([np.ones(len(sheet)), sheet["arm"] == "a", sheet["quality"]])
    together = np.equal.outer(found.codes, found.codes)
    for y, own in zip(table.to_numpy(), found.by_feature, strict=True):
        seen = ~np.isnan(y)
        given = (y[seen], design[seen], together[np.ix_(seen, seen)])
        best = optimize.minimize_scalar(
            restricted_deviance, bounds=(0.01 - 1 / 3, 0.99), args=given
        )
        assert own == pytest.approx(best.x, abs=1e-3)


@pytest.mark.parametrize("covariates", [(), "age"])
def test_balanced_replicates_are_tested_as_their_means(covariates):
    table, sheet = repeated([3] * 8)
    fit = depmt.fit(table, sheet, **BETWEEN, covariates=covariates)
    means, of_means = table.T.groupby(sheet["id"]).mean().T, sheet.groupby("id").first()
    plain = depmt.fit(means, of_means, **BETWEEN | {"subject": None}, covariates=covariates)
    assert_frame_equal(fit.table[TEST], plain.table[TEST], rtol=1e-7)
    assert model_of(fit).weights is None
    assert not check_fit(fit).paired


@pytest.mark.parametrize("contrast", [("a_post", "a_pre"), "a_post - a_pre - b_post + b_pre"])
def test_complete_pairs_are_tested_as_their_differences(contrast):
    table, sheet = repeated([2] * 10)
    fit, paired = (
        depmt.fit(table, sheet, group="cell", contrast=contrast, **{name: "id"})
        for name in ("subject", "pair")
    )
    assert_frame_equal(fit.table[TEST], paired.table[TEST], rtol=1e-7)


def test_replicates_within_pairs_count_once():
    table, sheet = repeated([3] * 10)
    sheet["donor"] = np.arange(30) // 6
    fit = depmt.fit(table, sheet, **BETWEEN, pair="donor")
    means, of_means = table.T.groupby(sheet["id"]).mean().T, sheet.groupby("id").first()
    plain = depmt.fit(means, of_means, group="arm", contrast=("a", "b"), pair="donor")
    assert_frame_equal(fit.table[TEST], plain.table[TEST], rtol=1e-7)


@pytest.mark.parametrize(
    ("sizes", "missing", "options"),
    [
        ([6, 1] * 5, 0, BETWEEN),
        ([1, 2, 5, 3, 1, 4, 2, 2, 3, 1], 0.3, BETWEEN | {"covariates": "quality"}),
        ([2] * 6 + [1] * 8, 0, WITHIN),
        ([2] * 10, 0.25, WITHIN),
        ([4] * 6, 0.1, WITHIN | {"covariates": "quality"}),
        ([2] * 10, 0.1, BETWEEN | {"group": "cell", "contrast": ("a_post", "b_post")}),
    ],
)
@pytest.mark.parametrize("moderate", [False, True])
def test_p_values_hold_whatever_a_features_own_correlation(sizes, missing, options, moderate):
    m = 3000
    table, sheet = repeated(sizes, m, seed=1, missing=missing, correlation=(0, 0.98))
    fit = depmt.fit(table, sheet, **options, moderate=moderate)
    for level in (0.05, 0.01):
        rate = (fit.table["p_value"] < level).mean()
        assert level / 4 < rate < level + 3 * np.sqrt(level / m)
    assert model_of(fit).columns.shape[0] <= len(sizes)


def test_the_degrees_of_freedom_are_the_observed_subjects():
    table, sheet = repeated([3] * 8, missing=0.4)
    fit = depmt.fit(table, sheet, **BETWEEN, moderate=False).table
    seen = table.notna().T.groupby(sheet["id"]).any().sum()
    tested = fit["status"] == "tested"
    assert_allclose(fit["df"][tested], seen[tested] - 2)


def test_features_that_the_subjects_cannot_test_say_why():
    table, sheet = repeated([3] * 6)
    table.iloc[0, 6:] = np.nan
    table.loc["g1", sheet["arm"] == "a"] = np.nan
    table.iloc[2], table.iloc[3] = 7.0, np.nan
    status = depmt.fit(table, sheet, **BETWEEN).table["status"].tolist()
    assert status[:5] == [
        "too few values",
        "contrast not estimable",
        "constant",
        "too few values",
        "tested",
    ]
    table, sheet = repeated([2] * 6)
    table.loc["g0", sheet["time"] == "pre"] = np.nan
    assert depmt.fit(table, sheet, **WITHIN).table["status"].iloc[0] == "contrast not estimable"


@pytest.mark.parametrize("options", [BETWEEN, WITHIN])
def test_the_order_of_samples_and_features_has_no_effect(options):
    table, sheet = repeated([2, 3, 1, 4] * 3, missing=0.1)
    shuffled = table.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1)
    one, other = (depmt.fit(values, sheet, **options).table for values in (table, shuffled))
    assert_frame_equal(one, other.loc[one.index], rtol=1e-4, atol=1e-6)


def test_working_samples_map_back_to_the_samples():
    table, sheet = repeated([2, 3, 1, 4] * 3)
    fitted = check_fit(depmt.fit(table, sheet, **BETWEEN))
    means = table.T.groupby(sheet["id"], sort=False).mean().T
    assert_allclose(fitted.design.working_values(table.to_numpy()), means)
    back = fitted.design.by_sample(means.to_numpy().T, len(sheet))
    assert_allclose(back.T, means[sheet["id"]])


def test_one_sample_a_subject_is_an_ordinary_fit_with_a_note():
    table, sheet = repeated([1] * 10)
    fit = depmt.fit(table, sheet, **BETWEEN)
    assert_frame_equal(fit.table, depmt.fit(table, sheet, **BETWEEN | {"subject": None}).table)
    assert any("Each subject in 'id' has one sample" in note for note in fit.notes)


def test_subjects_that_are_the_pairs_change_nothing():
    table, sheet = repeated([2] * 6)
    fit = depmt.fit(table, sheet, **WITHIN, pair="id")
    paired = depmt.fit(table, sheet, **WITHIN | {"subject": None}, pair="id")
    assert_frame_equal(fit.table, paired.table)


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ([8], WITHIN, "same subject in 'id'"),
        ([4, 4], BETWEEN, "confounded with the subjects in 'id', and has no replication"),
        ([3] * 3, BETWEEN | {"covariates": "age"}, "no replication"),
        ([3] * 6, BETWEEN | {"subject": "di"}, "column of the sample sheet: 'di'"),
    ],
)
def test_bad_subjects(sizes, options, message):
    with pytest.raises(InputError, match=message):
        depmt.fit(*repeated(sizes), **options)


def test_technical_replicates_give_no_discoveries():
    files = [CASES / "technical-replicates" / name for name in ("table.tsv", "sheet.tsv")]
    for method in ("auto", "bh"):
        result = depmt.analyze(
            *files, group="group", contrast=("trt", "ctl"), subject="mouse", method=method
        )
        assert result.rejected.sum() == 0
        assert not result.warnings


def test_a_negative_consensus_gives_limmas_t_but_does_not_weight_the_subjects(run_r):
    table, sheet = repeated([3, 4] * 4, correlation=(0, 0.05))
    table += np.outer(np.linspace(0.5, 2, len(table)), sheet["time"] == "post")
    fit = depmt.fit(table, sheet[["id", "arm"]], **BETWEEN, normalize="none")
    limma = run_r(
        LIMMA.format(formula="~ arm", coef="arma", trend="FALSE"), table=table, sheet=sheet
    )
    assert consensus_of(fit) < -0.1
    assert_allclose(fit.table["t"], limma["t"], rtol=5e-3, atol=5e-3)
    means = table.T.groupby(sheet["arm"]).mean().T
    assert_allclose(fit.table["effect"], means["a"] - means["b"], atol=1e-10)


def test_features_that_all_move_together_lend_each_other_few_degrees_of_freedom():
    table, sheet = repeated([3] * 10, m=300)
    brightness = np.random.default_rng(0).normal(0, 3, 10).repeat(3)
    fit = depmt.fit(table + brightness, sheet, **BETWEEN, normalize="none")
    assert fit.prior_df > 100
    assert fit.table["df"].between(8, 9).all()
