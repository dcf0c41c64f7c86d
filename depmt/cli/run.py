"""`depmt run`."""

from pathlib import Path
from typing import Annotated

import depmt
from depmt.cli.console import say
from depmt.cli.groups import Adjustment, Fitting, Tuning
from depmt.cli.inputs import Comparison, Pairing
from depmt.cli.options import OUTPUT, Alpha, Alternative, Method, Seed, Sheet, Table, option
from depmt.cli.output import Outputs, deliver_table
from depmt.cli.progress import progress_bars
from depmt.core.errors import InputError


def run(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparison,
    adjustment: Adjustment,
    pairing: Pairing,
    method: Method = "auto",
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    outputs: Outputs,
    fitting: Fitting,
    tuning: Tuning,
    blocks_out: Annotated[
        Path | None,
        option(OUTPUT, "FILE", "Write a decorrelated method's table of blocks here."),
    ] = None,
) -> None:
    """Test every feature of a table for a change between groups.

    The result table goes to --out or to standard output, and the summary to standard error. With no
    contrast, it lists the sheet's columns and levels, and prints a command to copy.

    Examples:
      depmt run table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --out result.xlsx --report report.html

      depmt run counts.tsv --samples sheet.tsv --group dose --covariate batch \\
          --contrast low none --contrast high none --out result.tsv
    """
    outputs.check(table, samples, pairing.minus, *tuning.files, also=blocks_out)
    if blocks_out is not None and not (method.lower().startswith("decorrelated") and tuning.blocks):
        raise InputError("--blocks-out needs --blocks and a method such as decorrelated-bh-ks.")
    fit = pairing.fit(table, samples, comparison.single() | adjustment.given() | fitting.given())
    with progress_bars():
        result = depmt.discover(
            fit, method, alpha=alpha, alternative=alternative, seed=seed, **tuning.given()
        )
    say(result.summary())
    if blocks_out is not None:
        deliver_table(result.details["blocks"], blocks_out)
    outputs.deliver(result)
