"""Options that more than one command takes."""

from pathlib import Path
from typing import Annotated

import typer

Alpha = Annotated[float, typer.Option(metavar="X", help="The false discovery rate to hold.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of all random steps.")]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Write the table here: .tsv, .csv, either with .gz, .xlsx or .h5ad."
    ),
]
Methods = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A method to run; may be repeated.")
]
Table = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE", help="Features by samples: text, xlsx, h5ad, or a program's export."
    ),
]
Sheet = Annotated[
    Path | None,
    typer.Option(metavar="SHEET", help="A row for each sample, unless TABLE describes them."),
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
