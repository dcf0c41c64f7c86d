"""Designs, statuses and bad input of `fit` and `fit_paired`, without R."""

import literal
import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, model_of, study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import depmt
from depmt import InputError


def assert_same(fit, other):
    assert_frame_equal(fit.table, other.table, rtol=1e-8)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_equals_least_squares_per_feature_under_heavy_missingness(seed, paired):
    table, sheet = study(seed, m=250, n=18, missing=0.45, levels="ABC")
    columns = [sheet["group"] == "A", sheet["group"] == "C", sheet["age"]]
    blocks = pd.get_dummies(sheet["patient" if paired else "batch"])
    design = np.column_stack([*columns, blocks]).astype(float)
    options = (
        {"pair": "patient", "covariates": "age"} if paired else {"covariates": ["age", "batch"]}
    )
    fit = fit_groups(table, sheet, moderate=False, **options).table

    contrast = np.eye(design.shape[1])[0]
    fits = [literal.least_squares(row, design, contrast) for row in table.to_numpy()]
    effect, variance, squares, df = np.array(fits).T
    tested = ~np.isnan(effect) & (df > 0)
    assert 0 < tested.sum() < len(table)
    assert (fit["status"] == "tested").tolist() == tested.tolist()
    assert_allclose(fit["effect"][tested], effect[tested], rtol=1e-6)
    assert_allclose(fit["df"][tested], df[tested])
    error = np.sqrt(variance * squares / np.maximum(df, 1))
    assert_allclose(fit["t"][tested], effect[tested] / error[tested], rtol=1e-6)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_ordinary_t_equals_scipy(alternative):
    table, sheet = study(m=30, missing=0.1)
    a, b = table.iloc[:, 0::2].to_numpy(), table.iloc[:, 1::2].to_numpy()
    for pair, test in ((None, stats.ttest_ind), ("patient", stats.ttest_rel)):
        fit = fit_groups(table, sheet, moderate=False, pair=pair)
        ours = depmt.discover(fit, "bh", alternative=alternative).table
        expected = test(a, b, axis=1, nan_policy="omit", alternative=alternative)
        assert_allclose(ours["t"], expected.statistic)
        assert_allclose(ours["p_value"], expected.pvalue)


def test_every_way_to_state_a_design_gives_the_same_fit():
    table, sheet = study(missing=0.1, levels="ABC")
    expected = fit_groups(table, sheet, covariates="age")
    matrix = pd.get_dummies(sheet["group"]).assign(age=sheet["age"])
    weights = {"group[A]": 1, "group[B]": -1}
    assert_same(depmt.fit(table, sheet, design="~ 0 + group + age", coef=weights), expected)
    assert_same(depmt.fit(table, design=matrix.iloc[::-1], coef={"A": 1, "B": -1}), expected)
    assert_same(depmt.fit(table, sheet, design=matrix.iloc[::-1], coef=[1, -1, 0, 0]), expected)
    assert_same(depmt.fit(table, design=matrix.assign(B=1).to_numpy(float), coef=0.0), expected)


def test_pairs_combine_with_a_formula_that_has_no_intercept():
    table, sheet = study(missing=0.1)
    fit = depmt.fit(table, sheet, design="~ 0 + group", coef=[1, -1], pair="patient")
    assert_same(fit, fit_groups(table, sheet, pair="patient"))


def test_fit_paired_equals_a_paired_design():
    table, sheet = study(missing=0.1)
    x, y = table.iloc[:, 0::2], table.iloc[:, 1::2]
    expected = fit_groups(table, sheet, pair="patient")
    assert_same(depmt.fit_paired(x, y), expected)
    assert_same(depmt.fit_paired(x - y.to_numpy()), expected)
    assert_same(depmt.fit_paired(x, y.set_axis(x.columns, axis=1).iloc[::-1, ::-1]), expected)


def test_numeric_pair_ids_are_categories_and_cost_no_columns():
    table, sheet = study(m=20, n=192)
    fit = fit_groups(table, sheet, pair="patient", moderate=False)
    assert (fit.table["df"] == 95).all()
    assert model_of(fit).columns.shape == (96, 1)


def test_samples_are_matched_by_name():
    table, sheet = study()
    expected = fit_groups(table, sheet)
    assert_same(fit_groups(table, sheet.iloc[::-1]), expected)
    assert_same(fit_groups(table, sheet.iloc[::-1].reset_index(names="sample")), expected)


def test_an_array_follows_the_sheet_and_says_so():
    table, sheet = study()
    fit = fit_groups(table.to_numpy(), sheet)
    assert_allclose(fit.table["t"], fit_groups(table, sheet).table["t"])
    assert "no sample names" in fit.notes[0]


