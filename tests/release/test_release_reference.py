"""A reference's file of format version 1 opens, whole, in every later release.

Release 0.2.0 learnt it from the simulated study.tsv and sheet.tsv, with the covariate `group`.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from release_cases import FILES, GROUPS, SHEET, TABLE

import depmt

FILE = FILES / "0.2.0" / "reference_v1.npz"


def test_it_serves_a_new_study():
    with np.load(FILE) as stored:
        means, loadings, unique = (stored[key] for key in ("mean", "loadings", "unique_variance"))
    assert_allclose([means[0], loadings[0, 0], unique[0]], [9.9055, 0.597347, 0.256102], 1e-5)
    rng = np.random.default_rng(0)
    noise = loadings @ rng.normal(size=(8, 6)) + np.sqrt(unique)[:, None] * rng.normal(
        size=(210, 6)
    )
    table = pd.DataFrame(means[:, None] + noise, [f"site{at}" for at in range(210)], list("abcdef"))
    table.iloc[:5, :3] += 5
    sheet = pd.DataFrame({"group": list("AAABBB")}, table.columns)
    result = depmt.analyze(table, sheet, **GROUPS, scale="log", reference=FILE)
    found = result.details["reference"]
    assert (found["samples"], found["matched"], found["factors"]) == (18, 210, 8)
    assert found["fit"] == "good"
    assert result.rejected[:5].all()


def test_it_still_knows_its_own_samples():
    with pytest.warns(UserWarning, match="18 of this study's own samples"):
        depmt.analyze(TABLE, SHEET, **GROUPS, reference=FILE)
