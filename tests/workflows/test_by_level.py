"""`subset` and `by`, of samples and of single cells."""

import tracemalloc

import anndata
import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from pandas.testing import assert_frame_equal
from scipy import sparse

import depmt
from depmt.results.result import table_of

TABLE, SHEET = study(n=36, changed=20, levels="ABC")
SHEET["tissue"] = np.repeat(["gut", "skin"], 18)
ASKED = {"group": "group", "contrasts": ("A", "B"), "method": "bh"}


@pytest.fixture(scope="module")
def cells():
    """Eight donors. Donor 0 has 4 B cells, and only donors 0, 1 and 3 have NK cells."""
    rng = np.random.default_rng(0)
    sizes = {(donor, kind): 30 for donor in range(8) for kind in "TB"}
    sizes |= {(0, "B"): 4, (0, "NK"): 20, (1, "NK"): 20, (3, "NK"): 20}
    rows = [
        (f"d{donor}", kind, "AB"[donor % 2]) for (donor, kind), n in sizes.items() for _ in range(n)
    ]
    obs = pd.DataFrame(rng.permutation(rows), columns=["donor", "type", "group"]).rename(index=str)
    means = np.tile(rng.gamma(2, 1, 200), (len(obs), 1))
    means[((obs["type"] == "T") & (obs["group"] == "A")).to_numpy(), :10] *= 4
    var = pd.DataFrame(index=pd.Index([f"g{at}" for at in range(200)], dtype=object))
    obs = obs.astype(object).set_axis(obs.index.astype(object))
    return anndata.AnnData(sparse.csr_matrix(rng.poisson(means).astype("f4")), obs, var)


def by_hand(cells, kinds, least=10):
    own = cells[cells.obs["type"].isin(kinds)]
    donors = own.obs["donor"].astype(str)
    sums = (
        own.to_df().astype(float).groupby(donors).sum()[donors.value_counts().sort_index() >= least]
    )
    return fit_groups(sums.T, own.obs.groupby(donors)[["group"]].first().loc[sums.index]).table


def test_a_subset_is_the_analysis_of_those_samples_alone():
    kept = SHEET[(SHEET["tissue"] == "gut") & SHEET["batch"].isin(["x", "z"])]
    expected = fit_groups(TABLE[kept.index], kept).table
    for subset in ({"tissue": "Gut", "batch": ["x", "z"]}, ["batch=x", "tissue=gut", "batch=z"]):
        fit = fit_groups(TABLE, SHEET, subset=subset)
        assert_frame_equal(fit.table, expected)
    assert f"only the {len(kept)} of 36 samples" in fit.notes[0]


def test_each_level_is_its_subset_and_the_table_names_it():
    results = depmt.compare(TABLE, SHEET, by="tissue", **ASKED)
    assert list(results) == ["gut", "skin"]
    for level, result in results.items():
        alone = depmt.discover(fit_groups(TABLE, SHEET, subset={"tissue": level}), "bh")
        assert_frame_equal(result.table, alone.table)
    assert table_of(results).iloc[-1, :2].to_dict() == {"tissue": "skin", "contrast": "A vs B"}
    overall = table_of(depmt.compare(TABLE, SHEET, by="tissue", fdr="overall", **ASKED))
    np.testing.assert_allclose(overall["q_value"], depmt.adjust(overall["p_value"].to_numpy()))


