"""`compare`: several contrasts of one study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import depmt
from depmt import InputError
from depmt.procedures.adjustment import adjust
from depmt.results.screen_summary import level_counts, screen_notes
from depmt.workflows import compare as module
from depmt.workflows.overall import implied_p_values

CASE = [
    Path(__file__).parents[1] / "fitting" / "designs" / "several-contrasts" / name
    for name in ("table.tsv", "sheet.tsv")
]


@pytest.fixture(scope="module")
def three():
    return study(m=200, n=24, factors=2, changed=30, shift=5, missing=0.05, levels="CAB")


def test_both_contrasts_run_and_are_stacked(tmp_path):
    results = depmt.compare(*CASE, group="group", contrasts=[("A", "ctl"), ("B", "ctl")])
    assert list(results) == ["A vs ctl", "B vs ctl"]
    assert results["A vs ctl"].rejected.sum() == 20
    depmt.write(results, tmp_path / "both.tsv")
    table = pd.read_csv(tmp_path / "both.tsv", sep="\t", index_col=0)
    assert list(table) == ["contrast", *results["A vs ctl"].table]
    assert table["contrast"].tolist() == ["A vs ctl"] * 300 + ["B vs ctl"] * 300
    assert level_counts(results).index.name == "contrast"
    said = [text for _, text in screen_notes(results) if "by itself" in text]
    assert len(said) == 1
    assert "each of the 2 contrasts" in said[0]


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "age", "trend": True, "min_effect": 0.1},
        {"pair": "patient", "variance": "by-sample"},
        {"subject": "patient", "variance": "by-group", "normalize": "median"},
    ],
)
def test_each_result_is_that_of_its_own_analysis(three, options):
    contrasts = [("A", "C"), ("B", "A"), "(A + B) / 2 - C"]
    options = options | {"group": "group", "method": "bh", "alpha": 0.1}
    results = depmt.compare(*three, contrasts=contrasts, **options)
    for contrast, result in zip(contrasts, results.values(), strict=True):
        alone = depmt.analyze(*three, contrast=contrast, **options)
        assert_frame_equal(result.table, alone.table, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("gaps", [0, 0.3])
def test_sharing_the_components_changes_no_number(gaps, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 15)) + rng.normal(size=(400, 2)) @ rng.normal(size=(2, 15))
    values[rng.random(values.shape) < gaps] = np.nan
    given = values, pd.DataFrame({"group": list("ABC") * 5})
    options = {"group": "group", "contrasts": "all-pairs", "method": "mrd-gbs"}
    shared = depmt.compare(*given, **options)
    monkeypatch.setattr("depmt.model.linear.LinearModel.share_with", lambda *_: None)
    for name, apart in depmt.compare(*given, **options).items():
        assert apart.details["factors"] == 2
        assert_frame_equal(shared[name].table, apart.table, rtol=1e-8, atol=1e-10)


def test_every_way_to_list_contrasts(three):
    def effects(**options):
        results = depmt.compare(*three, method="bh", **options)
        return pd.DataFrame({name: one.table["effect"] for name, one in results.items()})

    pairs = effects(group="group", contrasts="all-pairs")
    assert list(pairs) == ["A vs C", "B vs C", "B vs A"]
    assert_frame_equal(
        effects(group="group", against="c").iloc[:, :2].set_axis(pairs.columns[:2], axis=1),
        pairs.iloc[:, :2],
    )
    assert list(effects(group="group", contrasts=("A", "C"))) == ["A vs C"]
    named = effects(group="group", contrasts={"first": ("A", "C"), "second": "B - C"})
    assert list(named) == ["first", "second"]
    assert_allclose(named, pairs.iloc[:, :2])
    coefs = effects(design="~ group", coef=[{"group[T.C]": -1}, "group[T.B] - group[T.C]", 1])
    assert list(coefs) == ["-1 x group[T.C]", "group[T.B] - group[T.C]", "group[T.B]"]
    assert_allclose(coefs, pairs)
    matrix = pd.DataFrame({"x": [1, 0, -1], "y": [0, 1, -1]}, list("ABC"))
    design = pd.get_dummies(three[1]["group"])
    assert_allclose(effects(design=design, coef=matrix), pairs.iloc[:, :2])


def test_the_factors_are_shared_only_between_fits_with_the_same_residuals(three, monkeypatch):
    def fits(**options):
        seen = []
        monkeypatch.setattr(module, "published", lambda fitted: seen.append(fitted) or fitted)
        depmt.compare(*three, group="group", contrasts="all-pairs", method="bh", **options)
        return len({id(fitted.shared) for fitted in seen})

    assert fits() == fits(pair="patient") == 1
    assert fits(subject="patient") == 3


@pytest.mark.parametrize("method", ["bh", "by", "storey"])
def test_overall_pools_the_p_values(three, method):
    results = depmt.compare(*three, group="group", against="C", method=method, fdr="overall")
    table = pd.concat([one.table for one in results.values()])
    assert_allclose(table["q_value"], adjust(table["p_value"].to_numpy(), method))
    assert_allclose(table["bh_adjusted"], adjust(table["p_value"].to_numpy()))
    for result in results.values():
        assert result.rejected.tolist() == (result.table["q_value"] <= 0.05).tolist()
        assert "held overall" in result.summary()


def test_implied_p_values_give_the_q_values_back_and_are_never_smaller():
    p = np.random.default_rng(0).random(500) ** 3
    implied = implied_p_values(adjust(p))
    assert (implied >= p * (1 - 1e-12)).all()
    assert_allclose(adjust(implied), adjust(p))


def test_overall_keeps_the_order_of_a_learnt_method(three):
    each, overall = (
        depmt.compare(*three, group="group", against="C", method="mrd-gbs", fdr=fdr)["A vs C"].table
        for fdr in ("each", "overall")
    )
    assert 0 < overall["rejected"].sum() <= each["rejected"].sum()
    assert overall["q_value"][each["q_value"].sort_values().index].is_monotonic_increasing


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say what to compare: give contrasts"),
        ({"contrasts": []}, "Say what to compare"),
        ({"contrast": ("A", "B")}, "Did you mean 'contrasts'"),
        ({"contrasts": ["A", "B", "C"]}, "two different levels"),
        ({"contrasts": [("A", "B"), ["A", "B"]]}, "'A vs B' is given more than once"),
        ({"contrasts": ["A - D"]}, "Unknown level of 'group' in the contrast 'A - D': 'D'"),
        ({"contrasts": ["A + B - C"]}, "add up to 1"),
        ({"contrasts": "all-pairs", "against": "C"}, "not both"),
        ({"against": "D"}, "level of 'group': 'D'"),
        ({"against": "C", "fdr": "global"}, "fdr: 'global'.*'each', 'overall'"),
        ({"against": "C", "fdr": "overall", "method": "bsd"}, "does not choose by q-values"),
        ({"against": "C", "methd": "bh"}, "'methd'.*Did you mean 'method'"),
        ({"group": None, "design": "~ group", "against": "C"}, "takes the place of"),
        ({"group": None, "design": "~ group", "coef": {"group[T.B]": 1}}, "gives names"),
        ({"group": None, "design": "~ group", "coef": [0, 1, -1]}, "coef must be a whole number"),
    ],
)
def test_bad_input(three, options, message):
    with pytest.raises(InputError, match=message):
        depmt.compare(*three, **{"group": "group"} | options)


def test_a_contrast_that_cannot_be_tested_is_named(three):
    table, sheet = three
    table = table.mask(np.tile(sheet["group"] == "B", (len(table), 1)))
    with pytest.raises(InputError, match=r"In the contrast 'B vs C': No feature can be tested"):
        depmt.compare(table, sheet, group="group", against="C", method="bh")


def test_a_contrast_that_the_pairs_absorb_is_named():
    case = [path.parents[1] / "two-arms-before-after" / path.name for path in CASE]
    with pytest.raises(InputError, match="In the contrast 'placebo_pre vs drug_pre': The design"):
        depmt.compare(*case, group="group", contrasts="all-pairs", pair="patient")
