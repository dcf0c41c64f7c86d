"""What the user chooses of a proteomics export, and the rows that are set aside."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing, unknown
from depmt.core.labels import resolved
from depmt.core.types import Flags, Floats
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import Cells


@dataclass(frozen=True)
class Choices:
    """The options of `read` that a format needs."""

    quantity: str | None
    min_localization: float
    decimal: str | None
    multiplicity: str | None

    def source(self, grid: Grid, ids: "pd.Series[str] | None" = None) -> Source:
        """Return a table whose numbers are to be read as the user has said."""
        return replace(Source.of_grid(grid, ids), decimal=self.decimal)

    def sole(self, source: Source) -> Source:
        """Return a table of one quantity, which will refuse a choice unless it proves long."""
        return replace(source, quantity=self.quantity)

    def numbers(self, grid: Grid, heading: str) -> Floats:
        """Return a column of numbers that is not a sample."""
        return Cells(grid.name, grid.frame[[heading]], grid.frame).numbers(self.decimal)[:, 0]

    def quantity_among(self, found: list[str], what: str, zeros: bool = True) -> tuple[str, str]:
        """Return the quantity to read, by default the first, and a sentence that says so."""
        chosen = found[0] if self.quantity is None else resolved(self.quantity, found)
        if chosen not in found:
            raise unknown(f"quantity of {what}", chosen, found)
        others = [name for name in found if name != chosen]
        more = f" The option quantity can choose {listing(others)}." if others else ""
        how = ", with zeros as missing" if zeros else ""
        return chosen, f"Read {what}: the quantity {chosen!r}{how}.{more}"

    def check_no_multiplicity(self, name: str) -> None:
        """Refuse the option for a table that has none."""
        if self.multiplicity is not None:
            raise InputError(
                f"The option multiplicity is for the path of a MaxQuant site table, not for {name}."
            )

    def poorly_localised(self, grid: Grid, probability: str) -> Flags:
        """Flag the sites whose localisation probability is below the least that is wanted."""
        return np.asarray(self.numbers(grid, probability) < self.min_localization)

    def set_aside(self, reasons: Mapping[str, Flags]) -> tuple[np.ndarray, str]:
        """Return each row's first reason, and a sentence that counts them."""
        status = np.select(list(reasons.values()), list(reasons), "")
        counts = ", ".join(f"{reason}: {np.sum(status == reason):,}" for reason in reasons)
        if "poorly localised" in reasons:
            counts += f" (probability below {self.min_localization:g})"
        return status, f"Set aside, with their rows kept: {counts}."