def test_a_level_loses_only_the_contrasts_that_it_cannot_test():
    sheet = SHEET[(SHEET["tissue"] == "gut") | (SHEET["group"] != "A")]
    results = depmt.compare(TABLE, sheet, group="group", against="B", by="tissue", method="bh")
    assert list(results) == ["gut: A vs B", "gut: C vs B", "skin: C vs B"]
    assert "0 samples of A" in results["gut: A vs B"].details["skipped"]["skin: A vs B"]
    # Without A, the formula's coefficient would be C against B.
    results = depmt.compare(TABLE, sheet, design="~ group", coef="group[T.C]", by="tissue")
    assert list(results) == ["gut"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "tisue"}, "Did you mean 'tissue'"),
        ({"by": "group"}, "both in the design and by"),
        ({"by": "patient"}, "in no level of 'patient'. It has 1 sample of A"),
        ({"by": "tissue", "contrasts": [("A", "B"), ("A", "D")]}, "Unknown level of 'group': 'D'"),
        ({"subset": {"tissue": "lung"}}, "Unknown level of 'tissue': 'lung'"),
        ({"subset": {"tissue": "gut", "patient": 12}}, "No row .* tissue = gut and patient = 12"),
        ({"subset": "gut"}, "--subset sex=F"),
        ({"min_cells": 3}, "give sum_by"),
    ],
)
def test_slips_are_refused(options, message):
    with pytest.raises(depmt.InputError, match=message):
        depmt.compare(TABLE, SHEET, **ASKED | options)


@pytest.mark.parametrize("form", ["memory", "csr", "csc", "dense", "sheet"])
def test_cells_are_summed_by_sample_and_type(cells, form, tmp_path, monkeypatch):
    monkeypatch.setattr("depmt.io.single_cells._ENTRIES_AT_ONCE", 30_000)
    data, sheet, layer = cells.copy(), None, None
    if form == "sheet":
        sheet = cells.obs.drop_duplicates("donor").set_index("donor")[["group"]]
        del data.obs["group"]
    elif form != "memory":
        counts, layer = data.X.toarray() if form == "dense" else data.X.asformat(form), "counts"
        data.X, data.layers["counts"] = data.X.log1p(), counts
        data.write_h5ad(data := tmp_path / "cells.h5ad")
    results = depmt.compare(data, sheet, sum_by="donor", by="type", layer=layer, **ASKED)
    assert set(results) == {"T", "B"}
    for kind, result in results.items():
        np.testing.assert_allclose(result.table["t"], by_hand(cells, [kind])["t"])
        assert not result.warnings
    assert results["T"].rejected[:10].sum() >= 9
    said = " ".join(results["T"].notes)
    assert "Left out 1 sum of fewer than 10 cells (min_cells): d0_B (4)." in said
    assert "Skipped type NK. It has 1 sample of A and 2 samples of B" in said


def test_a_subset_chooses_cells_before_they_are_summed(cells):
    for kinds, least in ((["B", "NK"], 10), (["B"], 4)):
        fit = fit_groups(cells, None, sum_by="donor", subset={"type": kinds}, min_cells=least)
        np.testing.assert_allclose(fit.table["t"], by_hand(cells, kinds, least)["t"])


def test_no_layer_of_a_file_is_held_in_memory(cells, tmp_path, monkeypatch):
    monkeypatch.setattr("depmt.io.single_cells._ENTRIES_AT_ONCE", 100_000)
    counts = sparse.csr_matrix(np.ones((len(cells), 6000), "f4"))
    anndata.AnnData(None, cells.obs, layers={"counts": counts}).write_h5ad(tmp_path / "a.h5ad")
    tracemalloc.start()
    summed = depmt.read(tmp_path / "a.h5ad", layer="counts", sum_by="donor")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert summed.values.to_numpy().sum() == counts.nnz
    assert peak < 8 * counts.nnz / 3


def test_real_sums_by_cell_type(real_data):
    table, sheet = (real_data / f"pseudobulk_onek1k{end}" for end in (".tsv.gz", "_samples.tsv"))
    asked = {"group": "age", "method": "bh"}
    results = depmt.compare(table, sheet, contrasts=("older", "younger"), by="cell_type", **asked)
    assert len(results) == 4
    alone = depmt.analyze(
        table, sheet, contrast=("older", "younger"), subset={"cell_type": "cd4nc"}, **asked
    )
    assert_frame_equal(results["cd4nc"].table, alone.table)
