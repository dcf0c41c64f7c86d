"""Where a command's tables and report go."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import depmt
from depmt.cli.groups import Group
from depmt.cli.options import Out
from depmt.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Outputs(Group):
    """The files that a command will write."""

    out: Out = None
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report, as one web page.")
    ] = None

    def check(
        self, *inputs: Path | str | None, of_results: bool = True, also: Path | None = None
    ) -> None:
        """Refuse at once what cannot or must not be written. `also` is a further table."""
        from depmt.io import output

        sources = [Path(source) for source in inputs if source is not None]
        main = output.RESULT_ENDINGS if of_results else output.TABLE_ENDINGS
        wanted = [
            (self.out, main),
            (self.report, output.REPORT_ENDINGS),
            (also, output.TABLE_ENDINGS),
        ]
        for path, endings in wanted:
            if path is not None:
                output.check_destination(path, sources, endings)
        if also is not None and self.out is not None and also.resolve() == self.out.resolve():
            raise InputError("Two outputs have the same name. Give each its own.")

    def deliver(self, result: Any) -> None:
        """Write a Result, a screen's or an Audit: its table, and the report if one is wanted."""
        from depmt.results.result import table_of

        if isinstance(result, depmt.Audit):
            deliver_table(result.table.set_index("method"), self.out)
        elif self.out is not None:
            depmt.write(result, self.out)
        else:
            deliver_table(table_of(result), None)
        if self.report is not None:
            depmt.write_report(result, self.report)


def deliver_table(table: "pd.DataFrame", out: Path | None) -> None:
    """Write a table to a file, or to standard output."""
    from depmt.io.output import print_table, write_table

    if out is None:
        print_table(table, sys.stdout.buffer)
    else:
        write_table(table, out)
