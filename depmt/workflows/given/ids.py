"""Lists of features, as users give them: a file of ids, ids of any kind, or flags."""

import unicodedata
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from depmt.core.labels import labels
from depmt.io.text.encoding import read_text
from depmt.io.text.grid import ragged_rows


def read_ids(path: Path) -> list[str]:
    """Return the first field of each line."""
    return [row[0] for row in ragged_rows(read_text(path)) if row and row[0].strip()]


def keys_of(annotations: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    """Return what ids may be matched to, by its name in a note: the table's own, or a column."""
    keys = {"the table's ids": composed(annotations.index)}
    for name, column in annotations.items():
        keys[f"column {name!r}"] = composed(column).mask(column.isna().to_numpy())
    return keys


def composed(names: Iterable[object]) -> "pd.Series[str]":
    """Return names as text. Some systems save an accent apart from its letter."""
    return pd.Series([unicodedata.normalize("NFC", name) for name in labels(names)], dtype=object)