def test_names_are_never_evaluated():
    table, sheet = study()
    odd = sheet.rename(columns={"group": "a + b`) ~ {1/0}", "age": "np.log(x)"})
    fit = fit_groups(table, odd, group="a + b`) ~ {1/0}", covariates="np.log(x)")
    assert_same(fit, fit_groups(table, sheet, covariates="age"))


def test_a_formula_can_declare_mostly_numeric_codes_categorical():
    table, sheet = study()
    coded = sheet.assign(batch=sheet["batch"].map({"x": "1", "y": "1b", "z": "2"}))
    with pytest.raises(InputError, match=r"'1b'.*C\(batch\)"):
        fit_groups(table, coded, covariates="batch")
    fit = depmt.fit(table, coded, design="~ group + C(batch)", coef={"group[T.B]": -1})
    assert_same(fit, fit_groups(table, sheet, covariates="batch"))


def test_numeric_levels_match_however_they_are_written():
    table, sheet = study()
    coded = sheet.assign(group=(sheet["group"] == "A") * 1.0)
    assert_same(fit_groups(table, coded, contrast=(1, "0")), fit_groups(table, sheet))


@pytest.mark.parametrize("kind", [pd.Series, pd.Index, np.array, iter])
def test_a_contrast_may_be_any_sequence(kind):
    table, sheet = study(m=20)
    assert_same(fit_groups(table, sheet, contrast=kind(["A", "B"])), fit_groups(table, sheet))


def test_untestable_features_keep_their_rows_and_are_not_counted():
    table, sheet = study(n=8)
    table.iloc[0] = 5.0
    table.iloc[1, 2:] = np.nan
    table.iloc[2, 0::2] = np.nan
    table.iloc[3] = np.nan
    table.iloc[4] = np.resize([1.0, 2.0], 8)
    result = depmt.discover(fit_groups(table, sheet, moderate=False), "bh")
    assert result.table["status"].iloc[:6].tolist() == [
        "constant",
        "too few values",
        "contrast not estimable",
        "too few values",
        "no residual variation",
        "tested",
    ]
    assert result.table.iloc[:5, :7].isna().all(axis=None)
    assert not result.rejected[:5].any()
    alone = depmt.discover(fit_groups(table.iloc[5:], sheet, moderate=False), "bh")
    assert_frame_equal(result.table.iloc[5:][alone.table.columns], alone.table)


def test_constant_features_do_not_distort_the_prior():
    table, sheet = study()
    padded = pd.concat([table, table.iloc[:50] * 0 + 0.1])
    assert fit_groups(padded, sheet).prior_df == pytest.approx(fit_groups(table, sheet).prior_df)


def test_a_missing_reference_group_is_not_replaced_by_another():
    table, sheet = study(levels="ABC")
    table.iloc[0, 1::3] = np.nan
    table.iloc[1, 2::3] = np.nan
    status = fit_groups(table, sheet).table["status"]
    assert status.iloc[:2].tolist() == ["contrast not estimable", "tested"]


@pytest.mark.parametrize(
    "options", [{"covariates": "age"}, {"group": None, "contrast": None, "design": "bs(age, df=3)"}]
)
def test_samples_with_an_incomplete_row_are_left_out_with_a_note(options):
    table, sheet = study()
    options = options | ({"coef": 1} if "design" in options else {})
    sheet.loc["s3", "age"] = np.nan
    fit = fit_groups(table, sheet, **options)
    assert_same(fit, fit_groups(table.drop(columns="s3"), sheet.drop("s3"), **options))
    assert "'s3'" in fit.notes[0]


def test_input_is_not_modified():
    table, sheet = study(missing=0.1)
    array, before = table.to_numpy(copy=True), table.to_numpy(copy=True)
    fit_groups(array, sheet)
    depmt.fit_paired(array)
    assert_allclose(array, before)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": "grup"}, "'grup'.*'group', 'patient', 'age', 'batch'.*Did you mean 'group'"),
        ({"contrast": ("A", "Bb")}, "level of 'group': 'Bb'.*'A', 'B'"),
        ({"contrast": None}, "two different levels.*'A', 'B'"),
        ({"contrast": "AB"}, "two different levels"),
        ({"contrast": ("A", "A")}, "two different levels"),
        ({"pair": "donor"}, "'donor'.*'patient'"),
        ({"covariates": ["age", "site"]}, "confounded: 'group', 'site' cannot"),
        ({"covariates": ["age", "months"]}, "confounded: 'age', 'months' cannot"),
        ({"covariates": "group"}, "confounded.*'group'"),
        ({"covariates": "same"}, "'same' is the same for every sample"),
        ({"covariates": "typo"}, "'typo'.*'4O'.*'s5'"),
        ({"covariates": "endless"}, "infinite values in 'endless'"),
        ({"pair": "site"}, "confounded: 'group'.*'site'"),
        ({"pair": "name"}, "no pairs"),
        ({"design": "~ group"}, "takes the place of"),
        ({"coef": 1}, "coef chooses"),
        ({"group": None}, "Say what to compare"),
        ({"trend": True, "moderate": False}, "trend"),
        ({"scale": "ln"}, "scale.*'auto', 'log'"),
    ],
)
def test_bad_options(options, message):
    table, sheet = study(m=20)
    sheet = sheet.assign(
        site=sheet["group"].str.lower(),
        months=sheet["age"] * 12,
        sex=np.where(sheet["patient"] % 2, "f", "m"),
        same="x",
        name=sheet.index,
        typo=sheet["age"].astype(str).mask(sheet.index == "s5", "4O"),
        endless=sheet["age"].mask(sheet.index == "s5", np.inf),
    )
    with pytest.raises(InputError, match=message):
        fit_groups(table, sheet, **options)


