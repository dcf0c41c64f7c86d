"""Lists of features, as users give them: a file of ids, ids of any kind, or flags."""

import unicodedata
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, counted, listing
from depmt.core.labels import in_order_of, labels
from depmt.core.types import Flags
from depmt.io.text.encoding import read_text
from depmt.io.text.grid import choose_delimiter, ragged_rows


def read_ids(path: Path, known: Container[object]) -> list[str]:
    """Return each line that is a `known` id, as "SRC Y416" may be, and else its first field."""
    text = read_text(path)
    rows, delimiter = ragged_rows(text), choose_delimiter(text)
    return [line if (line := delimiter.join(row)) in known else row[0] for row in rows if row[0]]


def flags_of(name: str, given: Any, ids: pd.Index) -> Flags | None:
    """Return a True or False for each feature, if that is what was given. A missing one is False.

    A Series is matched to the features' `ids`, as text, by its labels.
    """
    present = [value for value in given if not pd.isna(value)]
    if not present or not all(isinstance(value, bool | np.bool_) for value in present):
        return None
    if len(given) != len(ids):
        raise InputError(
            f"{name} has {counted(len(given), 'flag')}, for {counted(len(ids), 'feature')}. "
            "Give one for each, or their ids."
        )
    flags: Any = pd.Series([not pd.isna(value) and bool(value) for value in given])
    if isinstance(given, pd.Series) and not given.index.equals(flags.index):
        flags = in_order_of(flags.set_axis(labels(given.index)), ids)
        if not flags.index.equals(ids):
            raise InputError(
                f"The flags in {name} are labelled {listing(flags.index, 3)}, and the features "
                f"{listing(ids, 3)}. Give the same ids, in the same order if any repeats."
            )
    return np.asarray(flags, dtype=bool)


def keys_of(annotations: pd.DataFrame) -> dict[str, "pd.Series[str]"]:
    """Return what ids may be matched to, by its name in a note: the table's own, or a column."""
    keys = {"the table's ids": composed(annotations.index)}
    for name, column in annotations.items():
        keys[f"column {name!r}"] = composed(column).mask(column.isna().to_numpy())
    return keys


def composed(names: Iterable[object]) -> "pd.Series[str]":
    """Return names as text. Some systems save an accent apart from its letter."""
    return pd.Series([unicodedata.normalize("NFC", name) for name in labels(names)], dtype=object)
