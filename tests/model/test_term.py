"""The F-test of a term: against limma, and against a literal fit of each feature."""

import numpy as np
import pandas as pd
import pytest
from helpers import model_of, study
from scipy import stats

import depmt
from depmt.model.design.formula import formula_matrix


def four_groups(seed=0, m=200, **options):
    return study(seed, m, n=24, changed=20, levels="ABCD", **options)


def literal_f(values, weights, whole, null, prior_df, prior):
    """Compare two weighted least-squares fits of the observed samples."""
    seen = ~np.isnan(values)
    root = np.sqrt(weights[seen])
    fits = [
        np.linalg.lstsq(x[seen] * root[:, None], values[seen] * root, None) for x in (whole, null)
    ]
    squares = [
        np.sum(((values[seen] - x[seen] @ fit[0]) * root) ** 2)
        for x, fit in zip((whole, null), fits, strict=True)
    ]
    rank, df = fits[0][2] - fits[1][2], seen.sum() - fits[0][2] + prior_df
    f = (squares[1] - squares[0]) / rank / ((squares[0] + prior_df * prior) / df)
    return f, stats.f.sf(f, rank, df), rank


CASES = {
    "groups": ({"term": "group"}, "~ group", "2:4"),
    "covariates": (
        {"term": "group", "covariates": ["age", "batch"]},
        "~ group + age + batch",
        "2:4",
    ),
    "sets": ({"term": "group", "pair": "patient"}, "~ group + factor(patient)", "2:4"),
    "spline": ({"term": "age", "design": "~ ns(age, 3) + batch"}, "~ ns(age, 3) + batch", "2:4"),
    "knots": ({"term": "age", "design": "~ ns(age, knots=[45])"}, "~ ns(age, knots = 45)", "2:3"),
    "interaction": ({"term": "group:age", "design": "~ group * age"}, "~ group * age", "6:8"),
    "involved": ({"term": "group", "design": "~ group * age"}, "~ group * age", "c(2:4, 6:8)"),
    "positions": ({"term": [1, 3], "design": "~ group"}, "~ group", "c(2, 4)"),
    "means": ({"term": "group", "design": "~ 0 + group"}, "~ group", "2:4"),
    "trend": ({"term": "group", "trend": True}, "~ group", "2:4"),
}


def test_f_its_p_value_and_the_effects_are_limmas(run_r):
    table, sheet = four_groups()
    code = ["library(splines); out <- NULL"]
    for name, (_, formula, coef) in CASES.items():
        code += [
            f"fit <- eBayes(lmFit(y, model.matrix({formula}, s)), trend = '{name}' == 'trend')",
            f"top <- topTable(fit, coef = {coef}, number = Inf, sort.by = 'none')",
            "top[c('AveExpr', 'adj.P.Val')] <- NULL",
            f"out <- rbind(out, data.frame(case = '{name}', x = unlist(top)))",
        ]
    expected = run_r("\n".join(code), y=table, s=sheet)
    for name, (options, *_) in CASES.items():
        ours = depmt.fit(table, sheet, **options).table
        columns = [*ours.filter(like="effect_"), "f", "p_value"]
        theirs = expected.loc[expected["case"] == name, "x"]
        assert np.allclose(ours[columns].to_numpy().ravel("F"), theirs, rtol=1e-8, atol=0), name


def test_an_infinite_prior_gives_limmas_chi_square(run_r):
    sheet = four_groups()[1]
    values = np.random.default_rng(0).normal(size=(50, 24))
    spread = pd.DataFrame(values.T, sheet.index).groupby(sheet["group"]).var().mean()
    table = pd.DataFrame(values / np.sqrt(spread.to_numpy())[:, None], columns=sheet.index)
    code = "out <- topTable(eBayes(lmFit(y, model.matrix(~ group, s))), 2:4, Inf, sort.by = 'none')"
    ours = depmt.fit(table, sheet, term="group", scale="log").table
    assert np.isinf(ours["df"]).all()
    assert np.allclose(ours["p_value"], run_r(code, y=table, s=sheet)["P.Value"], rtol=1e-8)


@pytest.mark.parametrize("kind", ["missing", "counts", "sets with gaps"])
def test_each_feature_gets_the_exact_f_of_its_own_samples(kind):
    table, sheet = four_groups(m=120, missing=0.0 if kind == "counts" else 0.2)
    options = {"pair": "patient"} if "sets" in kind else {"covariates": "age"}
    if kind == "counts":
        table = table.map(lambda x: 2**x * 5).round()
        options |= {"scale": "counts"}
    else:
        table.iloc[:3, 0::4] = table.iloc[3:6, 2::4] = np.nan
    fit = depmt.fit(table, sheet, term="group", **options)
    inner, model = fit._fitted.study, model_of(fit)
    null = pd.get_dummies(sheet["patient"]) if "sets" in kind else sheet[["age"]].assign(one=1)
    null = null.to_numpy(float)
    whole = np.hstack([null, pd.get_dummies(sheet["group"]).to_numpy(float)[:, 1:]])
    weights = np.ones(table.shape) if inner.weights is None else inner.weights
    prior = (model.moderated.variance * model.moderated.df - model.sum_of_squares)[0] / fit.prior_df
    rows = np.flatnonzero(model.tested)
    expected = [
        literal_f(inner.values[i], weights[i], whole, null, fit.prior_df, prior) for i in rows
    ]
    assert len(rows) > 110
    assert np.allclose(fit.table[["f", "p_value", "term_df"]].iloc[rows], expected, rtol=1e-5)


