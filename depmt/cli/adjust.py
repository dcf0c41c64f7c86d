"""`depmt adjust`."""

from pathlib import Path
from typing import Annotated

import typer

import depmt
from depmt.cli.groups import Adjustment, Comparison, Fitting, Tuning
from depmt.cli.options import Alpha, Alternative, Method, Seed, Sheet
from depmt.cli.output import Outputs
from depmt.cli.progress import progress_bars


def adjust(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS", help="A whole table of limma, edgeR or DESeq2.")
    ],
    *,
    expression: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="The data behind it, to learn the correlation."),
    ] = None,
    samples: Sheet = None,
    comparison: Comparison,
    adjustment: Adjustment,
    method: Method = "auto",
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    outputs: Outputs,
    fitting: Fitting,
    tuning: Tuning,
) -> None:
    """Adjust the tests in another program's result table.

    The methods that use the correlation need --expression and the options that make the same
    comparison; or --correlation; or --blocks and --theta.
    """
    outputs.check(results, expression, samples, *tuning.files)
    options = comparison.given() | adjustment.given() | fitting.given()
    fit = depmt.from_limma(
        results, expression, **options, **({"samples": samples} if samples else {})
    )
    with progress_bars():
        result = depmt.discover(
            fit, method, alpha=alpha, alternative=alternative, seed=seed, **tuning.given()
        )
    typer.echo(result.summary(), err=True)
    outputs.deliver(result)
