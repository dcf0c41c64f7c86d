"""What a fit says of slips in the design, undeclared replicates and bad samples."""

import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, study
from scale_cases import CASES, abundances, real_table, warnings_of

import depmt
from depmt.model.design.levels import tidy_sheet

BAD = CASES / "bad-samples"


@pytest.mark.parametrize("n", [4, 6, 8, 24])
@pytest.mark.parametrize("factors", [0, 1, 3])
def test_clean_studies_get_no_warning(n, factors):
    for seed in range(3):
        table, sheet = study(seed, n=n, factors=factors, changed=30, missing=0.05 * seed)
        assert not warnings_of(table, sheet, contrast=("A", "B"))


@pytest.mark.parametrize(
    ("usual", "slip", "count"),
    [
        ("control", "contrl", 3),
        ("control", "cotnrol", 1),
        ("control", "ctrl", 1),
        ("treated", "treatd", 2),
        ("ctl", "ctrl", 2),
        ("ctl", "ctl.", 1),
        ("ctl", "ctl_", 1),
        ("KO", "K0", 1),
        ("wild type", "wild-type", 3),
        ("day1", "day_1", 3),
        ("day1", "day01", 1),
    ],
)
def test_a_level_that_nearly_matches_another(usual, slip, count):
    sheet = pd.DataFrame({"group": [usual] * 3 + [slip] * count + ["other"] * 3})
    with pytest.warns(UserWarning, match=f"mistyped: '{slip}' for '{usual}'"):
        tidy_sheet(sheet, ["group"], None, [usual, "other"])
    assert not tidy_sheet(sheet, ["group"], None, [usual, slip])[1]


@pytest.mark.parametrize(
    "levels",
    [
        *("treated untreated", "male female", "day1 day2", "day1 day11", "drugA drugB", "A B"),
        *(
            "drug_a drug_b",
            "CD4+ CD4-",
            "1-12 11-2",
            "0.5uM 0.05uM",
            "1.5mg 15mg",
            "stage2a stage2b",
        ),
        *("WT/WT WT/KO", "-1 1", "stageII stageIII", "drug drug_low", "II III", "pre post"),
    ],
)
def test_levels_that_differ_on_purpose(levels):
    common, rare = levels.split()
    assert not tidy_sheet(pd.DataFrame({"group": [common] * 3 + [rare]}), ["group"], None)[1]


@pytest.mark.parametrize(
    ("design", "coef"),
    [("~ 0 + group", "group[trt]"), ("~ group", "Intercept"), ("~ 0 + group", [1, -0.5])],
)
def test_a_coefficient_that_is_a_mean(design, coef):
    table, sheet = abundances()
    (text,) = warnings_of(table, sheet, design=design, coef=coef)
    assert "one group's mean" in text
    assert not warnings_of(
        table.sub(table.iloc[:, 4:].mean(axis=1), axis=0), sheet, design=design, coef=coef
    )


@pytest.mark.parametrize(
    ("name", "numbers", "is_id"),
    [
        ("patient", [1, 2, 3, 4, 5, 6], True),
        ("SubjectID", [104, 230, 311, 350, 402, 977], True),
        ("batch", [1, 1, 2, 2, 3, 3], True),
        ("who", [1, 2, 3, 4, 5, 6], True),
        ("day", [1, 2, 3, 4, 5, 6], False),
        ("patient_age", [41, 52, 67, 38, 55, 70], False),
        ("rin", [7, 8, 8, 9, 9, 10], False),
        ("batch", [1, 1, 1, 2, 2, 2], False),
    ],
)
def test_ids_as_a_continuous_term(name, numbers, is_id):
    table, sheet = abundances(n=12, m=60, changed=0)
    sheet[name] = numbers * 2
    formula = {"design": f"~ group + {name}", "coef": "group[T.trt]"}
    for options in ({"covariates": name}, formula):
        assert ["look like ids" in text for text in warnings_of(table, sheet, **options)] == [
            True
        ] * is_id
    assert not warnings_of(table, sheet, **formula | {"design": f"~ group + C({name})"})


def test_sums_of_cells_that_repeat_a_donor():
    rng = np.random.default_rng(0)
    donors = np.arange(360) % 6
    cells = pd.DataFrame(
        {
            "donor": [f"d{number}" for number in donors],
            "group": np.where(donors < 3, "trt", "ctl"),
            "kind": rng.choice(["B", "T", "NK"], 360),
        },
        [f"c{number}" for number in range(360)],
    )
    data = anndata.AnnData(rng.poisson(rng.lognormal(1, 1, 120), (360, 120)) * 1.0, cells)
    by = ["donor", "kind"]
    for given, options in [(data, {"sum_by": by}), (depmt.read(data, sum_by=by), {})]:
        (text,) = warnings_of(given, covariates="kind", **options)
        assert "subject='donor'" in text
    assert not warnings_of(data, sum_by=by, subject="donor")
    assert not warnings_of(data, sum_by="donor")


