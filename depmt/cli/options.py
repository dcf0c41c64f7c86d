"""Options that more than one command takes, and the titles under which the help shows options."""

from pathlib import Path
from typing import Annotated, Any

import typer

TITLES = (
    COMPARE := "What to compare",
    DESIGN := "Pairs, replicates and covariates",
    TEST := "The test",
    OUTPUT := "Output",
    SETS := "Pathways and other sets",
    RUNNING := "Replicates",
    SCALE := "Scale and normalisation",
    READING := "Reading the table",
    PROTEINS := "Sites and their proteins",
    FIT := "The linear model",
    CORRELATION := "The correlation",
    TUNING := "Options of single methods",
)


def option(title: str, metavar: str, text: str, *names: str) -> Any:
    """Declare an option. It takes a value for each word of `metavar`."""
    return typer.Option(*names, metavar=metavar or None, help=text, rich_help_panel=title)


Alpha = Annotated[float, option(TEST, "X", "The false discovery rate to hold.")]
Seed = Annotated[int, option(TEST, "N", "The seed of all random steps.")]
Out = Annotated[
    Path | None,
    option(OUTPUT, "FILE", "Write the table here: .tsv, .csv, either with .gz, .xlsx or .h5ad."),
]
Methods = Annotated[list[str] | None, option(TEST, "NAME", "A method to run; may be repeated.")]
Table = Annotated[
    Path,
    typer.Argument(
        metavar="TABLE",
        help="Features by samples: text, xlsx, h5ad or a program's export; - for standard input.",
    ),
]
Sheet = Annotated[
    Path | None, option(COMPARE, "SHEET", "A row for each sample, unless TABLE describes them.")
]
Method = Annotated[
    str,
    option(
        TEST,
        "NAME",
        "\b\nauto, deconfounded, mrd-gbs, mrd-csx, bsd, pfa, dab-pfa,\n"
        "dbh, dby, dbh2, dby2, bh, by, storey, gbs, locfdr,\n"
        "decorrelated-bh, decorrelated-by,\ndecorrelated-ks or decorrelated-bh-ks.",
    ),
]
Alternative = Annotated[str, option(TEST, "NAME", "two-sided, greater or less.")]
