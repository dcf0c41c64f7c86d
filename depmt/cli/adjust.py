"""`depmt adjust`."""

from pathlib import Path
from typing import Annotated

import typer

import depmt
from depmt.cli.comparison import Comparison
from depmt.cli.console import say
from depmt.cli.options import Sheet, files_in, option
from depmt.cli.output import LabelledOutputs
from depmt.options.declaration import COMPARE
from depmt.options.fitting import ImportedOptions
from depmt.options.testing import DecisionOptions, MethodChoice


def adjust(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A whole table of limma, edgeR or DESeq2.")
    ],
    *,
    expression: Annotated[
        Path | None,
        option(COMPARE, "TABLE", "The data behind RESULTS, to estimate the correlation."),
    ] = None,
    samples: Sheet = None,
    comparison: Comparison,
    fitting: ImportedOptions,
    method: MethodChoice,
    testing: DecisionOptions,
    outputs: LabelledOutputs,
) -> None:
    """Adjust the tests in another program's result table.

    The methods that use the correlation need --expression and the options that make the same
    comparison; or --correlation; or --blocks and --theta.

    Examples:
      depmt adjust top_table.csv --method storey --out adjusted.tsv

      depmt adjust top_table.csv --expression table.tsv --samples sheet.tsv \\
          --group group --contrast treated control --out adjusted.tsv
    """
    outputs.check(
        depmt.Result, results, expression, samples, *files_in(fitting), *files_in(testing)
    )
    fit = depmt.from_limma(results, expression, samples=samples, **comparison.single(), **fitting)
    result = depmt.discover(fit, **method, **testing)
    say(result.summary())
    outputs.deliver(result)
