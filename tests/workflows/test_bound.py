"""`bound`: its statistics against refits, its error rate, and what users give it."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose

import depmt
from depmt.core.tails import rough_t_to_z
from depmt.inference.post_hoc import bounds
from depmt.inference.post_hoc.arrangements import Arrangements
from depmt.inference.post_hoc.statistics import pooled, resampled
from depmt.inference.post_hoc.tiles import tiles_of
from depmt.inference.unequal import Variances
from depmt.model.external import as_external
from depmt.model.fit import check_fit

pytestmark = pytest.mark.filterwarnings("ignore::depmt.core.errors.InputWarning")
PAIRED = ("tumour", "normal")
DESIGNS = {
    "groups": ("AB", {}),
    "covariates": ("AB", {"covariates": ["age", "batch"]}),
    "pairs": ("AB", {"pair": "patient"}),
    "sets": ("ABC", {"pair": "patient"}),
    "weights": ("ABC", {"variance": "by-sample", "trend": True}),
    "weighted pairs": ("AB", {"variance": "by-sample", "pair": "patient"}),
    "within subjects": ("AB", {"subject": "patient"}),
    "between subjects": ("AABB", {"subject": "mouse"}),
}


def designed(name, **data):
    levels, options = DESIGNS[name]
    table, sheet = study(levels=levels, **data)
    return fit_groups(table, sheet.assign(mouse=np.arange(len(sheet)) // 2), **options)


def prepared(fit):
    fitted = check_fit(fit)
    refit = bounds.refit_of(Variances(fitted))
    return fitted.model, refit, tiles_of(refit, fitted.study.values)


def arrangements(fit):
    columns = check_fit(fit).model.columns
    found = Arrangements.of(columns, np.random.default_rng(1).permutation(len(columns)))
    return found.contrasts(1000, np.random.default_rng(0))


@pytest.fixture(scope="module")
def fit():
    return fit_groups(*study(factors=2, changed=60, shift=5, missing=0.03))


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("name", DESIGNS)
def test_each_rearranged_test_is_a_least_squares_fit(name, missing):
    fit = designed(name, m=40, changed=10, missing=missing)
    (model, refit, tiles), contrasts = prepared(fit), arrangements(fit)[:4]
    found = {
        row: squares
        for tile in tiles
        for row, squares in zip(tile.rows, pooled(tile, contrasts.astype("f4")).T, strict=True)
    }
    for j, row in enumerate(np.flatnonzero(model.tested)):
        root, df = np.sqrt(model.precision[j] * 1.0), refit.df[row]
        y = (model.residuals[j] + model.coefficient[j] * model.columns[:, -1]) * root

        def left(*columns, y=y, root=root):
            x = np.column_stack([model.columns[:, :-1], *columns]) * root[:, None]
            return np.sum((y - x @ np.linalg.lstsq(x, y, rcond=1e-7)[0]) ** 2)

        df = min(df, 1e5)
        prior = model.moderated.variance[j] * df - model.sum_of_squares[j]
        t = np.sqrt([max(left() - left(x), 0) * df / (prior + left(x)) for x in contrasts])
        assert_allclose(t[0], abs(model.t[j]), atol=1e-6)
        assert_allclose(found[row], rough_t_to_z(t, df) ** 2, rtol=1e-3, atol=1e-4)


def test_a_resample_gets_welchs_statistic():
    table, sheet = study(m=30, n=18, levels="ABB", changed=10)
    _, _, (tile,) = prepared(fit_groups(table, sheet, moderate=False))
    sides, y = (sheet["group"] == "A").to_numpy() * 1, table.to_numpy()
    counts = Arrangements.of(tile.columns, np.arange(18)).resamples(
        sides, 5, np.random.default_rng(0)
    )
    df = 1 / ((12 / 18) ** 2 / 5 + (6 / 18) ** 2 / 11)
    for drawn, found in zip(counts, resampled(sides, tile, counts.astype("f4")), strict=True):
        groups = [y[:, sides == side] for side in (0, 1)]
        if drawn.any():
            centred = [one - one.mean(axis=1, keepdims=True) for one in groups]
            wider = [one * np.sqrt(one.shape[1] / (one.shape[1] - 1)) for one in centred]
            groups = [wider[s].repeat(drawn[sides == s].astype(int), axis=1) for s in (0, 1)]
        assert [one.shape[1] for one in groups] == [12, 6]
        variance = sum(one.var(axis=1, ddof=1) / one.shape[1] for one in groups)
        t = (groups[0].mean(axis=1) - groups[1].mean(axis=1)) / np.sqrt(variance)
        assert_allclose(found, rough_t_to_z(t, df) ** 2, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(
    ("n", "levels", "options", "count"),
    [
        (6, "AB", {}, 10),
        (9, "ABC", {}, 10),
        (9, "ABB", {}, 84),
        (12, "AB", {"pair": "patient"}, 32),
        (15, "ABC", {"pair": "patient"}, 16),
        (12, "AABB", {"subject": "mouse"}, 10),
        (8, "AB", {"covariates": "half"}, 18),
    ],
)
def test_only_what_the_design_allows_is_rearranged(n, levels, options, count):
    table, sheet = study(m=60, n=n, levels=levels)
    sheet = sheet.assign(mouse=np.arange(n) // 2, half=np.repeat(list("xy"), [4, n - 4]))
    fit = fit_groups(table, sheet, **options)
    contrasts, columns = arrangements(fit), check_fit(fit).model.columns
    assert len(contrasts) == count
    assert_allclose(contrasts @ columns[:, :-1], 0, atol=1e-9)
    assert_allclose(contrasts[0], columns[:, -1])


@pytest.mark.parametrize("kind", ["correlated", "confounded", "unequal", "subjects"])
def test_it_is_seldom_wrong_where_plain_shuffling_would_be(kind, monkeypatch):
    monkeypatch.setattr(bounds, "_DRAWS", 200)
    wrong = right = 0
    for seed in range(30):
        levels = {"unequal": "ABBB", "subjects": "AAABBB"}.get(kind, "AB")
        table, sheet = study(seed, m=120, n=36, factors=2, levels=levels)
        rng, in_a, options = np.random.default_rng(seed), (sheet["group"] == "A").to_numpy(), {}
        if kind == "confounded":
            sheet["age"] += 15 * in_a
            table += np.outer(rng.normal(0, 0.1, 120), sheet["age"])
            options = {"covariates": "age"}
        elif kind == "unequal":
            table += rng.normal(0, 2, table.shape) * in_a
        elif kind == "subjects":
            sheet["mouse"] = np.arange(36) // 3
            table += rng.normal(size=(120, 12))[:, sheet["mouse"]]
            options = {"subject": "mouse"}
        table.iloc[:20] += 6 * in_a
        fit = fit_groups(table, sheet, **options)
        wrong += depmt.bound(fit, table.index[20:]) > 0
        right += depmt.bound(fit, table.index[:20])
    assert wrong <= 7  # exceeded with probability 0.008 at a rate of 10%
    assert right > 30 * 10


@pytest.mark.parametrize("name", DESIGNS)
def test_it_finds_strong_changes_in_every_design(name):
    fit = designed(name, n=48, m=150, changed=30, shift=9, missing=0.05)
    assert 27 <= depmt.bound(fit, fit.table.index[:30]) <= 30


def test_the_order_of_rows_samples_and_groups_does_not_matter():
    table, sheet = study(factors=2, changed=80, shift=3.5, missing=0.05)
    turned = table.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
    one = fit_groups(table, sheet, covariates="batch")
    other = fit_groups(turned, sheet[::-1], covariates="batch", contrast=("B", "A"))
    lists = {str(k): table.index[:k] for k in (20, 50, 80, 300)}
    assert depmt.bound(one, lists).tolist() == depmt.bound(other, lists).tolist()


def test_bounds_grow_with_the_set_and_fall_with_the_confidence(fit):
    ids = fit.table.sort_values("p_value").index
    found = [depmt.bound(fit, ids[:k]) for k in range(0, 300, 10)]
    assert set(np.diff(found)) <= set(range(11))
    assert found[:2] == [0, 10]
    assert depmt.bound(fit, ids, 0.99) < depmt.bound(fit, ids) < depmt.bound(fit, ids, 0.5)


def test_a_least_effect_counts_only_the_larger_changes():
    table, sheet = study(n=60)
    table = table.div(table.std(axis=1), axis=0)
    table += np.outer(np.repeat([4, 1.5, 0], 100), sheet["group"] == "A")
    against_zero, beyond = (fit_groups(table, sheet, min_effect=size) for size in (0, 1.5))
    assert depmt.bound(against_zero, table.index[100:200]) > 90
    assert depmt.bound(beyond, table.index[100:200]) == 0
    assert depmt.bound(beyond, table.index[:100]) == 100


def test_every_form_of_a_selection(fit, saved):
    result = depmt.discover(fit, "bh")
    flags, ids = result.table["rejected"], result.table.index[result.rejected]
    expected = depmt.bound(fit, ids)
    assert type(expected) is int
    assert 0 < expected < len(ids)
    forms = [result, flags, flags[::-1], result.rejected, flags.tolist(), set(ids), [*ids, *ids]]
    forms += [flags.astype("boolean").where(flags), saved("\n".join(ids) + "\n\n")]
    assert {depmt.bound(fit, form) for form in [*forms, str(forms[-1])]} == {expected}
    strongest = fit.table["p_value"].idxmin()
    assert depmt.bound(fit, {"one": strongest, "none": []}).to_dict() == {"one": 1, "none": 0}


def test_untested_features_add_nothing_and_a_repeated_id_is_all_its_rows():
    table, sheet = study(changed=4, shift=12)
    table.iloc[3] = np.nan
    fit = fit_groups(table.rename(index={"g1": "g0"}), sheet)
    assert [depmt.bound(fit, [name]) for name in ("g0", "g2", "g3")] == [2, 1, 0]


@pytest.mark.parametrize(
    ("selection", "confidence", "message"),
    [
        (["g1", "TP53"], 0.9, "lacks 1 of the 2 selected ids: 'TP53'"),
        ([True, False], 0.9, "2 flags, for 300 features"),
        ([0, 1] * 150, 0.9, "True or False instead"),
        (pd.Series(True, range(1, 301)), 0.9, "are labelled"),
        (pd.DataFrame({"a": [1]}), 0.9, "give its index"),
        ([["g1"], ["g2"]], 0.9, "as a dict"),
        (None, 0.9, "got a NoneType"),
        (["g1"], 90, "between 0 and 1"),
        (["g1"], 0.1, "give 0.9"),
    ],
)
def test_bad_input(fit, selection, confidence, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.bound(fit, selection, confidence)


def test_it_says_when_it_cannot(fit):
    table, sheet = study(n=8, changed=50, shift=12)
    pairs = fit_groups(table, sheet, pair="patient")
    with pytest.raises(depmt.InputError, match="only 8 different arrangements.*confidence of 0.87"):
        depmt.bound(pairs, table.index)
    assert depmt.bound(pairs, table.index, 0.87) > 0
    with pytest.raises(depmt.InputError, match="cannot run DESeq2"):
        depmt.bound(as_external(check_fit(fit), "DESeq2"), [], seed=1)
    top_table = fit.table.rename(columns={"effect": "logFC", "p_value": "P.Value"})
    with pytest.raises(depmt.InputError, match="needs the expression matrix"):
        depmt.bound(depmt.from_limma(top_table.assign(AveExpr=1.0, B=0.0)), [])


def test_the_command(command, saved):
    fit = depmt.fit("table.tsv", "sheet.tsv", group="tissue", contrast=PAIRED, pair="patient")
    top = fit.table["p_value"].nsmallest(60).index
    saved("\n".join(top), "top.txt")
    line = "bound table.tsv --samples sheet.tsv --group tissue --pair patient --contrast "
    line += " ".join(PAIRED)
    status, printed, _ = command(f"{line} --selection top.txt")
    assert status == 0
    rows = [row.split("\t") for row in printed.splitlines()]
    assert rows[1] == ["top.txt", "60", "60", str(depmt.bound(fit, top))]
    assert rows[2][::3] == ["all features", str(depmt.bound(fit, fit.table.index))]
    status, _, errors = command(f"{line} --selection sheet.tsv")
    assert status == 2
    assert "In --selection sheet.tsv" in errors
    assert command(f"{line} --selection top.txt --out top.txt")[0] == 2
