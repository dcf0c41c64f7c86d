"""Where a command's tables go."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from depmt._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Destinations:
    """The files that a command will write."""

    def __init__(self, *tables: Path | None) -> None:
        self._tables = [path for path in tables if path is not None]

    def check(self, *inputs: Path | str | None) -> None:
        """Refuse, before any work is done, what cannot or must not be written."""
        from depmt.io.output import check_destination

        for path in self._tables:
            check_destination(path, [Path(source) for source in inputs if source is not None])
        if len({path.resolve() for path in self._tables}) < len(self._tables):
            raise InputError("Two outputs have the same name. Give each its own.")


def deliver(table: "pd.DataFrame", out: Path | None) -> None:
    """Write a table to a file, or to standard output."""
    from depmt.io.output import print_table, write_table

    if out is None:
        print_table(table, sys.stdout.buffer)
    else:
        write_table(table, out)
