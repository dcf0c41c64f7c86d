"""Fixtures for what lies outside the repository: R, and the shared real data."""

import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT


def _unavailable(reason):
    """A missing requirement is a skip on a user's machine, and a failure in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("DEPMT_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "colon_paired_phospho.tsv.gz").exists():
        _unavailable("the real data sets are not in ../shared/data or DEPMT_DATA")
    return folder


@pytest.fixture(scope="session")
def rscript():
    program = shutil.which("Rscript")
    check = "library(limma); stopifnot(nzchar(system.file(package = 'ALL')))"
    if not program or subprocess.run([program, "-e", check], capture_output=True).returncode:
        _unavailable("R with the packages limma and ALL is not installed")
    return program


@pytest.fixture
def run_r(rscript, tmp_path):
    """Run R code on the given data frames, and return the data frame that it leaves in `out`."""

    def run(code, **frames):
        lines = ["library(limma)"]
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.csv", na_rep="NA")
            lines.append(f"{name} <- read.csv('{name}.csv', row.names = 1, check.names = FALSE)")
        (tmp_path / "script.R").write_text("\n".join([*lines, code, "write.csv(out, 'out.csv')"]))
        done = subprocess.run([rscript, "script.R"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return pd.read_csv(tmp_path / "out.csv", index_col=0)

    return run
