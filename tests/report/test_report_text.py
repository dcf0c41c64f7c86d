"""What a report says: its methods paragraph, and the provenance that repeats its run."""

import hashlib
import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study

import depmt
from depmt.methods.table import METHODS
from depmt.report import paragraphs
from depmt.report.citations import references
from depmt.report.opening import opening

STUDY = "table.tsv --samples sheet.tsv --group tissue"


def part(path, name):
    text = Path(path).read_text(encoding="utf-8")
    return html.unescape(re.search(rf'<pre id="{name}">(.*?)</pre>', text, flags=re.S)[1])


def test_every_method_has_a_methods_sentence_with_a_citation():
    for name in set(METHODS) - {"auto"}:
        assert references(paragraphs._PROCEDURES[name]), name


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            {"pair": "patient", "covariates": ["age", "batch"], "normalize": "median"},
            ["in group, age and batch", "paired by patient", "median", "A (12 samples) against B"],
        ),
        (
            {"subject": "patient", "variance": "by-group", "min_effect": 0.5, "trend": True},
            [
                "same patient",
                "weight was estimated for each group",
                "than 0.5",
                "followed the mean",
            ],
        ),
        (
            {"scale": "counts", "min_values": 3},
            ["Law et al.", "Robinson and", "99 were tested", "low counts: 1", "at least 3 values"],
        ),
        (
            {"group": None, "contrast": None, "design": "~ age + batch", "coef": "age"},
            ["linear model ~ age + batch", "coefficient age"],
        ),
    ],
)
def test_the_methods_paragraph_states_the_whole_design(options, phrases):
    table, sheet = study(m=100)
    if "scale" in options:
        table = (2 ** (table / 2 + 4)).round().mul(table.index != "g0", axis=0)
    options = {"group": "group", "contrast": ("A", "B"), "method": "bh"} | options
    paragraph = paragraphs.methods_paragraph([depmt.analyze(table, sheet, **options)])
    assert [phrase for phrase in phrases if phrase not in paragraph] == []


@pytest.mark.parametrize("confounded", [False, True])
def test_the_first_screen_doubts_a_list_only_if_a_factor_goes_with_the_groups(confounded):
    table, sheet = study(m=1000, n=40, changed=20, shift=6)
    rng = np.random.default_rng(0)
    in_a = (sheet["group"] == "A").to_numpy()
    factor = rng.normal(size=20).repeat(2) + 3 * confounded * in_a
    found = depmt.discover(fit_groups(table + np.outer(rng.normal(0, 0.5, 1000), factor), sheet))
    assert found.table["q_deconfounded"].notna().all()
    assert ("Batch or biology?" in dict(opening(found, None))) == confounded


def test_the_command_in_a_report_repeats_the_run(command, tmp_path):
    line = f"run {tmp_path}/{STUDY} --contrast tumour normal --method by --pair patient"
    status, table, _ = command(f"{line} --report {tmp_path}/r.html --plot volcano v.svg")
    assert status == 0
    assert str(tmp_path.parent) not in Path("r.html").read_text(encoding="utf-8")
    assert "sim_gene" in Path("v.svg").read_text(encoding="utf-8")
    assert command(part("r.html", "call").removeprefix("depmt "))[1] == table


def test_the_call_repeats_the_run_and_checksums_are_of_the_files_as_read(command, tmp_path):
    design = {"group": "tissue", "contrast": ["tumour", "normal"], "pair": "patient"}
    fit = depmt.fit(tmp_path / "table.tsv", "sheet.tsv", **design)
    sums = [
        f"{hashlib.sha256(Path(name).read_bytes()).hexdigest()}  {name}"
        for name in ("table.tsv", "sheet.tsv")
    ]
    Path("sheet.tsv").write_text(Path("sheet.tsv").read_text() + "\n")
    result = depmt.discover(fit, "storey", alpha=0.2)
    depmt.write_report(result, "r.html")
    assert part("r.html", "checksums").splitlines() == sums
    exec(part("r.html", "call"), names := {"depmt": depmt})
    pd.testing.assert_frame_equal(names["result"].table, result.table)
    samples = pd.read_csv("sheet.tsv", sep="\t").iloc[:, 0]
    assert ", ".join(samples) in Path("r.html").read_text(encoding="utf-8")


def test_a_plot_is_saved_for_each_level(command):
    assert command(f"screen {STUDY} --method bh --plot ma m.png --plot heatmap h.svg")[0] == 0
    made = {path.name for path in Path().iterdir()} - {"table.tsv", "sheet.tsv"}
    assert made == {"m-1-normal.png", "m-2-tumour.png", "h.svg"}
    assert "Did you mean 'volcano'" in command(f"screen {STUDY} --plot vulcano v.svg")[2]


def test_the_demo_replaces_no_file(command, tmp_path):
    (tmp_path / "depmt-demo.html").write_text("mine")
    assert "depmt-demo-2.html" in command("demo")[2]
    assert (tmp_path / "depmt-demo.html").read_text() == "mine"
    page = (tmp_path / "depmt-demo-2.html").read_text(encoding="utf-8")
    assert "Ghosh and Chakrabarti 2026" in page
