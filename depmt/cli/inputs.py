"""From a command's table and options to a Fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import depmt
from depmt.cli.groups import Group
from depmt.cli.guide import guided
from depmt.cli.options import option
from depmt.core.errors import InputError
from depmt.options.declaration import DESIGN, declared
from depmt.options.fitting import AdjustmentOptions

if TYPE_CHECKING:
    from depmt import Fit

_OF_A_SHEET = {
    *("group", "contrast", "contrasts", "against", "design", "coef", "term", "by", "subset"),
    *declared(AdjustmentOptions),
}


@dataclass
class Pairing(Group):
    """The ways to give paired data with no sample sheet."""

    minus: Annotated[
        Path | None, option(DESIGN, "TABLE", "A second table, with a column per pair, to subtract.")
    ] = None
    ratios: Annotated[
        bool,
        option(DESIGN, "", "TABLE holds log ratios or differences: test their mean.", "--ratios"),
    ] = False

    def fit(self, table: Path, samples: Path | None, options: dict[str, Any]) -> "Fit":
        """Fit the table by its sheet, or as paired data."""
        if not self.applies(samples, options):
            with guided(table, samples, options):
                return depmt.fit(table, samples, **options)
        return depmt.fit_paired(table, self.minus, **options)

    def applies(self, samples: Path | None, options: dict[str, Any]) -> bool:
        """Whether the data is paired in one of these ways, which no other comparison may join."""
        if self.minus is None and not self.ratios:
            return False
        if samples is not None or options.keys() & _OF_A_SHEET or (self.minus and self.ratios):
            raise InputError(
                "--minus and --ratios each make the whole comparison, so they take no sample "
                "sheet, group or design, and not each other."
            )
        return True
