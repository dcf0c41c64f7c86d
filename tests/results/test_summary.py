"""What a summary says first."""

import numpy as np
import pandas as pd
import pytest
from helpers import fit_groups, study

import depmt


def test_a_warning_stands_first_and_once(saved):
    table, sheet = study()
    table.index = [*table.index[:-2], "2-Sep", "1-Mar"]
    with pytest.warns(UserWarning, match="2-Sep"):
        result = depmt.discover(fit_groups(saved(table.to_csv(sep="\t")), sheet), "bh")
    assert len(result.warnings) == 1
    assert result.warnings[0] in result.notes
    assert result.summary().startswith("Warning:")
    assert result.summary().count("2-Sep") == 1


def test_clean_data_has_no_warning():
    result = depmt.discover(fit_groups(*study()), "bh")
    assert result.warnings == ()
    assert "Warning" not in result.summary()


@pytest.mark.parametrize("scale", ["counts", "linear"])
def test_the_scale_is_told_once(scale):
    table, sheet = study()
    values = 2**table * 1e4
    if scale == "counts":
        values = pd.DataFrame(
            np.random.default_rng(0).poisson(2**table / 8), table.index, sheet.index
        )
    result = depmt.discover(fit_groups(values, sheet), "bh")
    text = result.summary()
    assert any("recognised" in note for note in result.notes)
    assert text.count("recognised") == 1
    assert text.count("TMM" if scale == "counts" else "log2") == 1


def test_no_other_count_stands_beside_the_lists_and_bhs():
    result = depmt.discover(fit_groups(*study(factors=2, changed=40)))
    method = " ".join(result.summary().partition("Method:")[2].partition("Guarantee:")[0].split())
    assert "adjusted for" in method
    assert not any(str(count) in method for count in result.details["lists"].values())
