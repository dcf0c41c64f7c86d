"""What the user chooses of a proteomics export, and the rows that are set aside."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from depmt.core.errors import listing, unknown
from depmt.core.labels import resolved
from depmt.core.types import Flags
from depmt.io.numbers import Cells


@dataclass(frozen=True)
class Choices:
    """The options of `read` that a format needs."""

    quantity: str | None
    min_localization: float
    decimal: str | None

    def quantity_among(self, found: list[str], what: str) -> tuple[str, str]:
        """Return the quantity to read, by default the first, and a sentence that says so."""
        chosen = found[0] if self.quantity is None else resolved(self.quantity, found)
        if chosen not in found:
            raise unknown(f"quantity of {what}", chosen, found)
        others = [name for name in found if name != chosen]
        more = f" The option quantity can choose {listing(others)}." if others else ""
        return chosen, f"Read {what}: the quantity {chosen!r}, with zeros as missing.{more}"

    def poorly_localised(self, name: str, probability: "pd.Series[str]") -> Flags:
        """Flag the sites whose localisation probability is below the least that is wanted."""
        numbers = Cells(name, probability.to_frame()).numbers(self.decimal)[:, 0]
        return np.asarray(numbers < self.min_localization)

    def set_aside(self, reasons: Mapping[str, Flags]) -> tuple[np.ndarray, str]:
        """Return each row's first reason, and a sentence that counts them."""
        status = np.select(list(reasons.values()), list(reasons), "")
        counts = ", ".join(f"{reason}: {np.sum(status == reason):,}" for reason in reasons)
        if "poorly localised" in reasons:
            counts += f" (probability below {self.min_localization:g})"
        return status, f"Set aside, with their rows kept: {counts}."
