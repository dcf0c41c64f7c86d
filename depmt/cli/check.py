"""`depmt check`."""

import depmt
from depmt.cli.console import say
from depmt.cli.options import Sheet, Table
from depmt.cli.output import Outputs
from depmt.options.fitting import TableOptions


def check(table: Table, *, samples: Sheet = None, outputs: Outputs, options: TableOptions) -> None:
    """Look for duplicated, outlying, shifted and mislabelled samples.

    It needs no contrast, and removes no sample. A row for each sample goes to --out or to standard
    output, and the findings to standard error.

    Examples:
      depmt check table.tsv --samples sheet.tsv --report samples.html

      depmt check counts.tsv --out samples.xlsx --plot pca pca.pdf
    """
    from depmt.results.sample_check import SampleCheck

    outputs.check(SampleCheck, table, samples)
    found = depmt.check(table, samples, **options)
    say(found.summary())
    outputs.deliver(found)
