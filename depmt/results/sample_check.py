"""What `check` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from depmt.core.errors import abridged, counted
from depmt.core.stored import Stored
from depmt.results.summary import labelled_paragraphs

_ASSOCIATED = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class SampleCheck(Stored):
    """A description of the samples, with the doubtful ones flagged.

    Attributes
    ----------
    table
        A row for each sample. `flags` is "" or says what is doubtful. `n_values` and `missing` (a
        share) count its values, and `depth` its reads; `low` to `high` are the 2.5, 25, 50, 75 and
        97.5% points of its logs; `shift` and `correlation` compare it with the typical sample;
        `nearest` is the sample most like it.
    scores, explained
        Samples x principal components, and each one's share of the variance.
    correlations
        Samples x samples.
    sheet
        The sample sheet, which may have no column.
    associations
        For each `column` of the sheet and each `component`, the adjusted `r_squared` and its
        `p_value`.
    scale
        How the scale was taken.
    notes, warnings
        The milder findings and what was done; and what would make a result wrong.
    details
        The options and version.
    """

    table: pd.DataFrame
    scores: pd.DataFrame
    explained: "pd.Series[float]"
    correlations: pd.DataFrame
    sheet: pd.DataFrame
    associations: pd.DataFrame
    scale: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    details: dict[str, Any] = field(default_factory=dict)
    _inputs: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<depmt.SampleCheck: {self._count()}>"

    def summary(self) -> str:
        """Return the findings as text, with the warnings first."""
        flags = self.table["flags"]
        flagged = [f"{name} ({text})" for name, text in flags[flags != ""].items()]
        return labelled_paragraphs(
            [
                *(("Warning", warning) for warning in self.warnings),
                ("Samples", self._count()),
                ("Flagged", abridged(flagged, 30)),
                ("Scale", self.scale),
                ("Components", "; ".join(map(self._component, self.explained.index))),
                *(("Note", note) for note in self.notes),
            ]
        )

    def _count(self) -> str:
        flagged = int((self.table["flags"] != "").sum())
        return f"{counted(len(self.table), 'sample')}, {flagged or 'none'} flagged"

    def _component(self, name: str) -> str:
        rows = self.associations[self.associations["component"] == name]
        columns = rows[rows["p_value"] < _ASSOCIATED].sort_values("p_value")["column"].tolist()
        goes = f", goes with {abridged(columns, 3)}" if columns else ""
        return f"{name} {self.explained[name]:.0%}{goes}"