def test_a_missing_group_leaves_the_rest_of_the_term():
    table, sheet = four_groups()
    table.iloc[0, 0::4] = table.iloc[1, 2::4] = table.iloc[2, sheet["group"] != "B"] = np.nan
    fit = depmt.fit(table, sheet, term="group")
    means = table.T.groupby(sheet["group"]).mean().T
    effects = means[["B", "C", "D"]].sub(means["A"], axis=0)
    assert np.allclose(fit.table.filter(like="effect_"), effects, equal_nan=True)
    assert np.allclose(
        fit.table["effect"].drop("g2"), (means.max(axis=1) - means.min(axis=1)).drop("g2")
    )
    assert list(fit.table["term_df"][:2]) == [2, 2]
    assert fit.table["status"]["g2"] == "contrast not estimable"
    assert any("2 features lack" in note for note in fit.notes)


def test_pairs_of_an_incomplete_block_design_are_columns_of_the_design():
    table, sheet = four_groups()
    sheet["couple"] = np.roll(np.arange(24) // 2, 1)
    sheet.loc[sheet.index[:12], "couple"] = np.arange(12) // 2 + 20
    paired = depmt.fit(table, sheet, term="group", pair="couple").table
    columns = depmt.fit(table, sheet, term="group", design="~ group + C(couple)").table
    numbers = paired.columns != "status"
    assert np.allclose(paired.loc[:, numbers], columns.loc[:, numbers])


def test_the_coding_of_a_term_does_not_matter():
    table, sheet = four_groups(missing=0.1)
    one = depmt.fit(table, sheet, term="group").table
    for options in (
        {"group": "group", "term": ["A - D", "B - D", "C - D", "A - B"]},
        {
            "design": "~ 0 + group",
            "term": {"x": [1, -1, 0, 0], "y": [1, 1, -1, -1], "z": [0, 0, 1, -1]},
        },
    ):
        other = depmt.fit(table, sheet, **options).table
        assert np.allclose(one[["effect", "f", "term_df"]], other[["effect", "f", "term_df"]])


@pytest.mark.parametrize("within", [False, True])
def test_with_subjects_f_and_the_effects_are_limmas(run_r, within):
    table, sheet = four_groups(m=100)
    sheet["donor"] = (
        sheet["patient"] if within else sheet["group"] + (sheet["patient"] % 3).astype(str)
    )
    table += np.random.default_rng(1).normal(0, 0.4, (100, 12))[:, pd.factorize(sheet["donor"])[0]]
    table, sheet = table.iloc[:, 1:], sheet.iloc[1:]
    fit = depmt.fit(table, sheet, term="group", subject="donor")
    correlation = fit._fitted.options["consensus_correlation"]
    code = (
        f"fit <- lmFit(y, model.matrix(~ group, s), block = s$donor, correlation = {correlation!r})"
        "; out <- topTable(eBayes(fit), 2:4, Inf, sort.by = 'none')"
    )
    expected = run_r(code, y=table, s=sheet)
    assert np.allclose(fit.table["f"], expected["F"], rtol=1e-6)
    assert np.allclose(fit.table.filter(like="effect_"), expected.iloc[:, :3], atol=1e-8)
    assert fit.table["df"].max() <= (5 if within else 8) + fit.prior_df + 5


@pytest.mark.parametrize("term", ["arm", "time", "arm:time"])
def test_with_subjects_p_values_hold_whatever_a_features_own_correlation(term):
    rng = np.random.default_rng(0)
    sheet = pd.DataFrame({"donor": np.arange(36) // 3, "time": np.resize(list("xyz"), 36)})
    sheet["arm"] = np.array(list("abc"))[sheet["donor"] % 3]
    share = rng.choice([0.05, 0.9], (2000, 1))
    values = np.sqrt(share) * rng.normal(size=(2000, 12))[:, sheet["donor"]]
    values += np.sqrt(1 - share) * rng.normal(size=(2000, 36))
    design = "~ arm * time" if ":" in term else "~ arm + time"
    p = depmt.fit(values, sheet, design=design, term=term, subject="donor", scale="log").table[
        "p_value"
    ]
    assert 0.01 < np.mean(p < 0.05) < 0.065


def test_ns_names_its_columns_as_r_numbers_them():
    sheet = pd.DataFrame({"t": [0, 1, 2, 4, 8, 16]})
    assert list(formula_matrix("~ ns(t, df=2)", sheet, ["t"]))[1:] == [
        "ns(t, df=2)[1]",
        "ns(t, df=2)[2]",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"term": "grup"}, "Did you mean 'group'"),
        ({"term": "grup", "design": "~ group"}, "Unknown term or coefficient"),
        ({"term": "group", "contrast": ("A", "B")}, "leave contrast and coef out"),
        ({"term": "batch", "group": "group"}, "is not the group"),
        ({"term": [], "design": "~ group"}, "empty"),
        ({"term": "group", "min_effect": 1}, "min_effect needs a direction"),
        ({"term": "group", "design": "~ 0 + group:batch"}, "a mean for each cell"),
        ({"term": "batch", "pair": "batch"}, "as subject"),
        ({"term": "patient", "design": "~ ns(patient, 6)"}, "too few different values"),
        ({"term": "group", "design": "~ ns(group, 2)"}, "column of numbers"),
    ],
)
def test_a_wrong_term_is_refused(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.fit(*four_groups(m=30), **options)


def test_testing_the_groups_means_against_zero_gets_a_warning():
    with pytest.warns(UserWarning, match="not a difference between samples"):
        depmt.fit(*four_groups(), design="~ 0 + group", term=[0, 1, 2, 3])
