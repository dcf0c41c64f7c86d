"""The documented code runs, and the documented names are the public ones."""

import re
import runpy
import shlex
import subprocess
import sys

import pytest
from helpers import DATA, ROOT

import depmt

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_shell_examples(tmp_path):
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    lines = [line for line in text.splitlines() if line.startswith("depmt run data/")]
    assert lines
    for line in lines:
        words = [
            str(ROOT / word) if word.startswith("data/") else word for word in shlex.split(line)
        ]
        done = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr


def test_every_public_name_loads_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in depmt.__all__:
        assert getattr(depmt, name)
        assert f"`{name}" in reference


def test_example_data_stays_small():
    assert sum(path.stat().st_size for path in DATA.glob("*.tsv*")) <= 1_500_000


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_scripts(path, tmp_path, monkeypatch, capsys, request):
    if "rpy2" in path.read_text(encoding="utf-8"):
        request.getfixturevalue("rpy2")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert "Discoveries" in capsys.readouterr().out
