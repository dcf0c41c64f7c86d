"""Gene symbols: which annotation holds them, and the names that they give to features."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from depmt.core.labels import labels

# The names of a column of gene symbols, with their letters alone; the surest first.
_SYMBOLS = (".*symbols?", ".*genenames?(primary)?", "(pg|pr)?genes?|hgnc|featurename")
_ACCESSION = re.compile(r"\d+(\.0)?|ENS[A-Z]*\d{6,}.*")
# In these spellings only: the fly has the genes na and nan.
NO_SYMBOL = frozenset({"NA", "N/A", "NaN", "-", "---"})


def symbol_column(table: pd.DataFrame, columns: Sequence[str]) -> str | None:
    """Return the one of these columns that holds gene symbols, if any does."""
    for pattern in _SYMBOLS:
        for name in columns:
            if re.fullmatch(pattern, re.sub("[^a-z]", "", str(name).lower())):
                cells = labels(table[name].dropna().head(500))
                if 2 * sum(map(_is_symbol, cells)) > len(cells):
                    return name
    return None


def _is_symbol(cell: str) -> bool:
    first = re.split(r"\s*(?:;|//)", cell)[0]
    return " " not in first and not _ACCESSION.fullmatch(first)


def symbols_in(column: "pd.Series[Any]") -> list[str]:
    """Return the cells of a column of labels, with "" where a feature has none."""
    cells = labels(column.astype(object).where(column.notna(), ""))
    return ["" if cell in NO_SYMBOL else cell for cell in cells]


def named_by(column: "pd.Series[Any]") -> list[str]:
    """Name each row by its symbol; by its id if it has none; and by both if several share it."""
    symbols = symbols_in(column)
    times = Counter(symbols)
    return [
        symbol if symbol and times[symbol] == 1 else name if symbol in name else f"{symbol} {name}"
        for symbol, name in zip(symbols, labels(column.index), strict=True)
    ]
