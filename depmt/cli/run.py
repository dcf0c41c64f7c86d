"""`depmt run`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import depmt
from depmt.cli.options import Alpha, Out, Seed


def run(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="Log-scale values, features in rows: TSV or CSV, gzipped or not."
        ),
    ],
    samples: Annotated[
        Path, typer.Option(metavar="SHEET", help="The sample sheet: a row for each sample.")
    ],
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The sheet's column of groups.")
    ] = None,
    contrast: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="TESTED REFERENCE", help="Two groups; the effect is first - second."),
    ] = None,
    pair: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The sheet's column of pair ids.")
    ] = None,
    covariate: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Adjust for this; may be repeated.")
    ] = None,
    design: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="Instead of a group: such as '~ dose + C(batch)'."),
    ] = None,
    coef: Annotated[
        str | None, typer.Option(metavar="NAME", help="The formula's coefficient to test.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="auto, mrd-gbs, bh, by, storey or gbs.")
    ] = "auto",
    alternative: Annotated[
        str, typer.Option(metavar="NAME", help="two-sided, greater or less.")
    ] = "two-sided",
    alpha: Alpha = 0.05,
    moderate: Annotated[bool, typer.Option(help="Use limma's moderated t.")] = True,
    trend: Annotated[
        bool, typer.Option("--trend", help="Let the prior variance depend on the mean.")
    ] = False,
    scale: Annotated[
        str, typer.Option(metavar="NAME", help="auto refuses raw counts; log does not check.")
    ] = "auto",
    k: Annotated[
        int | None, typer.Option("--k", metavar="N", help="Use this many factors.")
    ] = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Test every feature of a table for a change between groups.

    The result table goes to --out or to standard output, and the summary to standard error.
    """
    from depmt.io.output import check_destination, print_table, write_table

    if out is not None:
        check_destination(out, inputs=[table, samples])
    result = depmt.analyze(
        table,
        samples,
        group=group,
        contrast=contrast,
        pair=pair,
        covariates=covariate or (),
        design=design,
        coef=coef,
        moderate=moderate,
        trend=trend,
        scale=scale,
        method=method,
        alpha=alpha,
        alternative=alternative,
        seed=seed,
        **({} if k is None else {"k": k}),
    )
    typer.echo(result.summary(), err=True)
    if out is None:
        print_table(result.table, sys.stdout.buffer)
    else:
        write_table(result.table, out)
