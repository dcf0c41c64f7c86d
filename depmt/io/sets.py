"""Reads which features belong to which sets: a GMT file, or two columns."""

from pathlib import Path

import pandas as pd

from depmt.core.errors import InputError
from depmt.io.grid import ragged_rows
from depmt.io.numbers import MISSING
from depmt.io.text import read_text


def read_memberships(path: Path) -> tuple[pd.DataFrame, bool]:
    """Return a row for each membership, in two columns, and whether the file is a GMT file.

    A GMT file's columns are the id and then the set. In any other, that is for the ids to tell.
    """
    rows = ragged_rows(read_text(path))
    widths = {len(row) for row in rows}
    is_gmt = ".gmt" in map(str.lower, path.suffixes) or (len(widths) > 1 and max(widths) > 3)
    if is_gmt:
        pairs = [(member, row[0]) for row in rows for member in row[2:] if member]
    elif max(widths) == 2:
        pairs = [(row[0], row[1]) for row in rows if len(row) == 2 and row[1] not in MISSING]
    else:
        raise InputError(
            f"{path} has rows of {max(widths)} fields. A file of blocks has two columns, a "
            "feature's id and its block; or it is a GMT file, whose name ends in .gmt."
        )
    return pd.DataFrame(pairs, columns=["first", "second"], dtype=object), is_gmt
