"""Files are opened once, at the door, and only files are recorded as inputs."""

import hashlib

import pandas as pd
import pytest
from helpers import study

import depmt
from depmt.results.inputs import inputs_of
from depmt.workflows.bound import selected
from depmt.workflows.given import blocks


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values, sheet = study()[:2]
    genes = [f"gene{at // 5}" for at in range(len(values))]
    (tmp_path / "blocks.tsv").write_text("".join(map("{}\t{}\n".format, values.index, genes)))
    return depmt.fit(values.assign(gene=genes), sheet, group="group", contrast=("B", "A"))


@pytest.mark.parametrize("name", ["gene", "auto"])
def test_a_word_for_blocks_is_no_input_file(fit, tmp_path, name):
    (tmp_path / name).write_text("a file that happens to have this name")
    result = depmt.discover(fit, "decorrelated-bh", blocks=name)
    assert inputs_of(result) == ()
    assert result.details["checksums"] == []


def test_an_audit_reads_its_blocks_once_and_records_them(fit, tmp_path, monkeypatch):
    reads, read = [], blocks.read_memberships
    monkeypatch.setattr(blocks, "read_memberships", lambda path: reads.append(path) or read(path))
    audit = depmt.audit(
        fit, "decorrelated-bh", blocks="blocks.tsv", signals="none", replicates=2, jobs=1
    )
    assert len(reads) == 1
    assert audit.table["failed"].tolist() == [0]
    digest = hashlib.sha256((tmp_path / "blocks.tsv").read_bytes()).hexdigest()
    assert audit.details["checksums"] == [f"{digest}  blocks.tsv"]


def test_an_audit_passes_weights_on(fit):
    options = {"signals": "random-10", "replicates": 2, "jobs": 1}
    one = [1.0] + [0.0] * (len(fit.table) - 1)
    assert depmt.audit(fit, "bh", weights=one, **options).table["power"].item() < 0.1
    assert depmt.audit(fit, "bh", **options).table["power"].item() > 0.1


@pytest.mark.parametrize(
    ("text", "expected"),
    [("SRC Y416\nLCK Y394\n", [1, 2]), ("SRC 0.01\nLCK Y394\n", [0, 2]), ("SRC Y416\t2\n", [1])],
)
def test_an_id_in_a_file_may_hold_a_space(saved, text, expected):
    ids = pd.Index(["SRC", "SRC Y416", "LCK Y394", "LCK"])
    assert selected(saved(text), ids).nonzero()[0].tolist() == expected
