"""`depmt run`."""

from pathlib import Path
from typing import Annotated, Any

import depmt
from depmt.cli.comparison import Comparisons
from depmt.cli.console import say
from depmt.cli.groups import Adjustment, Fitting, Proteins, Tuning
from depmt.cli.guide import guided
from depmt.cli.inputs import Pairing
from depmt.cli.options import OUTPUT, Alpha, Alternative, Method, Seed, Sheet, Table, option
from depmt.cli.output import LabelledOutputs, deliver_table, summary_of_several
from depmt.cli.sets import SetOptions
from depmt.core.errors import InputError, counted


def run(
    table: Table,
    *,
    samples: Sheet = None,
    comparison: Comparisons,
    adjustment: Adjustment,
    pairing: Pairing,
    method: Method = "auto",
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    outputs: LabelledOutputs,
    sets: SetOptions,
    fitting: Fitting,
    proteins: Proteins,
    tuning: Tuning,
    blocks_out: Annotated[
        Path | None,
        option(OUTPUT, "FILE", "Write a decorrelated method's table of blocks here."),
    ] = None,
) -> None:
    """Test every feature of a table for a change between groups.

    The result table goes to --out or to standard output, and the summary to standard error. With no
    contrast, it lists the sheet's columns and levels, and prints a command to copy. Repeat
    --contrast or --coef for several contrasts, which are stacked in one table.

    Examples:
      depmt run table.tsv --samples sheet.tsv --group group \\
          --contrast treated control --out result.xlsx --report report.html

      depmt run counts.tsv --samples sheet.tsv --group dose --covariate batch \\
          --contrast low none --contrast high none --out result.tsv
    """
    import pandas as pd

    from depmt.core.checks import check_alpha

    check_alpha(alpha)
    inputs = table, samples, pairing.minus, *proteins.files, *tuning.files
    outputs.check(depmt.Result, *inputs, also=blocks_out)
    sets.check(outputs, *inputs, also=blocks_out)
    if blocks_out is not None and not (method.lower().startswith("decorrelated") and tuning.blocks):
        raise InputError("--blocks-out needs --blocks and a method such as decorrelated-ks.")
    options = adjustment.given() | fitting.given() | proteins.given()
    testing: dict[str, Any] = {
        "method": method,
        "alpha": alpha,
        "alternative": alternative,
        "seed": seed,
    }
    testing |= tuning.given() | sets.given()
    several = comparison.several()
    if several is not None and not pairing.applies(samples, several):
        with guided(table, samples, several | options):
            results = depmt.compare(table, samples, **several, **options, **testing)
        heading = f"{counted(len(results), 'contrast')}: {alternative}, alpha = {alpha:g}"
        say(summary_of_several(heading, results))
        if blocks_out is not None:
            blocks = {name: result.details["blocks"] for name, result in results.items()}
            deliver_table(pd.concat(blocks, names=["contrast"]).reset_index(0), blocks_out)
        sets.deliver(results)
        outputs.deliver(results)
        return
    fit = pairing.fit(table, samples, comparison.single() | options)
    result = depmt.discover(fit, **testing)
    say(result.summary())
    if blocks_out is not None:
        deliver_table(result.details["blocks"], blocks_out)
    sets.deliver(result)
    outputs.deliver(result)
