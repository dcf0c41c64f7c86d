"""Several contrasts, subjects, scales and the other options reach the library."""

import inspect
import io
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose

import depmt
from depmt.methods.table import METHODS
from depmt.results.result import table_of

RUN = "run three.csv --samples samples.csv --method bh"
FILES = "three.csv", "samples.csv"


@pytest.fixture
def run(command):
    """Run a command on a simulated study of three groups, and return its table and summary."""
    table, sheet = study(m=200, levels="ABC", changed=20, shift=6)
    table.rename_axis("gene").round(3).to_csv(FILES[0])
    sheet.assign(mouse=sheet["group"] + (sheet["patient"] % 4).astype(str)).to_csv(FILES[1])

    def tabled(line):
        status, out, err = command(line)
        assert status == 0, err
        return pd.read_csv(io.StringIO(out), sep="\t", index_col=0), err

    return tabled


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--contrast A C --contrast B C", {"contrasts": [("A", "C"), ("B", "C")]}),
        ("--against C --fdr overall", {"against": "C", "fdr": "overall"}),
        ("--all-pairs --covariate age", {"contrasts": "all-pairs", "covariates": "age"}),
        (
            "--contrast A B --contrast-expression '-A + (B + C) / 2'",
            {"contrasts": [("A", "B"), "-A + (B + C) / 2"]},
        ),
    ],
)
def test_several_contrasts_are_stacked(run, flags, options):
    table, err = run(f"{RUN} --group group {flags}")
    expected = depmt.compare(*FILES, group="group", method="bh", **options)
    assert table.columns[0] == "contrast"
    assert table["contrast"].unique().tolist() == list(expected)
    assert_allclose(table["q_value"], table_of(expected)["q_value"])
    assert all(name in err for name in expected)


def test_several_coefficients(run):
    table, _ = run(f"{RUN} --design '~ group + age' --coef 'group[T.B]' --coef age")
    alone, _ = run(f"{RUN} --design '~ group + age' --coef age")
    assert "contrast" not in alone
    assert_allclose(table["t"][200:], alone["t"])


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--subject mouse", {"subject": "mouse"}),
        ("--variance by-sample", {"variance": "by-sample"}),
        ("--min-effect 0.2", {"min_effect": 0.2}),
        ("--normalize quantile", {"normalize": "quantile"}),
        ("--offset 0.5", {"offset": 0.5}),
    ],
)
def test_an_option_of_the_fit(run, flags, options):
    plain = f"{RUN} --group group --contrast A B"
    table, _ = run(f"{plain} {flags}")
    expected = depmt.analyze(*FILES, group="group", contrast=("A", "B"), method="bh", **options)
    assert_allclose(table["p_value"], expected.table["p_value"])
    assert not table["p_value"].equals(run(plain)[0]["p_value"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--group group --against C --contrast A B", "each choose all the contrasts"),
        ("--group group --all-pairs --ratios", "make the whole comparison"),
        ("--all-pairs", "--all-pairs --group group --pair patient\n"),
        ("--group group --contrast A B --coef age", "coef"),
    ],
)
def test_options_that_do_not_go_together(run, command, flags, message):
    status, _, err = command(f"{RUN} {flags}")
    assert status == 2
    assert message in err


def test_a_reference_and_controls(command):
    table, sheet = study(m=400, n=60, factors=2, changed=20)
    table.iloc[:, :20].to_csv("study.csv")
    table.iloc[20:, 20:].to_csv("cohort.csv")
    sheet.iloc[:20].to_csv("samples.csv")
    Path("controls.txt").write_text("\n".join(table.index[200:]))
    assert command("reference cohort.csv --out cohort.npz")[0] == 0
    line = "run study.csv --samples samples.csv --group group --contrast A B"
    for flags, options in [
        ("--reference cohort.npz", {"reference": "cohort.csv"}),
        (
            "--method deconfounded --controls controls.txt",
            {"method": "deconfounded", "controls": table.index[200:]},
        ),
    ]:
        found = pd.read_csv(io.StringIO(command(f"{line} {flags}")[1]), sep="\t")
        expected = depmt.analyze(
            "study.csv", "samples.csv", group="group", contrast=("A", "B"), **options
        )
        assert_allclose(found["q_value"], expected.table["q_value"], rtol=1e-3)
    assert "is an input" in command(f"{line} --controls controls.txt --out controls.txt")[2]


def test_check_and_standard_input(run, command, monkeypatch):
    table = pd.read_csv(FILES[0], index_col=0)
    text = table.assign(s5=table["s2"]).to_csv().encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    found, err = run("check - --samples samples.csv")
    assert found.index[found["flags"].notna()].tolist() == ["s2", "s5"]
    assert err.startswith("Warning:")


@pytest.mark.parametrize("name", ["run", "screen", "audit"])
def test_every_option_of_the_library_has_a_flag(command, name):
    functions = [depmt.read, depmt.discover, depmt.screen if name == "screen" else depmt.fit]
    functions += [depmt.audit] * (name == "audit")
    keywords = {
        one.name
        for function in functions
        for one in inspect.signature(function).parameters.values()
        if one.kind is one.KEYWORD_ONLY
    }
    keywords |= {option for method in METHODS.values() for option in method.options}
    if name == "audit":  # it measures error rates for features
        keywords -= {"sets", "question", "min_set_size", "match_by"}
    keywords -= {"modules"} if name != "run" else set()
    singular = {"covariates": "covariate", "signals": "signal"}
    flags = {f"--{singular.get(one, one).replace('_', '-')}" for one in keywords}
    assert flags <= set(re.findall(r"^  (--[\w-]+)", command(f"{name} --help")[1], flags=re.M))
