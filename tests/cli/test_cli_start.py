"""A command loads only what it uses, and its short cuts change nothing."""

import json
import shlex
import subprocess
import sys

import pytest

RUN = "run table.tsv --samples sheet.tsv --group tissue --contrast tumour normal --alpha 0.1"
HEAVY = [
    *("adjustText", "anndata", "formulaic", "h5py", "jinja2", "joblib", "matplotlib", "numba"),
    *("plotly", "pydantic", "python_calamine", "rdata", "rich", "rpy2", "statsmodels"),
    *("xlsxwriter", "numpy.f2py", "numpy.testing", "pyarrow.dataset", "pyarrow.parquet"),
    *(f"scipy.{name}" for name in ("cluster", "interpolate", "linalg", "optimize", "sparse")),
    *("scipy.special", "scipy.stats"),
    *(f"depmt.{name}" for name in ("cli.audit", "io.workbook", "r", "report", "simulation")),
    *("depmt.inference.references", "depmt.workflows.given.sets"),
]


def printed_by(code, *words):
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_plain_run_loads_nothing_heavy_and_writes_the_same_table(command, tmp_path):
    """What pandas and typer load of themselves is beyond our reach, and depends on the version."""
    code = """
import atexit, json, sys
import pandas, typer
before = set(sys.modules)
atexit.register(lambda: print(json.dumps(list(set(sys.modules) - before))))
from depmt.cli import main
main()
"""
    loaded = printed_by(code, *shlex.split(f"{RUN} --out own.tsv"))
    assert "depmt.methods.auto" in loaded
    assert [name for name in HEAVY if name in loaded] == []
    assert command(f"{RUN} --out shared.tsv")[0] == 0
    assert (tmp_path / "own.tsv").read_bytes() == (tmp_path / "shared.tsv").read_bytes()


def test_the_rest_of_scipy_works_after_the_bare_functions():
    code = """
import json
from depmt.cli.special import load_bare_functions
load_bare_functions()
from scipy import special as bare
found = [bare.ndtr(0), bare.comb(4, 2), *bare.softmax([1, 1])]
from scipy import special, stats
print(json.dumps([*found, stats.t.sf(0, 3), special is not bare]))
"""
    assert printed_by(code) == [0.5, 6, 0.5, 0.5, 0.5, True]


@pytest.mark.parametrize("spelt", [".1", "1e-1", "+0.10"])
def test_a_number_that_is_not_plain_means_the_same(command, spelt):
    line = f"{RUN} --method bh"
    assert command(line.replace("0.1", spelt)) == command(line)


@pytest.mark.parametrize("words", ["--seed 1.5", "--k many", "--min-effect 1,5"])
def test_a_value_of_the_wrong_kind_is_refused(command, words):
    status, _, said = command(f"{RUN} {words}")
    assert status == 2
    assert f"Invalid value for '{words.split()[0]}'" in said
