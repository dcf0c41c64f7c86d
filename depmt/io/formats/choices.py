"""What the user chooses of a proteomics export, and the rows that are set aside."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from depmt.core.errors import InputError, listing, unknown
from depmt.core.labels import resolved
from depmt.core.types import Flags, Floats
from depmt.io.layouts.long import feature_place
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import Cells

_OF_PEPTIDES = ("Precursor.", "PEP.", "EG.", "FG.")
POORLY_LOCALISED = "poorly localised"


@dataclass(frozen=True)
class Choices:
    """The options of `read` that a format needs.

    `least_probability` is min_localization, and `wants_localised` says whether the user set it.
    If the rows are `to_summarise`, a quantity of peptides comes before one of proteins or sites.
    """

    quantity: str | None
    least_probability: float
    wants_localised: bool
    decimal: str | None
    multiplicity: str | None
    id_column: str | None
    sample_column: str | None
    to_summarise: bool = False

    def source(self, grid: Grid, ids: "pd.Series[str] | None" = None) -> Source:
        """Return a table whose numbers are to be read as the user has said."""
        return replace(Source.of_grid(grid, ids), decimal=self.decimal)

    def sole(self, source: Source) -> Source:
        """Return a table of one quantity, which will refuse a choice unless it proves long."""
        return replace(source, quantity=self.quantity)

    def numbers(self, grid: Grid, heading: str) -> Floats:
        """Return a column of numbers that is not a sample."""
        return Cells(grid.name, grid.frame[[heading]], grid.frame).numbers(self.decimal)[:, 0]

    def endings(self, grid: Grid, heading: str) -> "pd.Series[str]":
        """Return a column of charges as the ends of ids, however its numbers are spelt."""
        codes, distinct = pd.factorize(self.numbers(grid, heading))
        ends = np.array([*(f"_{one:g}" for one in distinct), ""], dtype=object)
        return pd.Series(ends[codes], grid.frame.index, dtype=str)

    def quantity_among(self, found: list[str], what: str, zeros: bool = True) -> tuple[str, str]:
        """Return the quantity to read, by default the first, and a sentence that says so."""
        if self.to_summarise:
            found = sorted(found, key=lambda name: not name.startswith(_OF_PEPTIDES))
        chosen = found[0] if self.quantity is None else resolved(self.quantity, found)
        if chosen not in found:
            raise unknown(f"quantity of {what}", chosen, found)
        others = [name for name in found if name != chosen]
        more = f" The option quantity can choose {listing(others)}." if others else ""
        how = ", with zeros as missing" if zeros else ""
        return chosen, f"Read {what}: the quantity {chosen!r}{how}.{more}"

    def samples_in(self, grid: Grid, usual: Sequence[str]) -> str | None:
        """Return the column that names a long export's samples, if it has one of the `usual`."""
        own = next((name for name in usual if name in grid.header), None)
        chosen = resolved(self.sample_column or "", grid.header)
        return chosen if own and chosen and chosen in grid.header else own

    def long_quantity(
        self, grid: Grid, keys: Mapping[str, str], run: str, what: str, zeros: bool = True
    ) -> tuple[str, str, str]:
        """Return a long export's quantity, the column that names its features, and a sentence.

        `keys` gives that column for each of the program's quantities. The user may choose another.
        """
        chosen = resolved(self.quantity or "", grid.header)
        if not chosen or chosen in keys or chosen not in grid.header:
            quantity, note = self.quantity_among(list(keys), what, zeros)
            return quantity, keys[quantity], note
        table = replace(self.source(grid), id_column=self.id_column)
        at = feature_place(table, grid.header.index(run))
        key = next(iter(keys.values())) if at is None else grid.header[at]
        return chosen, key, f"Read {what}: the column {chosen!r}, with features in {key!r}."

    def honoured(self, source: Source, is_export: bool) -> Source:
        """Refuse an option that the table's reader could not apply."""
        if self.multiplicity is not None and "multiplicity" not in source.honours:
            raise InputError(
                f"The option multiplicity is for a MaxQuant site table, not for {source.name}."
            )
        if not self.wants_localised or "min_localization" in source.honours:
            return source
        if is_export:
            raise InputError(
                f"min_localization cannot be applied: {source.name} has no localisation "
                "probability for this quantity. Leave the option out, choose a quantity of sites "
                "or precursors, or export the probabilities too."
            )
        # Programs give one set of options to all their tables, and may go on doing so.
        note = (
            f"min_localization was not applied, as {source.name} is not an export with "
            "localisation probabilities. It set no site aside."
        )
        return replace(source, notes=(*source.notes, note))

    def poorly_localised(self, grid: Grid, probability: str) -> Flags:
        """Flag the sites whose localisation probability is below the least that is wanted."""
        return np.asarray(self.numbers(grid, probability).round(7) < self.least_probability)

    def set_aside(self, reasons: Mapping[str, Flags]) -> tuple[np.ndarray, str]:
        """Return each row's first reason, and a sentence that counts them."""
        status = np.select(list(reasons.values()), list(reasons), "")
        counts = ", ".join(f"{reason}: {np.sum(status == reason):,}" for reason in reasons)
        if POORLY_LOCALISED in reasons:
            counts += f" (probability below {self.least_probability:g})"
        return status, f"Set aside, with their rows kept: {counts}."
