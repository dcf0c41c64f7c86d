"""Warnings among notes, and the phrases of messages."""

import pickle

import pytest

from depmt.core.errors import cautions, listing, unknown, warn


def test_a_warning_stays_one_among_notes_and_in_a_worker():
    with pytest.warns(UserWarning, match="Wrong."):
        notes = ("Done.", *warn("Wrong."), *warn("Wrong."))
    assert cautions(pickle.loads(pickle.dumps(notes))) == ["Wrong."]


def test_a_long_list_is_cut_and_counted():
    assert listing("abcd", 2) == "'a', 'b' and 2 more"


def test_a_misspelt_name_gets_a_hint():
    assert "Did you mean 'group'?" in str(unknown("column", "Grop", ["age", "group"]))
