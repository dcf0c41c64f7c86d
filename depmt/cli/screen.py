"""`depmt screen`."""

from typing import Annotated

import depmt
from depmt.cli.console import say
from depmt.cli.guide import explaining_no_sheet
from depmt.cli.options import Sheet, Table, files_in, option
from depmt.cli.output import LabelledOutputs, summary_of_several
from depmt.cli.sets import SetOutput
from depmt.options.declaration import COMPARE
from depmt.options.testing import ScreenOptions


def screen(
    table: Table,
    *,
    samples: Sheet = None,
    group: Annotated[str, option(COMPARE, "COLUMN", "The sheet's column of subtypes.")],
    options: ScreenOptions,
    outputs: LabelledOutputs,
    sets: SetOutput,
) -> None:
    """Find the features that are raised in each level of a group, against the rest.

    One long table goes to --out or to standard output, and the counts to standard error.

    Examples:
      depmt screen sites.tsv --samples sheet.tsv --group subtype \\
          --out screen.tsv --report screen.html

      depmt screen sites.tsv --samples sheet.tsv --group subtype \\
          --alternative less --covariate batch --fdr overall --out lowered.tsv
    """
    outputs.check(depmt.Result, table, samples, *files_in(options))
    sets.check(options, outputs, table, samples, *files_in(options))
    with explaining_no_sheet(table, samples, dict(options)):
        results = depmt.screen(table, samples, group=group, **options)
    used = next(iter(results.values())).details
    heading = (
        f"Each level of {group} against the rest: {used['alternative']}, alpha = {used['alpha']:g}"
    )
    say(summary_of_several(heading, results))
    sets.deliver(results)
    outputs.deliver(results)
