"""`pair`: the terms that pairs absorb, and sets of three or more samples."""

from pathlib import Path

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt import InputError
from depmt.model.regression import regress

TRIAL = [
    Path(__file__).parent / "designs" / "two-arms-before-after" / name
    for name in ("table.tsv", "sheet.tsv")
]
RESPONSE = {"group": "group", "contrast": ("drug_post", "drug_pre")}
INTERACTION = {"design": "~arm*time", "coef": "arm[T.placebo]:time[T.pre]"}
EXPRESSION = {"group": "group", "contrast": "(drug_post - drug_pre) - (placebo_post - placebo_pre)"}


@pytest.mark.parametrize("ids", ["pair", "subject"])
@pytest.mark.parametrize("options", [RESPONSE, INTERACTION, EXPRESSION])
def test_two_arms_before_and_after(options, ids):
    result = depmt.analyze(*TRIAL, **options, **{ids: "patient"})
    assert result.rejected.sum() == 20
    assert not result.warnings


def test_two_arms_agree_with_limma_on_a_column_a_patient(run_r):
    table, sheet = depmt.read(TRIAL[0]).values, pd.read_csv(TRIAL[1], sep="\t", index_col=0)
    table = table.mask(np.random.default_rng(0).random(table.shape) < 0.03)
    code = """
    design <- cbind(model.matrix(~ 0 + patient, sheet), drug = sheet$group == "drug_post",
                    placebo = sheet$group == "placebo_post")
    contrasts <- cbind(c(rep(0, 10), 1, 0), c(rep(0, 10), 1, -1))
    fit <- eBayes(contrasts.fit(lmFit(table, design), contrasts))
    out <- data.frame(response = fit$t[, 1], interaction = fit$t[, 2])
    """
    limma = run_r(code, table=table, sheet=sheet)
    for options, column in [(RESPONSE, 0), (INTERACTION, 1), (EXPRESSION, 1)]:
        ours = depmt.fit(table, sheet, pair="patient", **options).table["t"]
        assert_allclose(ours, limma.iloc[:, column], rtol=1e-6, atol=1e-10)


def test_terms_that_pairs_absorb_are_dropped_with_a_note():
    table, sheet = study(m=60, missing=0.1)
    sheet = sheet.assign(sex=np.where(sheet["patient"] % 2, "f", "m"), born=sheet["patient"] ** 2)
    expected = fit_groups(table, sheet, pair="patient", covariates="age")
    fit = fit_groups(table, sheet, pair="patient", covariates=["sex", "age", "born"])
    assert_frame_equal(fit.table, expected.table, rtol=1e-8)
    assert any(note.startswith("Dropped from the design: 'sex', 'born'.") for note in fit.notes)
    assert not any("Dropped" in note for note in expected.notes)
    formula = {"design": "~ C(patient) + sex + age + group", "coef": "-group[T.B]"}
    assert_frame_equal(depmt.fit(table, sheet, pair="patient", **formula).table, expected.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrast": ("drug_post", "placebo_post")}, "compares different ids.*as subject"),
        ({"covariates": "time"}, "contrast of 'group' cannot be told apart from 'time'"),
    ],
)
def test_a_contrast_that_pairs_cannot_estimate_gets_the_true_reason(options, message):
    with pytest.raises(InputError, match=message):
        depmt.fit(*TRIAL, pair="patient", **RESPONSE | options)


def test_the_order_of_samples_does_not_turn_the_differences_of_another_arm():
    table = depmt.read(TRIAL[0]).values
    one, other = (
        model_of(depmt.fit(values, TRIAL[1], pair="patient", **RESPONSE)).residuals
        for values in (table, table.sample(frac=1, axis=1, random_state=0))
    )
    assert_allclose(np.sort(one, axis=1), np.sort(other, axis=1), atol=1e-10)


def test_absorbed_sets_give_ordinary_weighted_least_squares():
    rng = np.random.default_rng(0)
    sets = np.repeat(np.eye(8), 3, axis=0) / np.sqrt(3)
    others = rng.normal(size=(24, 3))
    columns = np.hstack([sets, np.linalg.qr(others - sets @ (sets.T @ others))[0]])
    weights = rng.uniform(0.2, 2, (40, 24)) * (rng.random((40, 24)) > 0.3)
    values = rng.normal(size=(40, 24)) * (weights > 0)
    found = regress(values, weights, columns[:, :-1], columns[:, -1:])
    variance = found.unscaled_variance(np.ones(1))
    for at, root in enumerate(np.sqrt(weights)):
        y = np.where(root > 0, values[at] * root, np.nan)
        effect, unscaled, squares, df = literal.least_squares(
            y, columns * root[:, None], np.eye(11)[-1]
        )
        left = (values[at] - columns @ found.coefficients[at]) * root
        ours = [found.coefficients[at, -1], variance[at], left @ left, found.df[at]]
        assert_allclose(ours, [effect, unscaled, squares, df], rtol=1e-8)
        assert found.explained[at] == pytest.approx(np.nansum(y**2) - squares)


def test_sets_do_not_enlarge_the_matrices_that_are_factored(monkeypatch):
    from depmt.model import regression

    sizes, cholesky = [], regression.cholesky

    def counting(column, size, *rest):
        sizes.append(size)
        return cholesky(column, size, *rest)

    monkeypatch.setattr(regression, "cholesky", counting)
    fit_groups(*study(m=50, n=150, missing=0.1, levels="ABC"), pair="patient")
    assert max(sizes) == 2
