"""The fit agrees with limma 3.54."""

import numpy as np
import pandas as pd
import pytest
from helpers import demo_study, fit_groups, group_residuals, study
from numpy.testing import assert_allclose

import depmt

LIMMA = """
sheet$group <- relevel(factor(sheet$group), "{reference}")
design <- model.matrix({formula}, sheet)
fit <- eBayes(lmFit(as.matrix(table)[, rownames(sheet)], design), trend = {trend})
out <- data.frame(effect = fit$coefficients[, "{coef}"], t = fit$t[, "{coef}"], df = fit$df.total,
                  p_value = fit$p.value[, "{coef}"], prior_df = fit$df.prior,
                  residual_df = fit$df.residual)
"""


@pytest.fixture
def check(run_r):
    def compare(fit, table, sheet, formula, coef="groupA", trend=False, reference="B"):
        code = LIMMA.format(
            formula=formula, coef=coef, trend=str(trend).upper(), reference=reference
        )
        limma = run_r(code, table=table, sheet=sheet)
        tested = (fit.table["status"] == "tested").to_numpy()
        expected = limma["t"].notna() & (limma["residual_df"] > 0)
        assert tested.tolist() == expected.tolist()
        for column in ("effect", "t", "df", "p_value"):
            floor = 0 if column == "p_value" else 1e-10
            assert_allclose(fit.table[column][tested], limma[column][tested], rtol=1e-6, atol=floor)
        assert fit.prior_df == pytest.approx(limma["prior_df"].iloc[0], rel=1e-6)

    return compare


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize(
    ("levels", "options", "formula"),
    [
        ("AB", {}, "~ group"),
        ("ABC", {}, "~ group"),
        ("AB", {"covariates": ["age", "batch"]}, "~ age + batch + group"),
        ("AB", {"pair": "patient"}, "~ factor(patient) + group"),
        ("AB", {"pair": "patient", "covariates": "age"}, "~ factor(patient) + age + group"),
        ("ABC", {"pair": "patient"}, "~ factor(patient) + group"),
    ],
)
def test_designs(check, levels, options, formula, missing, trend):
    table, sheet = study(1, m=150, n=36, factors=2, changed=15, missing=missing, levels=levels)
    check(fit_groups(table, sheet, trend=trend, **options), table, sheet, formula, trend=trend)


@pytest.mark.parametrize("trend", [False, True])
def test_many_features_cannot_be_tested(check, trend):
    table, sheet = study(2, m=400, n=8, missing=0.5)
    table = table.dropna(how="all")
    fit = fit_groups(table, sheet, trend=trend)
    assert {"too few values", "contrast not estimable"} <= set(fit.table["status"])
    check(fit, table, sheet, "~ group", trend=trend)


def test_pairs_triples_and_lone_samples_together(check):
    table, sheet = study(3, n=36, missing=0.1, levels="ABC")
    sheet = sheet.drop(["s0", "s4", "s8", "s9", "s10"]).sample(frac=1, random_state=0)
    fit = fit_groups(table, sheet, pair="patient", trend=True)
    check(fit, table, sheet, "~ factor(patient) + group", trend=True)


@pytest.mark.parametrize("trend", [False, True])
def test_infinite_prior_df(check, trend):
    table, sheet = study(4, n=10)
    residuals = group_residuals(table, sheet)
    table = table - residuals + residuals.div(residuals.std(axis=1), axis=0)
    fit = fit_groups(table, sheet, trend=trend)
    assert fit.prior_df == np.inf
    check(fit, table, sheet, "~ group", trend=trend)


@pytest.mark.parametrize("m", [2, 4, 10])
def test_trend_with_few_features(check, m):
    table, sheet = study(5, m=m, n=10)
    check(fit_groups(table, sheet, trend=True), table, sheet, "~ group", trend=True)


def test_feature_without_residual_variation(check):
    table, sheet = study(6, n=8)
    table.iloc[0] = np.resize([1.0, 2.0], 8)
    check(fit_groups(table, sheet), table, sheet, "~ group")


def test_continuous_coefficient_of_a_formula(check):
    table, sheet = study(7, missing=0.1)
    fit = depmt.fit(table, sheet, design="~ group + np.log(age)", coef="np.log(age)")
    check(fit, table, sheet, "~ group + log(age)", coef="log(age)")


def test_fit_paired(check):
    table, sheet = study(8, missing=0.2)
    fit = depmt.fit_paired(table.iloc[:, 0::2], table.iloc[:, 1::2], trend=True)
    check(fit, table, sheet, "~ factor(patient) + group", trend=True)


def test_demo_data(check):
    table, sheet = demo_study()
    table, sheet = (
        table.add_prefix("s"),
        sheet.add_prefix("s", axis=0),
    )  # R would read 01005 as 1005
    fit = depmt.fit(table, sheet, group="group", contrast=("BCR/ABL", "NEG"))
    check(fit, table, sheet, "~ group", coef="groupBCR/ABL", reference="NEG")


def test_real_pairs_with_their_missing_values(check, real_data):
    table = depmt.read(real_data / "colon_paired_phospho.tsv.gz").values.iloc[::25]
    sheet = pd.read_csv(real_data / "colon_paired_phospho_samples.tsv", sep="\t", index_col=0)
    fit = depmt.fit(table, sheet, group="group", contrast=("tumour", "normal"), pair="pair")
    check(fit, table, sheet, "~ pair + group", coef="grouptumour", reference="normal")
