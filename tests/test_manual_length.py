"""The manual stays short. Rows of results belong in benchmarks/results."""

import pytest
from helpers import ROOT

MOST_WORDS = 2600
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_is_too_long(page):
    words = len(page.read_text(encoding="utf-8").split())  # as `wc -w` counts them
    assert words <= MOST_WORDS, f"{page.name} has {words:,} words: shorten it, or split its topic."
