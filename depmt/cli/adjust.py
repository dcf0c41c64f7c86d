"""`depmt adjust`."""

from pathlib import Path
from typing import Annotated

import typer

import depmt
from depmt.cli.comparison import Comparison
from depmt.cli.console import say
from depmt.cli.groups import Adjustment, Fitting, Tuning
from depmt.cli.options import COMPARE, Alpha, Alternative, Method, Seed, Sheet, option
from depmt.cli.output import LabelledOutputs


def adjust(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A whole table of limma, edgeR or DESeq2.")
    ],
    *,
    expression: Annotated[
        Path | None, option(COMPARE, "TABLE", "The data behind RESULTS, to learn the correlation.")
    ] = None,
    samples: Sheet = None,
    comparison: Comparison,
    adjustment: Adjustment,
    method: Method = "auto",
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    outputs: LabelledOutputs,
    fitting: Fitting,
    tuning: Tuning,
) -> None:
    """Adjust the tests in another program's result table.

    The methods that use the correlation need --expression and the options that make the same
    comparison; or --correlation; or --blocks and --theta.

    Examples:
      depmt adjust top_table.csv --method storey --out adjusted.tsv

      depmt adjust top_table.csv --expression table.tsv --samples sheet.tsv \\
          --group group --contrast treated control --out adjusted.tsv
    """
    outputs.check(depmt.Result, results, expression, samples, *tuning.files)
    options = comparison.single() | adjustment.given() | fitting.given()
    fit = depmt.from_limma(
        results, expression, **options, **({"samples": samples} if samples else {})
    )
    result = depmt.discover(
        fit, method, alpha=alpha, alternative=alternative, seed=seed, **tuning.given()
    )
    say(result.summary())
    outputs.deliver(result)
