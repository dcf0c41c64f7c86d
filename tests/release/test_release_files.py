"""Files that a release wrote open whole, and what they hold can be printed and plotted."""

import gzip
import lzma
import re
import shutil
import zipfile

import anndata
import pandas as pd
import pytest
import release_cases as cases
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from release_cases import FILES, GROUPS, RELEASES, SHEET, TABLE

import depmt


@pytest.fixture(params=RELEASES)
def folder(request):
    return FILES / request.param


@pytest.fixture
def written(folder):
    return pd.read_csv(folder / "result.tsv", sep="\t", index_col=0)


def assert_gives_the_written_tests(result, written, tmp_path):
    assert result.table.index.tolist() == written.index.tolist()
    for name in ("effect", "t", "p_value", "bh_adjusted"):
        assert_allclose(result.table[name], written[name], 1e-5, err_msg=name)
    assert result.table["gene"].tolist() == written["gene"].tolist()
    assert result.method in result.summary()
    assert depmt.plot(result, ax=Figure().subplots()).has_data()
    depmt.write(result, tmp_path / "again.tsv")
    assert len(pd.read_csv(tmp_path / "again.tsv", sep="\t")) == len(written)


@pytest.mark.parametrize("name", ["result.tsv", "result.xlsx"])
def test_a_result_table(name, folder, written, tmp_path):
    dataset = depmt.read(folder / name)
    table = pd.concat([dataset.values, dataset.annotations], axis=1)
    assert sorted(table) == sorted(written)
    numbers = written.select_dtypes("number")
    assert_allclose(table[numbers.columns], numbers, 1e-5)
    assert table["status"].tolist() == written["status"].tolist()
    rejected = table["rejected"].astype(str).str.lower() == "true"
    assert rejected.tolist() == written["rejected"].tolist()
    fit = depmt.from_limma(cases.as_top_table(table), TABLE, samples=SHEET, **GROUPS)
    assert_gives_the_written_tests(depmt.discover(fit, "bh"), written, tmp_path)


def test_an_annotated_h5ad(folder, written, tmp_path):
    dataset = depmt.read(folder / "annotated.h5ad")
    assert_array_equal(dataset.values, cases.values())
    assert dataset.samples.to_dict("list") == cases.sheet().to_dict("list")
    assert dataset.annotations["depmt_rejected"].tolist() == written["rejected"].tolist()
    assert_allclose(dataset.annotations["depmt_q_value"], written["q_value"], 1e-5)
    assert_gives_the_written_tests(depmt.analyze(dataset, method="bh", **GROUPS), written, tmp_path)


def test_a_new_result_leaves_the_old_one_in_an_h5ad(folder, tmp_path):
    old, data = (anndata.read_h5ad(folder / "annotated.h5ad") for _ in range(2))
    depmt.annotate(data, depmt.analyze(data, method="by", **GROUPS), key="new")
    data.write_h5ad(tmp_path / "both.h5ad")
    both = anndata.read_h5ad(tmp_path / "both.h5ad")
    pd.testing.assert_frame_equal(both.var[old.var.columns], old.var)
    assert (both.uns["depmt"]["method"], both.uns["new"]["method"]) == ("mrd-gbs", "by")
    assert both.uns["depmt"]["details"]["version"] == folder.name


def test_a_report_of_an_annotated_h5ad(command, folder, written, tmp_path):
    shutil.copy(folder / "annotated.h5ad", tmp_path)
    line = "run annotated.h5ad --group group --contrast A B"
    status, _, errors = command(f"{line} --method bh --out out.h5ad --report report.html")
    assert status == 0, errors
    assert_allclose(anndata.read_h5ad(tmp_path / "out.h5ad").var["depmt_t"], written["t"], 1e-5)
    assert "site0" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["comparison.tsv.gz", "sets.tsv"])
def test_a_table_of_contrasts_or_of_sets(name):
    written = pd.read_csv(FILES / "0.2.0" / name, sep="\t", index_col=0)
    dataset = depmt.read(FILES / "0.2.0" / name)
    table = pd.concat([dataset.values, dataset.annotations], axis=1)
    assert (table.index.tolist(), sorted(table)) == (written.index.tolist(), sorted(written))
    assert_allclose(table["q_value"], written["q_value"])


@pytest.mark.parametrize(
    "path", sorted(FILES.glob("*/*")), ids=lambda path: f"{path.parent.name}/{path.name}"
)
def test_no_record_names_a_folder_of_the_machine_that_made_it(path):
    parts = [path.read_bytes()]
    if path.suffix in (".gz", ".rds"):
        parts = [(gzip if path.suffix == ".gz" else lzma).decompress(parts[0])]
    elif path.suffix in (".xlsx", ".npz"):
        with zipfile.ZipFile(path) as archive:
            parts = [archive.read(name) for name in archive.namelist()]
    assert not re.search(rb"/(home|Users|root|tmp|work)/|tests.release.files", b"".join(parts))
