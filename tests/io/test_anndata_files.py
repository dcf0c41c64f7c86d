"""AnnData on disk: zarr, damage, and results written more than once."""

import shutil
import subprocess
import sys

import anndata
import pandas as pd
import pytest
from helpers import ROOT, study
from numpy.testing import assert_array_equal

import depmt

GROUPS = {"group": "group", "contrast": ("A", "B"), "method": "bh"}
TABLE, SHEET = study(m=120, n=8)


@pytest.fixture
def data():
    return anndata.AnnData(TABLE.T, SHEET.copy(), pd.DataFrame({"effect": "own"}, TABLE.index))


@pytest.mark.filterwarnings("ignore")
def test_zarr_as_a_folder_or_a_zip(data, tmp_path):
    pytest.importorskip("zarr", reason="anndata brings it along from version 0.12")
    data.write_zarr(folder := tmp_path / "x.zarr")
    packed = shutil.make_archive(tmp_path / "outer", "zip", tmp_path, "x.zarr")
    for path in (folder, packed):
        assert_array_equal(depmt.read(path).values, TABLE)
    depmt.write(depmt.analyze(folder, **GROUPS), tmp_path / "out.h5ad")
    assert_array_equal(anndata.read_h5ad(tmp_path / "out.h5ad").X, TABLE.T)
    data.write_zarr(folder, chunks=(4, 60))
    next(path for path in (folder / "X").rglob("[01]*") if path.is_file()).unlink()
    with pytest.raises(depmt.InputError, match="parts of X are missing"):
        depmt.read(folder)
    shutil.rmtree(folder / "var")
    with pytest.raises(depmt.InputError, match="not an AnnData"):
        depmt.read(folder)


def test_a_second_result_takes_the_place_of_the_first(data):
    data.var["depmt_remark"] = "the user's own"
    depmt.annotate(data, result := depmt.analyze(data, **GROUPS), key="depmt_kept")
    before = set(data.var.columns)
    depmt.annotate(data, result)
    once = set(data.var.columns)
    assert_array_equal(data.var["depmt_effect"], result.table["effect"])
    assert not any("input" in name for name in once)
    depmt.annotate(data, depmt.screen(data, group="batch", method="bh"))
    assert "depmt_effect" not in data.var
    assert before < set(data.var.columns)
    depmt.annotate(data, depmt.analyze(data, **GROUPS))
    assert set(data.var.columns) == once
    assert set(data.uns) == {"depmt", "depmt_kept"}


def test_the_columns_of_an_earlier_release_go_too():
    data = anndata.read_h5ad(ROOT / "tests/release/files/0.2.0/annotated.h5ad")
    data.var["depmt_remark"] = "the user's own"
    table = study(m=data.n_vars, n=8)[0].set_axis(data.var_names)
    depmt.annotate(data, result := depmt.analyze(table, SHEET, **GROUPS))
    assert set(data.var) == {"gene", "depmt_remark", *result.table.add_prefix("depmt_")}


def test_nullable_strings_are_written_back(data, tmp_path):
    data.obs["note"] = pd.array([*"abcdefg", None], dtype="string")
    with anndata.settings.override(allow_write_nullable_strings=True):
        data.write_h5ad(tmp_path / "in.h5ad", convert_strings_to_categoricals=False)
    depmt.write(depmt.analyze(tmp_path / "in.h5ad", **GROUPS), tmp_path / "out.h5ad")
    written = anndata.read_h5ad(tmp_path / "out.h5ad")
    assert written.obs["note"].dropna().tolist() == [*"abcdefg"]
    assert written.uns["depmt"]["method"] == "bh"


@pytest.mark.skipif(sys.platform == "win32", reason="needs ulimit")
def test_a_full_disk_gives_one_message_and_no_file(tmp_path):
    TABLE.to_csv(tmp_path / "t.csv")
    SHEET.to_csv(tmp_path / "s.csv")
    run = "run t.csv --samples s.csv --group group --contrast A B --method bh --out o.h5ad"
    line = ["sh", "-c", f'ulimit -f 8; exec "$0" -m depmt {run}', sys.executable]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert "Cannot write o.h5ad" in done.stderr
    assert "Traceback" not in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"t.csv", "s.csv"}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer of CPU time")
def test_damage_on_which_hdf5_hangs_is_refused(data, tmp_path):
    data.write_h5ad(path := tmp_path / "x.h5ad")
    content = bytearray(path.read_bytes())
    at = content.index(b"GCOL") + 16  # a heap's first object becomes free space of no size
    content[at : at + 16] = bytes(16)
    path.write_bytes(content)
    with pytest.raises(depmt.InputError, match="damaged"):
        depmt.read(path)
