"""What is estimated from a reference cohort."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import counted
from depmt.core.stored import Stored
from depmt.core.types import Floats, Indices
from depmt.results.summary import labelled_paragraphs
from depmt.results.warned import Warned

COLUMNS = ("mean", "variance", "unique_variance", "df")


@dataclass(frozen=True)
class Marks(Stored):
    """One-way digests by which a reference knows its own samples again.

    Attributes
    ----------
    anchors : sets x features; positions among the reference's features.
    digests : sets x samples; of the order of a sample's values within a set. Each row is sorted,
        so that no column belongs to a sample.
    """

    anchors: Indices
    digests: Indices


@dataclass(frozen=True, eq=False, repr=False)
class Reference(Warned):
    """How features vary, alone and together, in a cohort. `learn_reference` makes one.

    It holds no sample's name or values.

    Attributes
    ----------
    table
        DataFrame with a row for each feature, indexed by its id: the `mean` and `variance` of its
        log values, the `unique_variance` that the factors leave, and its `df`.
    loadings
        Features x factors, in the units of the log values. Each factor has variance 1.
    aliases
        DataFrame of other names of the features, with the same rows.
    notes
        What was done with the input.
    details
        The number of samples, the scale, the covariates and the version.
    inputs
        The files that it was estimated from. They are not written to its file.
    """

    table: pd.DataFrame
    loadings: Floats
    aliases: pd.DataFrame
    marks: Marks
    notes: tuple[str, ...]
    details: dict[str, Any]
    inputs: tuple[str, ...] = ()

    def summary(self) -> str:
        """Return a description of the reference, as plain text."""
        details, table = self.details, self.table
        share = max(1 - float(np.mean(table["unique_variance"] / table["variance"])), 0)
        factors = (
            f"{self.loadings.shape[1]}, which explain {share:.0%} of a feature's variance in this "
            "cohort. A study's own residuals will show how much they explain there."
        )
        return labelled_paragraphs(
            [
                *(("Warning", warning) for warning in self.warnings),
                ("Reference", self._size()),
                ("Scale", details["scale"]),
                ("Covariates", ", ".join(details["covariates"]) or "none"),
                ("Factors", factors),
                ("Matched by", ", ".join(["id", *self.aliases.columns])),
                *(("Note", note) for note in self.notes if note not in self.warnings),
            ]
        )

    def _size(self) -> str:
        features = counted(len(self.table), "feature")
        return f"{features}, estimated from {counted(self.details['samples'], 'sample')}"

    def __repr__(self) -> str:
        return f"<depmt.Reference: {self._size()}>"
