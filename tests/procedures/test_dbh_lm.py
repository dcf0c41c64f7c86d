"""dBH for regression coefficients, against statsmodels and the authors' HIV results."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(60, 8)) + rng.normal(size=(60, 1)), columns=list("abcdefgh"))
    return 5 + x["a"] - 0.5 * x["b"] + rng.normal(size=60), x * np.geomspace(1e-4, 1e4, 8)


@pytest.mark.parametrize("intercept", [True, False])
def test_it_is_dbh_on_the_least_squares_fit(data, intercept):
    y, x = data
    fitted, names = sm.OLS(y, sm.add_constant(x) if intercept else x).fit(), list(x.columns)
    result = depmt.dbh_lm(y[::-1], x, intercept=intercept, alpha=0.2)
    covariance, errors = fitted.cov_params().loc[names, names], fitted.bse[names]
    expected = depmt.dbh(
        fitted.tvalues[names], covariance / np.outer(errors, errors), fitted.df_resid, alpha=0.2
    )
    assert_allclose(
        result.table[["effect", "p_value"]], np.c_[fitted.params, fitted.pvalues][-8:], 1e-6
    )
    assert_allclose(result.table["fdr_contribution"], expected.table["fdr_contribution"], 1e-4)
    assert_frame_equal(depmt.dbh_lm(fitted, alpha=0.2).table, result.table)


def test_a_subset_keeps_the_other_predictors_in_the_model(data):
    whole, some = depmt.dbh_lm(*data).table, depmt.dbh_lm(*data, coef=["a", 1, "h"])
    assert_array_equal(some.table.index[some.table["status"] == "tested"], ["a", "b", "h"])
    assert_allclose(some.table["t"].dropna(), whole["t"][["a", "b", "h"]])
    assert some.details["contribution_limit"] == 0.05 / 3


def test_bad_models(data):
    y, x = data
    cases = {
        "columns 'a', 'c', 'sum' are linearly dependent": (y, x.assign(sum=x["a"] * 100 + x["c"])),
        "'one', 'the intercept'": (y, x.assign(one=1.0)),
        "no residual degrees of freedom": (y[:9], x[:9]),
        "missing or infinite in 1 observation": (y.mask(y.index == 3), x),
        "a row for each": (y.to_numpy()[1:], x),
        "fits y exactly": (x["e"], x),
        "fitted statsmodels OLS": (y,),
        "cov_type": (sm.OLS(y, x).fit(cov_type="HC3"),),
    }
    for message, arguments in cases.items():
        with pytest.raises(depmt.InputError, match=message):
            depmt.dbh_lm(*arguments)
    for coef, message in [("z", "Unknown coefficient"), (8, "out of range")]:
        with pytest.raises(depmt.InputError, match=message):
            depmt.dbh_lm(y, x, coef=coef)


@pytest.mark.parametrize("drug_class", ["PI", "NRTI", "NNRTI"])
def test_the_authors_sets_on_the_hiv_data(real_data, drug_class):
    mutations = depmt.read(real_data / f"hiv_{drug_class}_mutations.tsv.gz").values.T
    resistance = pd.read_csv(real_data / f"hiv_{drug_class}_samples.tsv", sep="\t", index_col=0)
    published = pd.read_csv(real_data / "hiv_dbhpaper_results.tsv", sep="\t").query(
        "drug_class == @drug_class"
    )
    gammas = {"dBH_QC_full_0.9": 0.9, "dBH_QC_full_safe": "safe"}
    rows = published[published["method"].isin(gammas)]
    assert len(rows) == 4 * resistance.shape[1]
    for row in rows.itertuples():
        y = np.log(resistance[row.drug_name].dropna())
        x = mutations.loc[y.index]
        x = x.loc[:, x.sum() >= 3]
        x = x.loc[:, ~x.T.duplicated(keep=False)]
        result = depmt.dbh_lm(y, x, intercept=False, alpha=row.alpha, gamma=gammas[row.method])
        differing = set(x.columns[result.rejected]) ^ set(row.rejected.split(","))
        share = result.table["fdr_contribution"] / result.details["contribution_limit"]
        assert (abs(share[list(differing)] - 1) < 0.06).all(), row
