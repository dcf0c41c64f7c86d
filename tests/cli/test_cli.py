"""The command line."""

import io
import os
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest
from helpers import DATA
from numpy.testing import assert_allclose

import depmt
from depmt.methods.table import METHODS

RUN = "run table.tsv --samples sheet.tsv"
GROUPS = "--group tissue --contrast tumour normal"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--pair patient", {"pair": "patient"}),
        ("--covariate patient --trend", {"covariates": "patient", "trend": True}),
        ("--method by --no-moderate", {"method": "by", "moderate": False}),
        ("--alpha 0.2 --alternative less", {"alpha": 0.2, "alternative": "less"}),
        ("--method bsd --p 0.1 --v 9 --delta 2", {"method": "bsd", "p": 0.1, "v": 9, "delta": 2}),
        (
            "--blocks auto --form linear --q 3 --norm max --per-block",
            {"blocks": "auto", "form": "linear", "q": 3, "norm": "max", "per_block": True},
        ),
        ("--k 1 --seed 5 --method mrd-gbs", {"k": 1, "seed": 5, "method": "mrd-gbs"}),
    ],
)
# Most of these designs leave out the pairs, and their summaries say so.
@pytest.mark.filterwarnings("ignore:(Column|Samples that share a value of) 'patient'")
def test_run_equals_analyze(command, flags, options):
    status, out, err = command(f"{RUN} {GROUPS} {flags}")
    expected = depmt.analyze(
        "table.tsv", "sheet.tsv", group="tissue", contrast=("tumour", "normal"), **options
    )
    table = pd.read_csv(io.StringIO(out), sep="\t", index_col="gene")
    assert status == 0
    assert err == expected.summary() + "\n"
    assert table.columns.tolist() == expected.table.columns.tolist()
    assert table["rejected"].tolist() == expected.rejected.tolist()
    assert_allclose(table["q_value"], expected.table["q_value"])


def test_formula_and_output_file(command):
    status, out, _ = command(f"{RUN} --design '~ tissue' --coef 'tissue[T.tumour]' --out a.csv.gz")
    assert (status, out) == (0, "")
    by_group = pd.read_csv(io.StringIO(command(f"{RUN} {GROUPS}")[1]), sep="\t")
    assert_allclose(pd.read_csv("a.csv.gz")["statistic"], by_group["statistic"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"run absent.tsv --samples sheet.tsv {GROUPS}", "Cannot read absent.tsv"),
        (f"{RUN} --group tissue --contrast tumor normal", "Did you mean 'tumour'?"),
        (f"{RUN} --group '[red]x' --contrast a b", "'[red]x'"),
        (f"{RUN} {GROUPS} --alpha 5 --out new.tsv", "alpha must be"),
        (f"{RUN} {GROUPS} --out ./table.tsv", "is an input"),
        (f"{RUN} {GROUPS} --out new.docx", "End it with .tsv"),
        (f"{RUN} {GROUPS} --out nowhere/new.tsv", "does not exist"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(command, tmp_path, line, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_demo_and_the_command_that_it_prints_agree(command, tmp_path):
    status, out, err = command("demo")
    assert status == 0
    assert "1636_g_at" in out  # a probe for ABL1 itself
    assert "Chiaretti" in err
    command("demo --out demo.tsv")
    _, table, _ = command(err.splitlines()[-1].removeprefix("depmt "))
    assert table == (tmp_path / "demo.tsv").read_text()


def test_the_table_is_utf8_in_any_locale(command, tmp_path):
    table = tmp_path / "table.tsv"
    table.write_text(table.read_text().replace("sim_gene_001", "TNF-β"), encoding="utf-8")
    line = [sys.executable, "-m", "depmt", *shlex.split(f"{RUN} {GROUPS}")]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(line, capture_output=True, check=True, env=environment)
    assert "\nTNF-β\t" in done.stdout.decode()


def test_help_names_every_method(command):
    text = command("run --help")[1]
    assert all(method in text for method in METHODS)


def test_help_does_not_import_the_numerical_libraries():
    line = [sys.executable, "-X", "importtime", "-m", "depmt", "--help"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "demo" in done.stdout
    assert "numpy" not in done.stderr


def test_table_of_blocks(command, tmp_path):
    genes = pd.read_csv("table.tsv", sep="\t")["gene"]
    genes.to_frame().assign(block=genes.index // 6).to_csv("blocks.csv", index=False)
    line = f"{RUN} {GROUPS} --blocks blocks.csv --method decorrelated-bh-ks --theta 0.2"
    status, out, err = command(f"{line} --blocks-out by_block.tsv")
    by_block = pd.read_csv("by_block.tsv", sep="\t")
    assert status == 0
    assert "no FDR guarantee" in err
    assert len(by_block) == 100
    assert (
        by_block["discoveries"].sum() == pd.read_csv(io.StringIO(out), sep="\t")["rejected"].sum()
    )
    assert command(f"{line} --out blocks.csv")[0] == 2
    assert command(f"{line} --out same.tsv --blocks-out same.tsv")[0] == 2


def test_simulate(command):
    status, out, err = command("simulate bsd-blocks --replicates 5 --jobs 1 --set share=0.1,0.3")
    table = pd.read_csv(io.StringIO(out), sep="\t")
    expected = depmt.simulate("bsd-blocks", replicates=5, jobs=1, share=0.3)
    assert status == 0
    assert "[##########] 5/5" in err
    assert_allclose(table["fdr"][table["share"] == 0.3], expected["fdr"])
    assert "bsd-blocks" in command("simulate --list")[1]
    for wrong in ("", "bsd-blocks --set share", "bsd-blocks --set seed=1"):
        assert command(f"simulate {wrong}")[0] == 2


def test_screen(command):
    paths = DATA / "simulated_phospho.tsv", DATA / "simulated_phospho_samples.tsv"
    line = shlex.join(["screen", str(paths[0]), "--samples", str(paths[1]), "--group", "subtype"])
    status, out, err = command(f"{line} --alpha 0.1 --min-values 20 --lam 0.2")
    table = pd.read_csv(io.StringIO(out), sep="\t", index_col=0)
    expected = depmt.screen(*paths, group="subtype", alpha=0.1, min_values=20, lam=0.2)
    assert status == 0
    assert table["level"].unique().tolist() == list(expected)
    for level, result in expected.items():
        assert_allclose(table["q_value"][table["level"] == level], result.table["q_value"])
        counts = result.rejected.sum(), (result.table["bh_adjusted"] <= 0.1).sum()
        assert re.search(rf"{level} +dab-pfa +\d+ +{counts[0]} +{counts[1]} ", err)
