"""What a release pickled loads with `pickle.load`, whole and usable, wherever its classes go."""

import gzip
import io
import os
import pickle
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import release_cases as cases
import release_cases_0_2 as added
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from release_cases import FILES, GROUPS, RELEASES

import depmt
from depmt.core.stored import CLASSES

FIRST = ["auto", "mrd", "pfa", "blocks", "pairs", "counts", "known", "screen"]
LATER = ["sets", "deconfounded", "referenced", "proteins", "subjects", "warned", "compare"]
RESULTS = [("0.1.0", name) for name in FIRST] + [("0.2.0", name) for name in FIRST + LATER]
each_release = pytest.mark.parametrize("release", RELEASES)


class Bare:
    """Takes a pickled object's fields, and runs none of depmt's code."""

    def __new__(cls, *text):
        return str(*text) if text else super().__new__(cls)


class Reader(pickle.Unpickler):
    """Lists the names of depmt that a pickle uses, and can put `Bare` in their place."""

    def __init__(self, content, bare):
        super().__init__(io.BytesIO(content))
        self.bare, self.names = bare, set()
        self.objects = self.load()

    def find_class(self, module, name):
        if module.partition(".")[0] == "depmt":
            self.names.add((module, name))
            if self.bare:
                return Bare
        return super().find_class(module, name)


def content(release):
    return gzip.decompress((FILES / release / "objects.pickle.gz").read_bytes())


@cache
def loaded(release):
    return pickle.load(io.BytesIO(content(release)))


def assert_holds(found, stored, where):
    """`found` has all the public fields of `stored`, to any depth."""
    if isinstance(stored, pd.DataFrame):
        pd.testing.assert_frame_equal(found, stored, check_exact=True, obj=where)
    elif isinstance(stored, pd.Series):
        pd.testing.assert_series_equal(found, stored, check_exact=True, obj=where)
    elif isinstance(stored, Mapping):
        assert [key for key in found if key in stored] == list(stored), where
        for key, value in stored.items():
            assert_holds(found[key], value, f"{where}[{key!r}]")
    elif isinstance(stored, Bare):
        for name, value in vars(stored).items():
            if not name.startswith("_"):
                assert_holds(getattr(found, name), value, f"{where}.{name}")
    else:
        np.testing.assert_equal(found, stored, where)


def draws(source, kind=None):
    ax = depmt.plot(source, kind, ax=Figure().subplots())
    return ax.has_data()


