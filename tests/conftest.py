"""Fixtures for what lies outside the repository: R, and the shared real data."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, ROOT

from depmt.cli import main

R_PACKAGES = (
    *("limma", "ALL", "edgeR", "DESeq2", "statmod"),
    *("reticulate", "testthat", "knitr", "rmarkdown", "roxygen2", "generics", "bit64"),
)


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
    check = f"for (p in c{R_PACKAGES}) stopifnot(nzchar(system.file(package = p)))"
    if not program or subprocess.run([program, "-e", check], capture_output=True).returncode:
        _unavailable(f"R with the packages {', '.join(R_PACKAGES)} is not installed")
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


@pytest.fixture(scope="session")
def rpy2(rscript):
    """Return a function that runs R code in this process."""
    if importlib.util.find_spec("rpy2") is None:
        _unavailable("rpy2 is not installed")
    # R's library path would give child processes the system's libpython, and not their own.
    before = os.environ.get("LD_LIBRARY_PATH", "")
    from rpy2 import robjects

    os.environ["LD_LIBRARY_PATH"] = before
    robjects.r("library(limma)")
    return robjects.r


@pytest.fixture(scope="session")
def reticulate(rscript):
    is_old = "quit(status = packageVersion('reticulate') < '1.29')"
    if sys.version_info >= (3, 12) and subprocess.run([rscript, "-e", is_old]).returncode:
        _unavailable("reticulate 1.28 cannot start a Python after 3.11")


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        _unavailable("Chromium is not installed")
    return program


@pytest.fixture(scope="session")
def firefox():
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        _unavailable("Firefox is not installed")
    return program


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def save(content, name="table.tsv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line beside copies of the paired example; return status, output and errors."""
    shutil.copy(DATA / "simulated_paired.tsv", tmp_path / "table.tsv")
    shutil.copy(DATA / "simulated_paired_samples.tsv", tmp_path / "sheet.tsv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("depmt.cli.progress.PATIENCE_SECONDS", float("inf"))

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return stop.value.code, *capsys.readouterr()

    return run
