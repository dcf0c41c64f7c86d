"""The R package finds a Python that has depmt. To try another reticulate, put it on R_LIBS."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from helpers import ROOT

pytestmark = pytest.mark.xdist_group("r_discovery")
REPORT = (
    "for (f in dir(commandArgs(TRUE), full.names = TRUE)) source(f); check_version <- c; {before}; "
    "cat(if (python_ready()) reticulate::py_config()$python else reticulate::py_available())"
)


def environment(folder, with_depmt):
    venv.create(folder, symlinks=True)
    if with_depmt:
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        (packages / "depmt.pth").write_text("\n".join([str(ROOT), *site.getsitepackages()]))
    return folder / "bin" / "python"


@pytest.fixture
def started(rscript, reticulate, tmp_path):
    """Return the Python that R starts in a project folder, or else whether it started any."""

    def run(first_on_path, before="invisible()"):
        kept = {name: value for name, value in os.environ.items() if name.startswith("R_")}
        path = [first_on_path.parent, Path(shutil.which("R")).parent, os.defpath]
        variables = {"HOME": str(tmp_path), "PATH": os.pathsep.join(map(str, path))}
        done = subprocess.run(
            [rscript, "-e", REPORT.format(before=before), ROOT / "r_bridge" / "R"],
            cwd=tmp_path,
            env=kept | variables | {"LD_LIBRARY_PATH": f"{sys.base_prefix}/lib", "UV_OFFLINE": "1"},
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    return run


def test_its_own_environment_goes_before_a_projects(started, tmp_path):
    own = environment(tmp_path / ".virtualenvs" / "r-depmt", True)
    assert Path(started(environment(tmp_path / ".venv", False))).parent == own.parent


def test_with_no_environment_the_python_on_the_path_serves(started, tmp_path):
    found = environment(tmp_path / "elsewhere", True)
    assert Path(started(found)).parent == found.parent


def test_the_users_choice_stands(started, tmp_path):
    own = environment(tmp_path / ".virtualenvs" / "r-depmt", True)
    chosen = environment(tmp_path / "chosen", True)
    before = f"reticulate::use_python('{chosen}', required = TRUE)"
    assert Path(started(own, before)).parent == chosen.parent


def test_no_environment_is_built_without_depmt(started, tmp_path):
    # An older reticulate builds none, and stands in for a current one that has found nothing.
    pretend = "builds_environments <- function() TRUE; user_has_chosen <- function() FALSE"
    before = f"if (!builds_environments()) {{ {pretend} }}"
    assert started(environment(tmp_path / "bare", False), before) == "FALSE"
