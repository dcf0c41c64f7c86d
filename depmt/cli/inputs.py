"""From a command's table and options to a Fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import depmt
from depmt.cli.groups import Group
from depmt.cli.guide import explaining_no_sheet, sheet_of, what_to_compare
from depmt.cli.options import COMPARE, DESIGN, option
from depmt.cli.words import in_twos
from depmt.core.errors import InputError

if TYPE_CHECKING:
    from depmt import Fit

_OF_A_SHEET = ("group", "contrast", "pair", "covariates", "design", "coef")


@dataclass
class Comparison(Group):
    """What is compared."""

    group: Annotated[str | None, option(COMPARE, "COLUMN", "The sheet's column of groups.")] = None
    contrast: Annotated[
        list[str] | None,
        option(COMPARE, "TESTED REFERENCE", "Two groups; the effect is first - second."),
    ] = None
    design: Annotated[
        str | None, option(COMPARE, "FORMULA", "Instead of a group: such as '~ dose + C(batch)'.")
    ] = None
    coef: Annotated[
        list[str] | None, option(COMPARE, "NAME", "The formula's coefficient to test.")
    ] = None

    def single(self) -> dict[str, Any]:
        """Return the keywords of `fit`, for a command that makes one comparison."""
        options = self.given()
        lists: dict[str, list[Any]] = {"contrast": in_twos(self.contrast), "coef": self.coef or []}
        for name, values in lists.items():
            if len(set(values)) > 1:
                raise InputError(f"This command takes one --{name}. Run it once for each.")
            options |= dict(zip([name], values, strict=False))
        return options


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
        if self.minus is None and not self.ratios:
            if not (options.keys() >= {"group", "contrast"} or options.keys() & {"design", "coef"}):
                sheet = sheet_of(table, samples, options)
                raise what_to_compare(sheet, options.get("group"), options.get("contrast", ()))
            with explaining_no_sheet(table, samples, options):
                return depmt.fit(table, samples, **options)
        if samples is not None or set(options) & set(_OF_A_SHEET) or (self.minus and self.ratios):
            raise InputError(
                "--minus and --ratios each make the whole comparison, so they take no sample "
                "sheet, group or design, and not each other."
            )
        return depmt.fit_paired(table, self.minus, **options)
