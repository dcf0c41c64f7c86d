"""The command line teaches: its help, the usual slips, and the commands that it offers."""

import re
import shlex

import pandas as pd
import pytest

from depmt.cli import COMMANDS
from depmt.cli.words import Typed

RUN = "run table.tsv --samples sheet.tsv"
GROUPS = "--group tissue --contrast tumour normal"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_two_examples_with_real_options(command, name):
    status, text, _ = command(f"{name} -h")
    assert status == 0
    examples, options = re.split(r"\n(?=\w)", text.partition("\nExamples:\n")[2], maxsplit=1)
    assert len(re.findall(rf"^  depmt {name}\b", examples, flags=re.M)) == 2
    for flag in re.findall(r"--[\w-]+", examples):
        assert f"\n  {flag} " in options


def test_the_short_help_has_a_dozen_options_and_names_the_whole(command):
    short, whole = (command(f"run {flag}")[1] for flag in ("-h", "--help"))
    flags = re.findall(r"^  (--[\w-]+)", short, flags=re.M)
    assert 10 <= len(flags) <= 13
    assert ("--tau" in short, "--tau" in whole) == (False, True)
    n_flags = len(re.findall(r"^  --[\w-]+", whole, flags=re.M))
    assert short.endswith(f"`depmt run --help` shows all {n_flags} options.\n")


def test_options_stand_in_titled_groups(command):
    groups = dict(re.findall(r"^(\w.*):\n((?:  .*\n)+)", command("run --help")[1], flags=re.M))
    assert "--contrast" in groups["What to compare"]
    assert "--offset" in groups["Scale and normalisation"]
    assert max(text.count("\n  -") for text in groups.values()) < 12


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{RUN} {GROUPS} --fdr 0.1", "--alpha"),
        (f"{RUN} {GROUPS} --fdr=0.1", "--alpha"),
        (f"{RUN} {GROUPS} -o new.tsv", "`--out FILE`"),
        (f"{RUN} {GROUPS} --min_values 3", "`--min-values N`"),
        (f"{RUN} {GROUPS} --method limma", "--method bh"),
        (f"{RUN} {GROUPS} --method DESeq2", "depmt adjust"),
        (f"{RUN} --group tissue --contrast tumour,normal", "`--contrast tumour normal`"),
        (f"{RUN} --contrast a-1,b --group tissue", "`--contrast a-1 b`"),
        (f"{RUN} --contrast a_vs_b --group tissue", "`--contrast a b`"),
        ("run --contrast a,b table.tsv", "`--contrast a b`"),
        (f"{RUN} --contrast a vs b", "`--contrast a b`"),
        (f"{RUN} --contrast tissue a b", "`--group tissue --contrast a b`"),
        (f"{RUN} {GROUPS} --covariate age sex", "Repeat --covariate"),
        (f"{RUN} {GROUPS} --out --report a.html", "takes one value"),
        (f"{RUN} {GROUPS} --alpha 0.1 --alpha=0.2", "--alpha is given twice"),
        (f"{RUN} {GROUPS} --out a.tsv --out b.tsv", "--out is given twice"),
        (f"{RUN} {GROUPS} --moderate --no-moderate", "--moderate is given twice"),
        (f"{RUN} {GROUPS} --method bh --method by", "--method is given twice"),
        (f"audit table.tsv {GROUPS} --contrast normal tumour", "takes one --contrast"),
        (f"run table.tsv sheet.tsv {GROUPS}", "`--samples sheet.tsv`"),
        (f"run - --samples - {GROUPS}", "Only one input"),
    ],
)
def test_a_slip_gets_one_line_with_its_remedy(command, line, message):
    status, out, err = command(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_saying_the_same_twice_and_odd_levels_are_no_slips(command):
    plain = command(f"{RUN} {GROUPS} --method bh")[1]
    assert command(f"{RUN} {GROUPS} {GROUPS} --method bh --method=bh --out -")[1] == plain
    sheet = pd.read_csv("sheet.tsv", sep="\t").replace({"tumour": "1,25-D3", "normal": "-Dox"})
    sheet.to_csv("odd.tsv", sep="\t", index=False)
    line = "run --contrast 1,25-D3 -Dox table.tsv --samples odd.tsv --group tissue --method bh"
    effects = [
        [row.split("\t")[1] for row in one.splitlines()] for one in (command(line)[1], plain)
    ]
    assert effects[0] == effects[1]


@pytest.mark.parametrize("said", ["", "--group tissue", "--contrast tumour normal"])
def test_without_a_contrast_the_sheet_is_listed_and_the_offered_command_runs(command, said):
    status, out, err = command(f"{RUN} --method bh {said}")
    assert (status, out) == (2, "")
    assert re.search(r"tissue +normal \(\d+\), tumour \(\d+\)", err)
    offered = err.splitlines()[-1].strip().removeprefix("depmt ")
    assert command(offered)[:2] == (0, command(f"{RUN} {GROUPS} --pair patient --method bh")[1])


@pytest.mark.parametrize(
    ("levels", "references"),
    [
        (("trt", "untrt"), ["untrt"]),
        (("infected", "non-infected"), ["non-infected"]),
        (("left", "right"), ["left", "right"]),
        (("wt", "ctrl"), ["ctrl", "wt"]),
    ],
)
def test_a_direction_is_offered_alone_only_if_the_control_is_known(command, levels, references):
    sheet = pd.read_csv("sheet.tsv", sep="\t").rename(columns={"patient": "replicate"})
    sheet["tissue"] = sheet["tissue"].map(dict(zip(("tumour", "normal"), levels, strict=True)))
    sheet.to_csv("sheet.tsv", sep="\t", index=False)
    err = command(RUN)[2]
    assert re.findall(r"^  depmt run .* --contrast \S+ (\S+)$", err, flags=re.M) == references
    assert "--pair" not in err


@pytest.mark.parametrize(
    "line", ["run table.tsv", f"run table.tsv {GROUPS}", "screen table.tsv --group a"]
)
def test_without_a_sheet_it_shows_how_to_write_one(command, line):
    status, _, err = command(line)
    last = pd.read_csv("table.tsv", sep="\t").columns[-1]
    assert status == 2
    assert f"\n  {last},treated\n" in err
    assert err.endswith(f"depmt {line} --samples sheet.csv\n")


def test_a_table_that_is_its_own_sheet_gets_its_own_errors(command):
    sheet = pd.read_csv("sheet.tsv", sep="\t", index_col=0)
    table = pd.read_csv("table.tsv", sep="\t", index_col=0)[sheet.index]
    sheet.join(table[:30].T).to_csv("both.csv")
    status, _, err = command("run both.csv --group tissue --contrast tumor normal")
    assert status == 2
    assert "'tumour'" in err


def test_a_warning_is_printed_once(command):
    sheet = pd.read_csv("sheet.tsv", sep="\t")
    sheet.loc[0, "tissue"] += "."
    sheet.to_csv("sheet.tsv", sep="\t", index=False)
    err = command(f"{RUN} {GROUPS} --method bh")[2]
    assert err.startswith("Warning:")
    assert " ".join(err.split()).count("may be mistyped") == 1


def test_the_command_in_a_report_holds_no_full_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = (
        f"/home/me/a/x.tsv --minus=/home/me/b/x.tsv --out {tmp_path}/new/y.tsv --blocks ../b.gmt"
    )
    assert Typed("run", shlex.split(words)).shareable() == (
        "depmt run a/x.tsv --minus=b/x.tsv --out new/y.tsv --blocks ../b.gmt"
    )
