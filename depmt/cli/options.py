"""Options that more than one command takes."""

from pathlib import Path
from typing import Annotated

import typer

Alpha = Annotated[float, typer.Option(metavar="X", help="The false discovery rate to hold.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of all random steps.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the table here: .tsv or .csv, with or without .gz."),
]
Methods = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A method to run; may be repeated.")
]
Replicates = Annotated[int, typer.Option(metavar="N", help="The number of experiments.")]
Jobs = Annotated[
    int, typer.Option(metavar="N", help="The number of processes; -1 is one for each core.")
]
Table = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE", help="Log-scale values, features in rows: TSV or CSV, gzipped or not."
    ),
]
Sheet = Annotated[
    Path, typer.Option(metavar="SHEET", help="The sample sheet: a row for each sample.")
]
Method = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="auto, mrd-gbs, mrd-csx, bsd, dbh, dby, dbh2, dby2, pfa, dab-pfa, decorrelated-bh, "
        "decorrelated-by, decorrelated-bh-ks, bh, by, storey, gbs or locfdr.",
    ),
]
Alternative = Annotated[str, typer.Option(metavar="NAME", help="two-sided, greater or less.")]
