"""`depmt screen`."""

from typing import Annotated

import depmt
from depmt.cli.console import say
from depmt.cli.groups import Adjustment, Fitting, Proteins, Tuning
from depmt.cli.guide import explaining_no_sheet
from depmt.cli.options import COMPARE, FIT, Alpha, Alternative, Method, Seed, Sheet, Table, option
from depmt.cli.output import LabelledOutputs, summary_of_several
from depmt.cli.sets import SetOptions


def screen(
    table: Table,
    *,
    samples: Sheet = None,
    group: Annotated[str, option(COMPARE, "COLUMN", "The sheet's column of subtypes.")],
    adjustment: Adjustment,
    method: Method = "auto",
    alternative: Alternative = "greater",
    alpha: Alpha = 0.05,
    fdr: Annotated[
        str, option(COMPARE, "each|overall", "Hold alpha for each level, or for all together.")
    ] = "each",
    min_per_group: Annotated[
        int, option(FIT, "N", "The values needed in a level, and in the rest.")
    ] = 2,
    seed: Seed = 0,
    outputs: LabelledOutputs,
    sets: SetOptions,
    fitting: Fitting,
    proteins: Proteins,
    tuning: Tuning,
) -> None:
    """Find the features that are raised in each level of a group, against the rest.

    One long table goes to --out or to standard output, and the counts to standard error.

    Examples:
      depmt screen sites.tsv --samples sheet.tsv --group subtype \\
          --out screen.tsv --report screen.html

      depmt screen sites.tsv --samples sheet.tsv --group subtype \\
          --alternative less --covariate batch --fdr overall --out lowered.tsv
    """
    outputs.check(depmt.Result, table, samples, *proteins.files, *tuning.files)
    sets.check(outputs, table, samples, *proteins.files, *tuning.files)
    options = adjustment.given() | fitting.given() | proteins.given() | tuning.given()
    options |= sets.given()
    options |= {"method": method, "alternative": alternative, "alpha": alpha, "seed": seed}
    options |= {"fdr": fdr, "min_per_group": min_per_group}
    with explaining_no_sheet(table, samples, options):
        results = depmt.screen(table, samples, group=group, **options)
    heading = f"Each level of {group} against the rest: {alternative}, alpha = {alpha:g}"
    say(summary_of_several(heading, results))
    sets.deliver(results)
    outputs.deliver(results)
