"""Reads which features belong to which sets: a GMT file, or two columns."""

from pathlib import Path

import pandas as pd

from depmt.core.errors import InputError, listing
from depmt.io.text.encoding import Text, read_text
from depmt.io.text.grid import ragged_rows
from depmt.io.text.numbers import MISSING


def read_memberships(path: Path) -> tuple[pd.DataFrame, bool]:
    """Read a file of blocks, as `memberships_in` does."""
    return memberships_in(read_text(path), path, "blocks")


def memberships_in(text: Text, path: Path, what: str) -> tuple[pd.DataFrame, bool]:
    """Return a row for each membership, in two columns, and whether the file is a GMT file.

    A GMT file's columns are the id and then the set, and each set first has a row with the id
    None, so that none is lost. In any other file, the order of the columns is for the ids to tell.
    """
    rows = ragged_rows(text)
    widths = {len(row) for row in rows}
    is_gmt = ".gmt" in map(str.lower, path.suffixes) or (len(widths) > 1 and max(widths) > 3)
    pairs: list[tuple[str | None, str]]
    if is_gmt:
        pairs = [(one, row[0]) for row in rows for one in row[2:] if one]
        pairs = [(None, row[0]) for row in rows] + pairs
        names = pd.Index([" ".join(row[0].split()) for row in rows])
        if what == "sets" and len(repeated := names[names.duplicated()].unique()):
            raise InputError(
                f"{path} has more than one line for {listing(repeated, 3)}. "
                "Give each set its own name, or put its members on one line."
            )
    elif max(widths) == 2:
        pairs = [(row[0], row[1]) for row in rows if len(row) == 2 and row[1] not in MISSING]
    else:
        raise InputError(
            f"{path} has rows of {max(widths)} fields. A file of {what} has two columns, a "
            f"feature's id and its {what[:-1]}; or it is a GMT file, whose name ends in .gmt."
            + " Further columns need a header, such as source, target, weight."
            * (what == "sets")
        )
    return pd.DataFrame(pairs, columns=["first", "second"], dtype=object), is_gmt