def report(source, folder):
    depmt.write_report(source, folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


@each_release
def test_every_class_is_found_from_the_path_that_was_stored(release):
    names = Reader(content(release), bare=True).names
    assert "Result" in {name for _, name in names}
    for module, name in names:
        found = pickle.loads(f"c{module}\n{name}\n.".encode())
        place = f"{found.__module__}.{found.__qualname__}"
        assert CLASSES.get(name) == place, f"Correct the line of {name} in core/stored.py."


@pytest.mark.parametrize("key", CLASSES)
def test_each_line_says_where_its_class_is_defined(key):
    kind = type(depmt._unpickle(key))
    assert f"{kind.__module__}.{kind.__qualname__}" == CLASSES[key]


@each_release
def test_nothing_is_lost_in_loading_or_in_storing_again(release):
    stored = Reader(content(release), bare=True).objects
    assert_holds(loaded(release), stored, release)
    for protocol in (0, 2, pickle.HIGHEST_PROTOCOL):
        assert_holds(pickle.loads(pickle.dumps(loaded(release), protocol)), stored, release)


@pytest.mark.parametrize(("release", "name"), RESULTS)
def test_a_result_is_summarised_written_and_plotted(release, name, tmp_path):
    stored = loaded(release)[name]
    results = list(stored.values()) if isinstance(stored, dict) else [stored]
    for result in results:
        assert isinstance(result, depmt.Result)
        assert result.details["version"] == release
        assert result.method in result.summary()
        assert result.method in repr(result)
        assert set(result.warnings) <= set(result.notes)
    assert draws(stored)
    depmt.write(stored, tmp_path / "table.tsv")
    written = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    assert_array_equal(written["rejected"], np.concatenate([one.rejected for one in results]))
    assert set(results[0].table) <= set(written)


@pytest.mark.parametrize(
    ("release", "name"),
    [one for one in RESULTS if one[1] in ("auto", "blocks", "known", "screen", "compare")],
)
def test_a_result_gives_a_report(release, name, tmp_path):
    page = report(loaded(release)[name], tmp_path)
    assert f"depmt {release}" in page
    has_values = release != "0.1.0" and name != "known"
    assert ("With 90% confidence, at least" in page) == has_values


@each_release
def test_a_result_goes_into_a_workbook_and_an_h5ad(release, tmp_path):
    result = loaded(release)["auto"]
    for ending in ("xlsx", "h5ad"):
        depmt.write(result, tmp_path / f"result.{ending}")
    assert_allclose(depmt.read(tmp_path / "result.xlsx").values["t"], result.table["t"], 1e-5)
    assert_array_equal(
        anndata.read_h5ad(tmp_path / "result.h5ad").var["depmt_t"], result.table["t"]
    )


@each_release
def test_the_plots_that_the_release_offered(release):
    kinds = {
        "mrd": ["volcano", "histogram", "qq", "scree", "step-down"],
        "pfa": ["fdp"],
        "blocks": ["blocks", "theta"],
    }
    if release != "0.1.0":
        kinds["auto"] = ["ma", "feature", "heatmap", "pca", "distributions", "correlations"]
        kinds |= {"counts": ["depth"], "check": ["pca", "associations"], "pairs": ["feature"]}
    for name, offered in kinds.items():
        for kind in offered:
            assert draws(loaded(release)[name], kind), (name, kind)


@each_release
def test_a_result_is_a_selection_for_the_bound(release):
    result, fit = loaded(release)["auto"], cases.whole_fit()
    assert depmt.bound(fit, result) == depmt.bound(fit, result.table.index[result.rejected]) > 0


def test_a_results_values_repeat_the_bound(tmp_path):
    result = loaded("0.2.0")["auto"]
    least, found = depmt.bound(cases.whole_fit(), result), result.rejected.sum()
    assert f"at least {least} of the {found} discoveries" in report(result, tmp_path)


@each_release
def test_audits_datasets_and_factor_models(release, tmp_path):
    stored = loaded(release)
    assert f"bh: {stored['audit'].verdicts['bh']}" in stored["audit"].summary()
    assert draws(stored["audit"])
    assert "random-10" in report(stored["audit"], tmp_path)
    assert_allclose(
        depmt.fit(stored["dataset"], cases.SHEET, **GROUPS).table["t"], cases.whole_fit().table["t"]
    )
    pd.testing.assert_frame_equal(
        *(
            depmt.mrd(cases.scores(), one).table
            for one in (stored["loadings"], cases.correlation("factor"))
        )
    )
    assert stored["poet"].remainder.shape == (210, 210)
    for name in ("pca", "poet"):  # they are still recognised as estimates
        result = depmt.discover(cases.whole_fit(), "mrd-gbs", correlation=stored[name])
        assert result.guarantee.startswith("by simulation")


def test_sets_references_checks_and_warnings(tmp_path):
    stored = loaded("0.2.0")
    assert "changed (" in stored["enrichment"].summary()
    depmt.write(stored["enrichment"], tmp_path / "sets.tsv")
    assert pd.read_csv(tmp_path / "sets.tsv", sep="\t")["set"].tolist() == list(added.SETS)
    assert "unchanged" in report(stored["sets"], tmp_path)
    assert stored["warned"].summary().startswith("Warning")
    assert stored["check"].summary().startswith("Warning")
    assert "s2" in report(stored["check"], tmp_path)
    depmt.write(stored["reference"], tmp_path / "reference.npz")
    for reference in (stored["reference"], tmp_path / "reference.npz"):
        result = depmt.analyze(*added.small_study(), **GROUPS, scale="log", reference=reference)
        assert result.details["reference"]["matched"] == 210


def test_a_new_pickle_names_no_module():
    with warnings.catch_warnings(action="ignore"):
        objects = cases.stored_objects() | added.stored_objects()
    names = Reader(pickle.dumps(objects), bare=False).names
    assert names == {("depmt", "_unpickle")}, "Give each class a line in core/stored.py."


@pytest.mark.parametrize("path_is_reused", [False, True])
def test_pickles_load_after_a_folder_moves(path_is_reused, tmp_path):
    """Rename the folder of `Result` in a copy of the package, as a search and replace would."""
    package, folder = tmp_path / "depmt", CLASSES["Result"].split(".")[1]
    shutil.copytree(Path(depmt.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / folder).rename(package / "moved")
    for path in package.rglob("*.py"):
        text = re.sub(rf"\bdepmt\.{folder}\b", "depmt.moved", path.read_text(encoding="utf-8"))
        path.write_text(text, encoding="utf-8")
    if path_is_reused:
        (package / "results").mkdir(exist_ok=True)
        (package / "results" / "__init__.py").touch()
        (package / "results" / "refit.py").write_text("OTHER = 1\n")
    pickles = [*map(content, RELEASES), pickle.dumps(loaded("0.2.0"))]
    for number, one in enumerate(pickles):
        (tmp_path / f"{number}.pickle").write_bytes(one)
    code = """if True:
        import pickle, sys
        for number in range(int(sys.argv[1])):
            result = pickle.load(open(f"{number}.pickle", "rb"))["auto"]
            print(type(result).__module__.split(".")[1], result.summary().count("Discoveries:"))
        print(hasattr(sys.modules["depmt.results.refit"], "OTHER"))
    """
    done = subprocess.run(
        [sys.executable, "-c", code, str(len(pickles))],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    expected = ["moved 1"] * len(pickles) + [str(path_is_reused)]
    assert done.stdout.splitlines() == expected, done.stderr
