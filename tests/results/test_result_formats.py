"""Tables in the shapes of limma and DESeq2."""

import gzip
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, study
from numpy.testing import assert_allclose, assert_array_equal

import depmt

LIMMA = ["logFC", "AveExpr", "t", "P.Value", "adj.P.Val"]
DESEQ2 = ["baseMean", "log2FoldChange", "lfcSE", "stat", "pvalue", "padj"]
B_AGAINST_A = {"group": "group", "contrast": ("B", "A")}


@pytest.fixture(scope="module")
def logs():
    return study(m=200, factors=2, changed=20, shift=4, missing=0.03, levels="ABC")


def test_the_columns_and_what_they_hold(logs):
    table, sheet = logs
    result = depmt.analyze(table.assign(symbol="x", padj="mine"), sheet, **B_AGAINST_A)
    own, limma, deseq2 = (result.to_frame(name) for name in ("depmt", "limma", "DESeq2"))
    assert own.equals(result.table)
    assert own is not result.table
    assert_allclose(own["average"], table.mean(axis=1))
    assert list(own).index("average") + 1 == list(own).index("shrunken_effect")
    assert list(limma) == ["symbol", "padj", *LIMMA]
    assert_array_equal(limma[LIMMA], own[["effect", "average", "t", "p_value", "q_value"]])
    assert list(deseq2) == [*DESEQ2, "symbol", "padj_input"]
    assert_allclose(deseq2["baseMean"], (2**table).mean(axis=1))
    assert_allclose(deseq2["log2FoldChange"] / deseq2["lfcSE"], deseq2["stat"])
    assert result.rejected.any()
    assert_array_equal(deseq2["padj"] <= 0.05, result.rejected)


def test_an_f_test_has_a_column_for_each_coefficient(logs):
    result = depmt.analyze(*logs, term="group", method="bh")
    limma = result.to_frame("limma")
    assert list(limma)[2:] == ["AveExpr", "F", "P.Value", "adj.P.Val"]
    assert_array_equal(limma.iloc[:, :2], result.table.filter(regex="^effect_"))
    assert_array_equal(result.to_frame("deseq2")["stat"], result.table["f"])


def test_base_mean_is_of_normalised_counts_even_where_untested(logs):
    depths = np.tile([0.5, 2.0], 12)
    means = np.r_[np.geomspace(200, 5000, 195), [0.5] * 5]
    counts = np.random.default_rng(0).poisson(np.outer(means, depths))
    result = depmt.analyze(pd.DataFrame(counts, *logs[0].axes), logs[1], method="bh", **B_AGAINST_A)
    assert (result.table["status"] == "low counts").sum() == 5
    assert_allclose(result.to_frame("deseq2")["baseMean"], (counts / depths).mean(axis=1), 0.005)


def test_another_programs_table_keeps_its_means():
    top = pd.DataFrame(
        [[50, 2, 0.5, 4, 6.334e-5, 1e-4], [8, 0.05, 0.5, 0.1, 0.9203, 0.9203]], ["a", "b"], DESEQ2
    )
    result = depmt.discover(depmt.from_limma(top), "bh")
    assert_allclose(result.to_frame("deseq2")[DESEQ2[:5]], top[DESEQ2[:5]])
    assert_allclose(result.to_frame("limma")["AveExpr"], np.log2([50, 8]))


def test_results_that_the_releases_stored():
    def stored(release):
        with gzip.open(ROOT / "tests/release/files" / release / "objects.pickle.gz") as stream:
            return pickle.load(stream)["auto"]

    values = depmt.read(ROOT / "tests/release/files/study.tsv").values
    assert_allclose(stored("0.2.0").to_frame("limma")["AveExpr"], values.mean(axis=1))
    first = stored("0.1.0")
    with pytest.warns(UserWarning, match="baseMean is empty.*depmt 0.1"):
        assert_array_equal(first.to_frame("deseq2")["padj"], first.table["q_value"])


def test_what_has_no_such_shape_is_refused(logs, tmp_path):
    with pytest.raises(depmt.InputError, match="bsd has no q-values"):
        depmt.bsd(np.r_[5.0, np.zeros(9)], np.eye(10)).to_frame("limma")
    result = depmt.analyze(*logs, method="bh", **B_AGAINST_A)
    with pytest.raises(depmt.InputError, match="Unknown format: 'edger'"):
        result.to_frame("edger")
    with pytest.raises(depmt.InputError, match="h5ad has depmt's own columns"):
        depmt.write(result, tmp_path / "result.h5ad", format="limma")


def test_the_command_line(command):
    line = "run table.tsv --samples sheet.tsv --group tissue --pair patient --method bh"
    one, other = "--contrast tumour normal", "--contrast normal tumour"
    status, out, _ = command(f"{line} {one} --format deseq2")
    assert (status, list(pd.read_table(io.StringIO(out), index_col=0))[:6]) == (0, DESEQ2)
    assert command(f"{line} {one} {other} --format limma --out both.csv")[0] == 0
    written = list(pd.read_csv("both.csv", index_col=0))
    assert (written[0], written[-5:]) == ("contrast", LIMMA)
    status, _, errors = command(f"{line} {one} --format lima")
    assert (status, "Did you mean 'limma'" in errors, "Discoveries" in errors) == (2, True, False)
