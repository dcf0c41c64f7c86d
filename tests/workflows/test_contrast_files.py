"""Files of contrasts, and factors that are written as numbers."""

import numpy as np
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose

import depmt

TABLE, SHEET = study(n=24, changed=20, levels="ABC")
SHEET["run"], SHEET["fed"] = np.resize([1, 1, 5, 2, 2], 24), np.repeat(["no", "yes"], 12)
NF_CORE = """id,variable,reference,target,blocking,exclude_samples_col,exclude_samples_values
plain,group,B,A,,,
blocked,group,B,A,run;fed,,
other,fed,no,yes,,group,C
"""
NF_CORE_YAML = """contrasts:
  - {id: plain, comparison: [group, B, A], blocking_factors: null}
  - {id: blocked, comparison: [group, B, A], blocking_factors: [run, fed]}
  - id: other
    comparison: [fed, no, yes]
    exclude_samples_col: group
    exclude_samples_values: [C]
"""


def t_of(results):
    return {name: result.table["t"].round(9).tolist() for name, result in results.items()}


@pytest.mark.parametrize(("name", "text"), [("a.csv", NF_CORE), ("a.yaml", NF_CORE_YAML)])
def test_nf_core_contrasts_have_their_own_variable_blocks_and_samples(name, text, saved):
    results = depmt.compare(TABLE, SHEET, contrasts=saved(text, name), method="bh")
    expected = {
        "plain": fit_groups(TABLE, SHEET),
        "blocked": fit_groups(
            TABLE, SHEET.assign(run=SHEET["run"].map("r{}".format)), covariates=["run", "fed"]
        ),
        "other": depmt.fit(
            TABLE, SHEET[SHEET["group"] != "C"], group="fed", contrast=("yes", "no")
        ),
    }
    assert list(t_of(results).items()) == list(t_of(expected).items())


def test_nf_core_formulas_name_coefficients_as_r_does(saved):
    text = """contrasts:
      - {id: a, formula: ~ group * fed, make_contrasts_str: groupC.fedyes - groupB.fedyes}
      - {id: b, formula: ~ fed + (1 | patient), make_contrasts_str: fedyes}
    """
    results = depmt.compare(TABLE, SHEET, contrasts=saved(text, "a.yml"), method="bh")
    weights = {"group[T.C]:fed[T.yes]": 1, "group[T.B]:fed[T.yes]": -1}
    expected = {
        "a": depmt.fit(TABLE, SHEET, design="~ group * fed", coef=weights),
        "b": depmt.fit(TABLE, SHEET, group="fed", contrast=("yes", "no"), subject="patient"),
    }
    assert t_of(results) == t_of(expected)


def test_our_own_file_takes_the_group_and_covariates_of_the_options(saved):
    path = saved("name\ttested\treference\texpression\n\tA\tB\t\nmean\t\t\t(A + B) / 2 - C\n")
    options = {"group": "group", "covariates": "C(run)", "method": "bh"}
    asked = {"A vs B": ("A", "B"), "mean": "(A + B) / 2 - C"}
    expected = depmt.compare(TABLE, SHEET, contrasts=asked, **options)
    assert t_of(depmt.compare(TABLE, SHEET, contrasts=str(path), **options)) == t_of(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NF_CORE + "last,group,B,D,,,\n", "Unknown level of 'group': 'D'"),
        (NF_CORE + "plain,group,B,C,,,\n", "'plain' is given more than once"),
        (NF_CORE + "last,group,B,,,,\n", "In contrast 4 of .* Give tested and reference"),
        (NF_CORE + "last,group,B,A,rum,,\n", "Did you mean 'run'"),
        (NF_CORE.replace("blocking", "bloking"), "Did you mean 'blocking'"),
        ("contrasts:\n  - comparison: [group, B]\n", r"\[variable, reference, target\]"),
        ("contrasts:\n  - [a\n", "not valid YAML"),
    ],
)
def test_a_bad_file_is_refused_before_any_fit(text, message, saved, monkeypatch):
    monkeypatch.delattr("depmt.workflows.compare.fit_each")
    with pytest.raises(depmt.InputError, match=message):
        depmt.compare(TABLE, SHEET, contrasts=saved(text, "contrasts.txt"))


def test_a_covariate_in_c_is_the_formulas_factor():
    fit = fit_groups(TABLE, SHEET, covariates="C(run)")
    formula = depmt.fit(TABLE, SHEET, design="~ group + C(run)", coef="-group[T.B]")
    assert_allclose(fit.table["t"], formula.table["t"])
    assert "Covariate 'run' is taken as categorical, with 3 levels." in fit.notes
    assert formula.contrast == fit.contrast


@pytest.mark.parametrize(
    ("design", "coef", "levels"),
    [
        ("~ fed + age", "fed[T.yes]", ("fed", "yes", "no")),
        ("~ C(run)", "C(run)[T.5.0]", ("run", "5", "1")),
        ("~ 0 + group", "group[C] - group[B]", ("group", "C", "B")),
    ],
)
def test_a_coefficient_of_two_levels_says_its_direction(design, coef, levels):
    expected = depmt.fit(TABLE, SHEET, group=levels[0], contrast=levels[1:]).contrast
    assert depmt.fit(TABLE, SHEET, design=design, coef=coef).contrast == expected
