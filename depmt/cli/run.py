"""`depmt run`."""

from pathlib import Path
from typing import Annotated

import typer

import depmt
from depmt._errors import InputError
from depmt.cli.groups import Adjustment, Comparison, Fitting, Tuning
from depmt.cli.options import Alpha, Alternative, Method, Out, Seed, Sheet, Table
from depmt.cli.output import Destinations, deliver
from depmt.cli.progress import progress_bars


def run(
    table: Table,
    *,
    samples: Sheet,
    comparison: Comparison,
    adjustment: Adjustment,
    method: Method = "auto",
    alternative: Alternative = "two-sided",
    alpha: Alpha = 0.05,
    seed: Seed = 0,
    out: Out = None,
    fitting: Fitting,
    tuning: Tuning,
    blocks_out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a decorrelated method's table of blocks here."),
    ] = None,
) -> None:
    """Test every feature of a table for a change between groups.

    The result table goes to --out or to standard output, and the summary to standard error.
    """
    Destinations(out, blocks_out).check(table, samples, tuning.blocks)
    if blocks_out is not None and not method.lower().startswith("decorrelated"):
        raise InputError("--blocks-out needs a decorrelated method, such as decorrelated-bh-ks.")
    options = comparison.given() | adjustment.given() | fitting.given() | tuning.given()
    with progress_bars():
        result = depmt.analyze(
            table,
            samples,
            method=method,
            alpha=alpha,
            alternative=alternative,
            seed=seed,
            **options,
        )
    typer.echo(result.summary(), err=True)
    if blocks_out is not None:
        deliver(result.details["blocks"], blocks_out)
    deliver(result.table, out)
