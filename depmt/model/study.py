"""The values to fit, once the samples are chosen."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.types import Flags, Floats, Indices


@dataclass(frozen=True)
class Subtracted:
    """The proteins that were taken from a study of sites.

    `rows` is each site's row among them, or -1; `seen` flags the values that the sites had.
    """

    proteins: "Study"
    rows: Indices
    seen: Flags


@dataclass(frozen=True)
class Study:
    """Features x samples, with NaN for a missing value.

    Attributes
    ----------
    sheet, design : a row for each sample; `design` only if the user gave a matrix.
    set_aside : why each feature is not to be tested, or "".
    scale : what the format should hold; after `on_scale`, "log" or "counts".
    weights, library, offsets : as in io's Origin.
    own_design : the `design` of io's Origin.
    inputs, options : the files that it was read from, and the options that shaped it.
    depth, own_factors : once counts are logs, each sample's reads, and whether they came with a
        normalisation of their own.
    mean_counts : once counts are logs, each feature's mean count after normalisation.
    ratios : whether each value compares two samples already.
    plexes : with a reference channel, the plex and channel of each sample and each reference.
    peptides : how many rows each feature was summarised from, if it was.
    """

    values: Floats
    sheet: pd.DataFrame
    annotations: pd.DataFrame
    notes: tuple[str, ...] = ()
    design: pd.DataFrame | None = None
    set_aside: np.ndarray | None = None
    scale: str | None = None
    weights: Floats | None = None
    library: Floats | None = None
    offsets: Floats | None = None
    inputs: tuple[str, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    depth: Floats | None = None
    own_factors: bool = False
    ratios: bool = False
    subtracted: Subtracted | None = None
    own_design: tuple[str, ...] = ()
    plexes: pd.DataFrame | None = None
    mean_counts: Floats | None = None
    peptides: Indices | None = None

    def of_features(self, rows: Indices) -> "Study":
        """Keep some features, in the order given."""
        return replace(
            self,
            values=self.values[rows],
            annotations=self.annotations.iloc[rows],
            set_aside=None if self.set_aside is None else self.set_aside[rows],
            weights=None if self.weights is None else self.weights[rows],
            offsets=None if self.offsets is None else self.offsets[rows],
            peptides=None if self.peptides is None else self.peptides[rows],
            mean_counts=None if self.mean_counts is None else self.mean_counts[rows],
            subtracted=self.subtracted
            and Subtracted(
                self.subtracted.proteins, self.subtracted.rows[rows], self.subtracted.seen[rows]
            ),
        )

    def of_samples(self, kept: Flags) -> "Study":
        """Keep the flagged samples of a study that is not yet on its scale."""
        if kept.all():
            return self
        return replace(
            self,
            values=self.values[:, kept],
            sheet=self.sheet[kept],
            design=None if self.design is None else self.design[kept],
            weights=None if self.weights is None else self.weights[:, kept],
            library=None if self.library is None else self.library[:, kept],
            offsets=None if self.offsets is None else self.offsets[:, kept],
        )

    def without(self, features: Flags, reason: str) -> "Study":
        """Set the flagged features aside, and no others."""
        values = np.where(features[:, None], np.nan, self.values)
        return replace(self, values=values, set_aside=np.where(features, reason, ""))
