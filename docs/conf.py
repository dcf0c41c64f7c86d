"""Sphinx's settings. The site is the README, the pages that it lists, and the docstrings."""

import inspect
import re
import shutil
from pathlib import Path
from typing import Any

from pygments.lexers import get_lexer_by_name

import depmt

project, release = "depmt", depmt.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "data/README.md", "benchmarks/README.md"]
exclude_patterns = [".*", "build", "depmt", "r_bridge", "tests"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
myst_heading_anchors, smartquotes = 4, False
default_role = "py:obj"
autodoc_typehints, autosummary_generate = "none", False
numpydoc_show_class_members = numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"

# The reference's headings, with the folders whose functions they hold. Classes come last.
_PARTS = {
    "From data to discoveries": ("workflows", "fitting", "simulation"),
    "Correlations, and procedures for a known one": ("correlation", "procedures"),
    "In and out": ("io", "report"),
}


def _reference() -> str:
    """Return a table of the public names under each heading, and then their docstrings."""
    parts: dict[str, list[str]] = {title: [] for title in (*_PARTS, "Classes")}
    titles = {folder: title for title, folders in _PARTS.items() for folder in folders}
    for name in depmt.__all__:
        if callable(one := getattr(depmt, name)):
            title = "Classes" if inspect.isclass(one) else titles[one.__module__.split(".")[1]]
            parts[title].append(name)
    text = ""
    for title, names in parts.items():
        text += f"\n## {title}\n\n```{{eval-rst}}\n.. currentmodule:: depmt\n\n"
        text += ".. autosummary::\n   :nosignatures:\n\n" + "".join(f"   {n}\n" for n in names)
        text += "".join(map(_entry, names)) + "```\n"
    return text


def _entry(name: str) -> str:
    one = getattr(depmt, name)
    if not inspect.isclass(one):
        return f"\n.. autofunction:: {name}\n"
    if "Parameters" in one.__doc__:  # users make these, and their methods are for the procedures
        return f"\n.. autoclass:: {name}\n"
    methods = [key for key, value in vars(one).items() if callable(value) and key[0] != "_"]
    return f"\n.. autoclass:: {name}()\n" + f"   :members: {', '.join(methods)}\n" * bool(methods)


def _completed(app: Any, page: str, source: list[str]) -> None:
    """Add what only the site has. A link to a folder has no page there, and becomes its text."""
    folder = Path(app.srcdir, page).parent
    source[0] = re.sub(
        r"\[([^\]]*)\]\(([^)#:]+)\)",
        lambda link: link[1] if (folder / link[2]).is_dir() else link[0],
        source[0],
    )
    if page == "docs/python":
        source[0] += _reference()
    if page == root_doc:
        listed = re.findall(r"\]\(([\w/-]+)\.md", source[0].partition("## Manual")[2])
        pages = dict.fromkeys([*listed, *sorted(app.env.found_docs - {root_doc})])
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(pages) + "\n```\n"


def _as_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    """Connect the additions."""
    for language, like in {"csv": "text", "snakemake": "python", "nextflow": "groovy"}.items():
        app.add_lexer(language, type(get_lexer_by_name(like)))
    app.connect("source-read", _completed)
    app.connect("build-finished", _as_index)
