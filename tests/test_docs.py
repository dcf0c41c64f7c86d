"""The documented code runs, and the links lead somewhere."""

import re
import runpy
import shutil

import pytest
from helpers import DATA, ROOT, blocks

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_shell_examples(command, tmp_path):
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    lines = [line for line in text.splitlines() if line.startswith("depmt ")]
    assert lines
    shutil.copytree(DATA, tmp_path / "data")
    for line in lines:
        status, _, errors = command(line.removeprefix("depmt "))
        assert status == 0, errors


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_example_data_stays_small():
    assert sum(path.stat().st_size for path in DATA.glob("*.tsv*")) <= 1_500_000


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_example_scripts(path, tmp_path, monkeypatch, capsys, request):
    if "rpy2" in path.read_text(encoding="utf-8"):
        request.getfixturevalue("rpy2")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert "Discoveries" in capsys.readouterr().out
