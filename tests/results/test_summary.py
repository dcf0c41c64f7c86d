"""What a summary says first."""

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
