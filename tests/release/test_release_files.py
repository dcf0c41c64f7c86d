"""Files that release 0.1.0 wrote open whole, and what they hold can be printed and plotted."""

import shutil

import anndata
import pandas as pd
import pytest
import release_cases as cases
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from release_cases import FILES, GROUPS, SHEET, TABLE

import depmt

WRITTEN = pd.read_csv(FILES / "result.tsv", sep="\t", index_col=0)


def assert_gives_the_written_tests(result, tmp_path):
    assert result.table.index.tolist() == WRITTEN.index.tolist()
    for name in ("effect", "t", "p_value", "bh_adjusted"):
        assert_allclose(result.table[name], WRITTEN[name], 1e-5, err_msg=name)
    assert result.table["gene"].tolist() == WRITTEN["gene"].tolist()
    assert result.method in result.summary()
    assert depmt.plot(result, ax=Figure().subplots()).has_data()
    depmt.write(result, tmp_path / "again.tsv")
    assert len(pd.read_csv(tmp_path / "again.tsv", sep="\t")) == len(WRITTEN)


@pytest.mark.parametrize("name", ["result.tsv", "result.xlsx"])
def test_a_result_table(name, tmp_path):
    dataset = depmt.read(FILES / name)
    table = pd.concat([dataset.values, dataset.annotations], axis=1)
    assert sorted(table) == sorted(WRITTEN)
    numbers = WRITTEN.select_dtypes("number")
    assert_allclose(table[numbers.columns], numbers, 1e-5)
    assert table["status"].tolist() == WRITTEN["status"].tolist()
    rejected = table["rejected"].astype(str).str.lower() == "true"
    assert rejected.tolist() == WRITTEN["rejected"].tolist()
    fit = depmt.from_limma(cases.as_top_table(table), TABLE, samples=SHEET, **GROUPS)
    assert_gives_the_written_tests(depmt.discover(fit, "bh"), tmp_path)


def test_an_annotated_h5ad(tmp_path):
    dataset = depmt.read(FILES / "annotated.h5ad")
    assert_array_equal(dataset.values, cases.values())
    assert dataset.samples.to_dict("list") == cases.sheet().to_dict("list")
    assert dataset.annotations["depmt_rejected"].tolist() == WRITTEN["rejected"].tolist()
    assert_allclose(dataset.annotations["depmt_q_value"], WRITTEN["q_value"], 1e-5)
    assert_gives_the_written_tests(depmt.analyze(dataset, method="bh", **GROUPS), tmp_path)


def test_a_new_result_leaves_the_old_one_in_an_h5ad(tmp_path):
    old, data = (anndata.read_h5ad(FILES / "annotated.h5ad") for _ in range(2))
    depmt.annotate(data, depmt.analyze(data, method="by", **GROUPS), key="new")
    data.write_h5ad(tmp_path / "both.h5ad")
    both = anndata.read_h5ad(tmp_path / "both.h5ad")
    pd.testing.assert_frame_equal(both.var[old.var.columns], old.var)
    assert (both.uns["depmt"]["method"], both.uns["new"]["method"]) == ("mrd-gbs", "by")
    assert both.uns["depmt"]["details"]["version"] == "0.1.0"


def test_a_report_of_an_annotated_h5ad(command, tmp_path):
    shutil.copy(FILES / "annotated.h5ad", tmp_path)
    line = "run annotated.h5ad --group group --contrast A B"
    status, _, errors = command(f"{line} --method bh --out out.h5ad --report report.html")
    assert status == 0, errors
    assert_allclose(anndata.read_h5ad(tmp_path / "out.h5ad").var["depmt_t"], WRITTEN["t"], 1e-5)
    assert "site0" in (tmp_path / "report.html").read_text(encoding="utf-8")
