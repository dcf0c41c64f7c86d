"""The rules of the layout that import-linter cannot see."""

import ast
from graphlib import TopologicalSorter

import grimp
from helpers import ROOT

PACKAGE = ROOT / "depmt"


def folders(parent):
    return {path.parent.name for path in parent.glob("*/*.py")}


def test_the_root_holds_no_loose_module():
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py", "__main__.py"}


def test_the_tests_mirror_the_package():
    assert folders(ROOT / "tests") - {"release"} == folders(PACKAGE)


def test_there_is_no_import_circle():
    """Imports inside functions count too. `prepare` raises an error that names the circle."""
    graph = grimp.build_graph("depmt", exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "depmt.fitting.fit" in imports["depmt.workflows.discover"]
    TopologicalSorter(imports).prepare()


def private_names(folder):
    """Return the underscore names that a folder defines, and those it takes from elsewhere."""
    defined, used = set(), set()
    for path in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                defined.add(node.target.id)
            elif isinstance(node, ast.Attribute):
                (defined if getattr(node.value, "id", "") == "self" else used).add(node.attr)
            elif isinstance(node, ast.keyword | ast.alias):
                used.add(getattr(node, "arg", None) or getattr(node, "name", ""))
    return [{name for name in names if name[:1] == "_" != name[-1]} for names in (defined, used)]


def test_no_folder_reaches_into_the_private_fields_of_another():
    names = {folder: private_names(PACKAGE / folder) for folder in folders(PACKAGE)}
    private = set().union(*(defined for defined, _ in names.values()))
    assert "_fitted" in private
    for folder, (defined, used) in names.items():
        assert not (used - defined) & private, folder