def with_shared_noise(codes, seed=0):
    table, sheet = abundances(seed, n=len(codes), changed=0)
    table += np.random.default_rng(seed + 1).normal(0, 0.6, (600, max(codes) + 1))[:, codes]
    return table, sheet.assign(unit=[f"u{code}" for code in codes])


def test_technical_replicates():
    folder = ROOT / "tests" / "fitting" / "designs" / "technical-replicates"
    table, sheet = folder / "table.tsv", pd.read_csv(folder / "sheet.tsv", sep="\t", index_col=0)
    (text,) = warnings_of(table, sheet)
    assert "subject='mouse'" in text
    (text,) = warnings_of(table, sheet[["group"]])
    assert "6 tight sets" in text
    assert not warnings_of(table, sheet.assign(cage=sheet["mouse"]), subject="mouse")


@pytest.mark.parametrize("runs", [[2] * 4, [2] * 6, [3, 1, 2, 4, 2, 3, 2, 2, 3, 2]])
def test_replicates_are_found_with_or_without_their_column(runs):
    table, sheet = with_shared_noise(np.repeat(range(len(runs)), runs))
    assert "subject='unit'" in warnings_of(table, sheet)[0]
    assert "tight sets" in warnings_of(table, sheet[["group"]])[0]


@pytest.mark.parametrize(
    ("codes", "remedy", "options"),
    [
        ([0, 1, 2, 3] * 2, "pair='unit'", {"pair": "unit"}),
        ([0, 1] * 6, "covariate", {"covariates": "unit"}),
    ],
)
def test_an_unused_column_that_crosses_the_groups(codes, remedy, options):
    table, sheet = with_shared_noise(codes)
    (text,) = warnings_of(table, sheet)
    assert "'unit'" in text
    assert remedy in text
    assert not warnings_of(table, sheet, **options)


@pytest.mark.parametrize(("name", "said"), [("duplicated", "same values"), ("scrambled", "as far")])
def test_a_fit_warns_of_a_bad_sample_and_keeps_it(name, said):
    with pytest.warns(UserWarning, match=said) as issued:
        fit = depmt.fit(
            BAD / f"{name}.csv", BAD / "sheet.csv", group="group", contrast=("treated", "control")
        )
    assert ["drug_6" in str(one.message) for one in issued] == [True]
    assert "treated (6 samples)" in fit.contrast


@pytest.mark.parametrize("n", [6, 12, 40])
def test_a_fit_warns_of_swapped_labels(n):
    table, sheet = abundances(n=n)
    sheet.iloc[[0, -1], 0] = ["ctl", "trt"]
    (text,) = warnings_of(table, sheet)
    assert "'s0' is labelled 'ctl'" in text
    assert f"'s{n - 1}' is labelled 'trt'" in text


@pytest.mark.parametrize("swapped", [False, True])
def test_a_batch_that_nearly_follows_the_groups_is_no_swap(swapped):
    table, sheet = abundances(n=36, changed=0 if swapped else 30)
    batch = (sheet["group"] == "trt").to_numpy() != np.isin(np.arange(36), [0, 1, 2, 33, 34, 35])
    table += np.outer(np.random.default_rng(1).normal(0, 0.5, 600), batch)
    assert any("label swap" in text for text in warnings_of(table, sheet)) == swapped


def test_a_group_that_varies_more_holds_no_outliers():
    table, sheet = abundances(n=24, changed=0)
    sheet["group"] = ["trt"] * 4 + ["ctl"] * 20
    table.iloc[:, :4] += np.random.default_rng(1).normal(size=(600, 4))
    assert not warnings_of(table, sheet)


def test_a_faint_likeness_among_many_samples_of_each_real_person(real_data):
    table, sheet, _ = real_table(real_data, "gender_brain_500")
    options = {"group": "sex", "contrast": ("m", "f"), "normalize": "median"}
    (text,) = warnings_of(table, sheet, covariates=["region", "lab"], **options)
    assert "subject='person'" in text
    assert not warnings_of(table, sheet, covariates=["region", "lab"], subject="person", **options)


def test_the_real_sample_with_the_other_sex(real_data):
    table, sheet, _ = real_table(real_data, "lcl_montgomery")
    (text,) = warnings_of(table, sheet, group="sex", contrast=("male", "female"))
    assert "'NA12892' is labelled 'female'" in text
