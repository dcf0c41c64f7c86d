"""`min_effect`, and the columns that go with an effect."""

import numpy as np
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose
from scipy import stats

import depmt
from depmt import InputError
from depmt.model.fit import check_fit

TREAT = """
sheet$group <- relevel(factor(sheet$group), "B")
design <- model.matrix(~ age + group, sheet)
w <- arrayWeights(as.matrix(table), design)
fit <- lmFit(as.matrix(table), design, weights = w)
top <- topTable(eBayes(fit, trend = TRUE), "groupA", Inf, sort.by = "none", confint = TRUE)
found <- topTreat(treat(fit, lfc = 0.3, trend = TRUE), "groupA", number = Inf, sort.by = "none")
out <- data.frame(t = found$t, p_value = found$P.Value, bh_adjusted = found$adj.P.Val,
                  ci_low = top$CI.L, ci_high = top$CI.R, standard_error = top$logFC / top$t)
"""


def test_the_table_is_that_of_treat_with_limmas_intervals(run_r):
    table, sheet = study(m=200, changed=40, shift=6, missing=0.1)
    limma = run_r(TREAT, table=table, sheet=sheet)
    fit = fit_groups(
        table, sheet, covariates="age", variance="by-sample", trend=True, min_effect=0.3
    )
    ours = depmt.discover(fit, "bh").table
    assert 0 < (ours["t"] == 0).sum() < len(ours)
    assert_allclose(ours[limma.columns], limma, rtol=1e-6, atol=1e-12)
    assert_allclose(fit.table["p_value"], limma["p_value"], rtol=1e-6)


@pytest.mark.parametrize(("alternative", "edge"), [("greater", 0.2), ("less", -0.2)])
def test_one_side_is_the_t_test_against_that_edge(alternative, edge):
    table, sheet = study(m=40, changed=20, missing=0.1)
    fit = fit_groups(table, sheet, moderate=False, min_effect=0.2)
    a, b = table.iloc[:, 0::2] - edge, table.iloc[:, 1::2]
    expected = stats.ttest_ind(a, b, axis=1, nan_policy="omit", alternative=alternative).pvalue
    assert_allclose(check_fit(fit).p_values(alternative), expected)


def test_effects_at_the_edge_give_uniform_p_values_with_subjects():
    table, sheet = study(m=2000, n=12)
    noise = np.random.default_rng(1).normal(0, 0.1, (2000, 24))
    values = np.tile(table + 0.5 * (sheet["group"] == "A"), 2) + noise
    sheet = sheet.reset_index(names="id").iloc[np.tile(np.arange(12), 2)].reset_index(drop=True)
    fit = fit_groups(values, sheet, subject="id", min_effect=0.5, moderate=False, normalize="none")
    assert stats.kstest(fit.table["p_value"], "uniform").pvalue > 0.01


@pytest.mark.parametrize("size", [-1, np.inf, np.nan, "1", True])
def test_bad_sizes(size):
    with pytest.raises(InputError, match="min_effect must be a finite number, 0 or more"):
        fit_groups(*study(m=20), min_effect=size)


def test_every_row_has_its_groups_means_and_sizes():
    table, sheet = study(m=40, levels="ABC", missing=0.3)
    table.loc["g0", sheet["group"] == "B"] = np.nan
    found = depmt.discover(fit_groups(table, sheet), "bh").table
    by_group = table.T.groupby(sheet["group"])
    assert found["status"].iloc[0] == "contrast not estimable"
    assert_allclose(found[["mean_A", "mean_B", "mean_C"]], by_group.mean().T)
    assert_allclose(found[["n_A", "n_B", "n_C"]], by_group.count().T)
    assert_allclose(found["mean_A"] - found["mean_B"], found["effect"])


def test_a_formula_shows_the_groups_of_what_is_tested():
    table, sheet = study(m=20)

    def means(coef):
        fit = depmt.fit(table, sheet, design="~ group * batch + age", coef=coef)
        return [name[5:] for name in check_fit(fit).columns if name.startswith("mean_")]

    assert means("group[T.B]") == ["A", "B"]
    assert means("group[T.B]:batch[T.y]") == ["A:x", "A:y", "A:z", "B:x", "B:y", "B:z"]
    assert means("age") == []
