"""The R package keeps the interface of every release, and opens what they saved."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT
from release_cases import FILES, RELEASES

pytestmark = pytest.mark.xdist_group("release_r")


@pytest.fixture(scope="module")
def library(rscript, tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    line = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", f"--library={folder}"]
    done = subprocess.run([*line, ROOT / "r_bridge"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def check(rscript, library, release, tmp_path):
    """Call a function of release_checks.R on the folder of released files."""

    def run(name, python):
        libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
        done = subprocess.run(
            [rscript, Path(__file__).with_name("release_checks.R"), name, FILES / release],
            cwd=tmp_path,
            env=os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": str(python)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_exports_formals_and_s3_methods(check, tmp_path):
    check("interface", tmp_path / "no python")


def test_saved_objects_print_and_plot_without_python(check, tmp_path):
    check("showing", tmp_path / "no python")


@pytest.mark.usefixtures("reticulate")
def test_saved_objects_are_written_and_used(check, release, tmp_path):
    later = () if release == "0.1.0" else ("sets", "comparison")
    check("writing", sys.executable)
    for name in ("result", "blocks", "screen", "audit", *later):
        page = (tmp_path / f"{name}.html").read_text(encoding="utf-8")
        assert "<svg" in page or "<img" in page, name
    for name in ("result", "blocks", "repeated_ids", "known", "screen", *later):
        saved = pd.read_csv(tmp_path / f"{name} as saved.csv")
        written = pd.read_csv(tmp_path / f"{name}.tsv", sep="\t")
        if "ID" in saved:
            assert written.iloc[:, 0].tolist() == saved.pop("ID").tolist(), name
        pd.testing.assert_frame_equal(written[saved.columns], saved, check_dtype=False, obj=name)
