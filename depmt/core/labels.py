"""Sample names and levels as text, so that 1, 1.0 and "1" name the same thing."""

import unicodedata
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

_Labelled = TypeVar("_Labelled", pd.DataFrame, "pd.Series[float]")
_FLOATS = (float, np.floating)


def label(value: object) -> str:
    """Return the text by which a name or level is matched."""
    if isinstance(value, _FLOATS) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def labels(values: Iterable[object]) -> list[str]:
    """Return the label of each value."""
    return [label(value) for value in values]


def folded(name: str) -> str:
    """Return a name without its letter case or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold()


def resolved(name: str, choices: Iterable[str]) -> str:
    """Return the choice that a name means in spite of case and spaces, if only one can; else it."""
    alike = [choice for choice in choices if folded(choice) == folded(name)]
    return alike[0] if len(alike) == 1 else name


def in_order_of(table: _Labelled, ids: pd.Index) -> _Labelled:
    """Put rows in the order of `ids` if those are their labels, and leave them alone if not."""
    labelled = table.index.is_unique and len(table) == len(ids) and set(table.index) == set(ids)
    return table.loc[ids] if labelled else table
