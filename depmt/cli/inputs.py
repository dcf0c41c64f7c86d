"""From a command's table and options to a Fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import depmt
from depmt.cli.groups import Group
from depmt.core.errors import InputError

if TYPE_CHECKING:
    from depmt import Fit

_OF_A_SHEET = ("group", "contrast", "pair", "covariates", "design", "coef")


@dataclass
class Pairing(Group):
    """The ways to give paired data with no sample sheet."""

    minus: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A second table, with a column per pair, to subtract."),
    ] = None
    ratios: Annotated[
        bool,
        typer.Option("--ratios", help="TABLE holds log ratios or differences: test their mean."),
    ] = False

    def fit(self, table: Path, samples: Path | None, options: dict[str, Any]) -> "Fit":
        """Fit the table by its sheet, or as paired data."""
        if self.minus is None and not self.ratios:
            return depmt.fit(table, samples, **options)
        if samples is not None or set(options) & set(_OF_A_SHEET) or (self.minus and self.ratios):
            raise InputError(
                "--minus and --ratios each make the whole comparison, so they take no sample "
                "sheet, group or design, and not each other."
            )
        return depmt.fit_paired(table, self.minus, **options)