@pytest.mark.parametrize(
    ("design", "coef", "message"),
    [
        ("~ group + agee", 1, "'agee'.*Did you mean 'age'"),
        ("~ group + C(nothing)", 1, "cannot be used.*nothing"),
        ("~ group +", 1, "cannot be used"),
        ("age ~ group", 1, "right-hand side"),
        ("~ group + age", None, "which coefficient.*'age'"),
        ("~ group", "groupB", r"coefficient: 'groupB'.*group\[T.B\]"),
        ("~ group", 2, "out of range"),
        ("~ group", [0, 0], "not all zero"),
        ("~ group", [1], "one weight for each"),
        (np.ones((5, 1)), 0, "5 rows but there are 24"),
        (np.ones((24, 2)), 0, "confounded: '0', '1'"),
    ],
)
def test_bad_designs(design, coef, message):
    with pytest.raises(InputError, match=message):
        depmt.fit(*study(m=20), design=design, coef=coef)


def test_a_design_without_names_is_refused_when_its_order_is_in_doubt():
    table, sheet = study(m=20)
    design = pd.get_dummies(sheet["group"]).to_numpy()
    assert_same(depmt.fit(table, sheet, design=design, coef=[1, -1]), fit_groups(table, sheet))
    with pytest.raises(InputError, match="different orders"):
        depmt.fit(table, sheet.iloc[::-1], design=design[::-1], coef=[1, -1])


def test_categorical_and_nullable_columns():
    table, sheet = study(missing=0.1)
    typed = sheet.astype({"patient": "Int64", "age": "Float64", "batch": "string"})
    typed["group"] = pd.Categorical(sheet["group"], ["unused", "B", "A"])
    options = {"pair": "patient", "covariates": ["age", "batch"]}
    expected = fit_groups(table, sheet, **options)
    assert_same(fit_groups(table.astype("Float64"), typed, **options), expected)
    formula = {"design": "~ group + age + batch", "coef": "group[T.A]", "pair": "patient"}
    assert_same(depmt.fit(table, typed, **formula), expected)


def test_bad_tables():
    table, sheet = study(m=20)
    with pytest.raises(InputError, match="do not match.*'s11' .did you mean 'S11_'"):
        fit_groups(table.rename(columns={"s11": "S11_"}), sheet)
    with pytest.raises(InputError, match="lists 's0' more than once"):
        fit_groups(table, sheet.rename({"s1": "s0"}))
    with pytest.raises(InputError, match="no replicates"):
        fit_groups(table, sheet.iloc[:2])
    with pytest.raises(InputError, match="no replicates"):
        depmt.fit_paired(table.iloc[:, :1])
    with pytest.raises(InputError, match="No feature can be tested.*constant: 20"):
        fit_groups(table * 0, sheet)
    with pytest.raises(InputError, match="20 columns but the sample sheet has 24"):
        fit_groups(table.to_numpy().T, sheet)
    with pytest.raises(InputError, match="sample sheet is needed"):
        fit_groups(table, None)
    table.loc["g7", "s2"] = -np.inf
    with pytest.raises(InputError, match="'g7'.*'s2' is infinite"):
        fit_groups(table, sheet)


def test_bad_paired_tables():
    table, _ = study(m=20)
    with pytest.raises(InputError, match="20 x 24 and y is 20 x 23"):
        depmt.fit_paired(table, table.iloc[:, 1:])
    with pytest.raises(InputError, match="'g0', 'other' are in only one"):
        depmt.fit_paired(table, table.rename({"g0": "other"}))
    with pytest.raises(InputError, match="share some column names"):
        depmt.fit_paired(table, table.rename(columns={"s0": "other"}))
    with pytest.raises(InputError, match="both x and y"):
        depmt.fit_paired(table, trend=True)


def test_rs_own_na_is_missing_like_any_nan():
    table, sheet = study(missing=0.1)
    from_r = table.to_numpy().copy()
    from_r.view(np.uint64)[np.isnan(from_r)] = 0x7FF00000000007A2
    found = fit_groups(from_r, sheet, pair="patient").table
    assert_allclose(found["t"], fit_groups(table, sheet, pair="patient").table["t"])
