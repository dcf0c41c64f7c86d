"""Options that more than one command takes."""

from pathlib import Path
from typing import Annotated

import typer

Alpha = Annotated[float, typer.Option(metavar="X", help="The false discovery rate to hold.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The seed of the calibration.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the table here: .tsv or .csv, with or without .gz."),
]
