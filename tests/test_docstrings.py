"""Every public function has a whole docstring, whose examples run."""

import doctest
import inspect
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from numpydoc.docscrape import NumpyDocString

import depmt

PUBLIC = {name: getattr(depmt, name) for name in depmt.__all__ if name != "__version__"}
FUNCTIONS = [name for name, one in PUBLIC.items() if inspect.isfunction(one)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_is_whole(name):
    text, signature = inspect.getdoc(PUBLIC[name]), inspect.signature(PUBLIC[name])
    parts = NumpyDocString(text)
    described = [key.strip(" *") for one in parts["Parameters"] for key in one.name.split(",")]
    assert sorted(described) == sorted(signature.parameters)
    assert parts["Returns"] or signature.return_annotation is None
    assert f"depmt.{name}(" in "".join(parts["Examples"])
    is_published = PUBLIC[name].__module__.startswith("depmt.procedures")
    if is_published or re.search(r"et al\.|\((19|20)\d\d\)|equation \d", text):
        assert parts["References"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_keywords_are_typed_and_what_comes_back_is_public(name):
    signature = inspect.signature(PUBLIC[name])
    loose = [key for key, one in signature.parameters.items() if one.kind is one.VAR_KEYWORD]
    assert not loose or name == "simulate"  # each scenario has parameters of its own
    returned = re.findall(r"depmt[\w.]*\.(\w+)", str(signature.return_annotation))
    assert set(returned) <= set(PUBLIC)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_examples_run(name, tmp_path, monkeypatch, request):
    text, failures = inspect.getdoc(PUBLIC[name]), []
    if "needs rpy2" in text:
        request.getfixturevalue("rpy2")
    if "data/" in text:
        shutil.copytree(DATA, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names = {"depmt": depmt, "np": np, "pd": pd}
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=failures.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(failures)
