"""Packed files, standard input, Parquet and .rds; and the limits of memory."""

import bz2
import gzip
import io
import lzma
import resource
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import depmt
from depmt.core import limits
from depmt.io.dataset import origin_of

TEXT = b"id,a,b\nPAR1,1.5,2\ny,NA,4\n"
VALUES = [[1.5, 2], [np.nan, 4]]


def zipped(content, others=("__MACOSX/._t.csv", "data/", "data/.DS_Store", "README.txt")):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in others:
            archive.writestr(name, "")
        archive.writestr("data/t.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "pack", [bz2.compress, lzma.compress, zipped, lambda text: zipped(gzip.compress(text))]
)
def test_packed_files(saved, pack):
    assert_array_equal(depmt.read(saved(pack(TEXT))).values, VALUES)
    with pytest.raises(depmt.InputError, match="truncated"):
        depmt.read(saved(pack(TEXT)[:-12]))


def test_a_zip_of_several_files(saved):
    path = saved(zipped(TEXT, ["b.csv"]), "all.zip")
    with pytest.raises(depmt.InputError, match="2 files: 'b.csv', 'data/t.csv'.*#NAME"):
        depmt.read(path)
    assert_array_equal(depmt.read(f"{path}#t.csv").values, VALUES)


def test_standard_input_can_be_opened_again(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(TEXT))))
    for _ in range(2):
        assert_array_equal(depmt.read("-").values, VALUES)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    with pytest.raises(depmt.InputError, match="standard input is empty"):
        depmt.read("-")


@pytest.mark.parametrize("index", [True, False])
def test_parquet(saved, index):
    table, sheet = study(m=30, missing=0.1)
    table = table.rename_axis("gene").assign(note=pd.Categorical(["x", None] * 15))
    table["s1"] = table["s1"].astype("float32")
    content = (table if index else table.reset_index()).to_parquet()
    fit = fit_groups(saved(content), saved(sheet.to_parquet(), "sheet"), covariates="age")
    assert_frame_equal(fit.table, fit_groups(table, sheet, covariates="age").table)
    assert depmt.read(saved(content)).annotations["note"].tolist() == ["x", ""] * 15
    with pytest.raises(depmt.InputError, match="truncated Parquet"):
        depmt.read(saved(content[:-20]))


def test_rds(rscript, tmp_path):
    script = """
    k <- matrix(c(1:5, NA), 3, dimnames = list(c("g1", "g2", "g\\u00e9"), c("a", "b")))
    saveRDS(k, "matrix.rds")
    saveRDS(data.frame(id = rownames(k), k * 1, row.names = NULL), "frame.rds", compress = "xz")
    k[6] <- 6L
    d <- edgeR::DGEList(k, group = c("x", "y"), norm.factors = c(0.5, 2))
    saveRDS(d, "dge.rds")
    d$offset <- log(k)
    saveRDS(d, "offset.rds")
    saveRDS(Biobase::ExpressionSet(k * 1), "set.rds")
    saveRDS(list(1, 2), "list.rds")
    save(k, file = "all.RData")
    """
    subprocess.run([rscript, "-e", script], cwd=tmp_path, check=True, capture_output=True)
    for name, last in {"matrix": np.nan, "frame": np.nan, "dge": 6, "set": 6}.items():
        values = depmt.read(tmp_path / f"{name}.rds").values
        assert (list(values.index), list(values)) == (["g1", "g2", "gé"], ["a", "b"])
        assert_array_equal(values, [[1, 4], [2, 5], [3, last]])
    dataset = depmt.read(tmp_path / "dge.rds")
    assert dataset.samples["group"].tolist() == ["x", "y"]
    assert_array_equal(origin_of(dataset).library, [[6, 15], [0.5, 2]])
    offsets = origin_of(depmt.read(tmp_path / "offset.rds")).offsets
    assert_allclose(np.diff(offsets), np.diff(np.log(dataset.values)))
    for name in ("list.rds", "all.RData"):
        with pytest.raises(depmt.InputError, match="Save a matrix or a data frame with saveRDS"):
            depmt.read(tmp_path / name)


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/jobs/7", {"jobs/7/memory.max": "5000", "memory.max": "9000"}),
        ("0::/jobs/7", {"jobs/7/memory.max": "max", "jobs/memory.max": "5000"}),
        ("3:cpu:/x\n2:memory:/job", {"memory/job/memory.limit_in_bytes": "5000"}),
        ("2:memory:/outside/the/container", {"memory/memory.limit_in_bytes": "5000"}),
    ],
)
def test_the_limit_follows_the_cgroup(tmp_path, monkeypatch, own, files):
    for name, text in (files | {"cgroup": own, "other/memory.max": "1"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(limits, "_CGROUPS", tmp_path)
    assert limits.memory_bytes() == 5000


def test_the_limit_is_what_ulimit_leaves(tmp_path, monkeypatch):
    (tmp_path / "statm").write_text("100 1 1 1 0 50 0\n")
    monkeypatch.setattr(limits, "_PROCESS", tmp_path)
    limit = {resource.RLIMIT_AS: 10**7, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (limit[kind], limit[kind]))
    assert limits.memory_bytes() == 10**7 - 100 * resource.getpagesize()
