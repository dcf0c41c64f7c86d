"""The normalisations, and the warning of unequal loading."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scale_cases import COMPARED, abundances, case, real_table, warnings_of

import depmt
from depmt.preprocess.normalization import medians, quantile_normalised


def test_medians_skip_missing_values():
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(9, 7)))
    values = values.mask(values > 0.3).assign(empty=np.nan)
    for axis in (0, 1):
        expected = [part.dropna().quantile() for _, part in (values.T if axis else values).items()]
        assert_allclose(medians(values.to_numpy(), axis), expected)


def test_quantiles_agree_with_limma(run_r):
    table = abundances(m=200)[0].round(1)
    table = table.mask(np.random.default_rng(0).random(table.shape) < np.linspace(0, 0.3, 8))
    expected = run_r("out <- normalizeQuantiles(as.matrix(x))", x=table)
    assert_allclose(quantile_normalised(table.to_numpy()), expected)


def test_unequal_loading_gets_a_warning_and_its_remedy_works():
    (text,) = warnings_of(*case("unequal-loading"))
    assert "unequal loading" in text
    assert "normalize" in text
    for options in ({"median_center": True}, {"normalize": "median"}):
        assert depmt.analyze(*case("unequal-loading"), **COMPARED, **options).rejected.sum() == 32
    for method in ("quantile", "stable"):
        found = depmt.analyze(*case("unequal-loading"), **COMPARED, normalize=method).rejected
        assert np.sum(found[:30]) >= 29
        assert np.sum(found[30:]) <= 3
    assert not warnings_of(*case("unequal-loading"), normalize="none")


def test_levels_that_scatter_get_a_warning():
    table, sheet = abundances()
    (text,) = warnings_of(table + np.resize([1, -1], 8), sheet)
    assert "levels differ by up to 2" in text


@pytest.mark.parametrize("pair", [None, "pair"])
def test_stable_is_not_dragged_by_a_one_sided_change(pair):
    table, sheet = abundances(changed=240, signs=[1])
    sheet["pair"], rng = list("abcd") * 2, np.random.default_rng(1)
    assert not warnings_of(table, sheet, pair=pair)
    loaded = (table + rng.normal(size=8)).mask(rng.random(table.shape) < 0.1)
    effects = depmt.fit(loaded, sheet, normalize="stable", pair=pair, **COMPARED).table["effect"]
    assert effects[240:].mean() == pytest.approx(0, abs=0.04)
    assert effects[:240].mean() == pytest.approx(2, abs=0.06)
    (text,) = warnings_of(loaded, sheet, normalize="median", pair=pair)
    assert 'normalize="stable"' in text


def test_stable_ignores_each_samples_loading():
    table, sheet = abundances(changed=200, signs=[1])
    fits = [
        depmt.fit(table + loading, sheet, normalize="stable", **COMPARED).table["t"]
        for loading in (0, np.random.default_rng(0).normal(size=8))
    ]
    assert_allclose(*fits, atol=0.02)


def test_stable_counts():
    table, sheet = abundances(changed=270, signs=[1])
    counts = np.random.default_rng(0).poisson(2 ** (table - 11))
    (text,) = warnings_of(counts, sheet, scale="counts")
    assert 'normalize="stable"' in text
    fit = depmt.fit(counts, sheet, scale="counts", normalize="stable", **COMPARED)
    assert fit.table["effect"][270:].mean() == pytest.approx(0, abs=0.04)


def test_stable_centres_each_contrast_and_each_level_of_a_screen():
    table, sheet = abundances(n=12, changed=0)
    sheet["group"] = np.repeat(["a", "b", "ctl"], 4)
    table.iloc[:200, :4] += 2
    table.iloc[:200, 4:8] -= 2
    options = {"group": "group", "normalize": "stable", "method": "bh"}
    compared = depmt.compare(table, sheet, contrasts=[("a", "ctl"), ("b", "ctl")], **options)
    for result in (*compared.values(), *depmt.screen(table, sheet, **options).values()):
        assert result.table["effect"][200:].mean() == pytest.approx(0, abs=0.04)
        assert "features that do not change" in " ".join(result.summary().split())


def test_two_tables_take_the_options_of_one():
    table, sheet = abundances(n=12)
    options = {"variance": "by-sample", "min_effect": 0.5, "normalize": "quantile"}
    one = depmt.fit(table, sheet.assign(p=list("abcdef") * 2), pair="p", **COMPARED, **options)
    two = depmt.fit_paired(table.iloc[:, :6], table.iloc[:, 6:], **options)
    assert_allclose(two.table["p_value"], one.table["p_value"])


def test_stable_needs_features():
    table, sheet = abundances()
    with pytest.raises(depmt.InputError, match="needs 10 features"):
        depmt.fit(table[:5], sheet, normalize="stable", **COMPARED)


def test_a_global_shift_of_differences_is_only_noted_but_one_between_tables_is_warned_of():
    table = abundances(n=12)[0]
    x, y = table.iloc[:, :6] + 0.7, table.iloc[:, 6:]
    differences = x - y.to_numpy()
    assert any("share an effect" in note for note in depmt.fit_paired(differences).notes)
    assert "unequal loading" in warnings_of(x, y, function=depmt.fit_paired)[0]
    centred = depmt.fit_paired(differences, normalize="stable").table["effect"]
    assert centred[30:].mean() == pytest.approx(0, abs=0.03)


@pytest.mark.parametrize(
    ("name", "group", "contrast", "options"),
    [
        ("airway_counts", "dex", ("trt", "untrt"), {"pair": "cell"}),
        ("colon_paired_phospho", "group", ("tumour", "normal"), {"pair": "pair"}),
        ("colon_paired_protein", "group", ("tumour", "normal"), {"pair": "pair"}),
        ("liver_paired_mrna", "group", ("tumour", "normal"), {}),
        ("lcl_cheung", "sex", ("male", "female"), {}),
        ("lcl_pickrell", "sex", ("male", "female"), {}),
        ("mouse_bottomly", "strain", ("DBA/2J", "C57BL/6J"), {}),
        ("ovarian_phospho", "mrna_subtype", ("Mesenchymal", "Differentiated"), {}),
        ("singh2002_prostate", "group", ("cancer", "healthy"), {}),
    ],
)
def test_real_normalised_data_gets_no_warning(real_data, name, group, contrast, options):
    table, sheet, _ = real_table(real_data, name)
    assert not warnings_of(table, sheet, group=group, contrast=contrast, **options)


@pytest.mark.parametrize(
    ("name", "group", "contrast"),
    [("dia_froehlich", "spike", ("1-12", "1-25")), ("lfq_ionstar", "group", ("e", "a"))],
)
def test_real_spikes_get_a_warning_and_stable_mends_them(real_data, name, group, contrast):
    table, sheet, annotations = real_table(real_data, name)
    options = {"group": group, "contrast": contrast}
    (text,) = warnings_of(table, sheet, **options)
    assert "stable" in text
    found = depmt.analyze(table, sheet, normalize="stable", method="bh", **options).rejected
    assert found.sum() > 400
    assert np.mean(annotations["truth"][np.asarray(found)] == 0) <= 0.1
