"""The values to fit, once the samples are chosen."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Flags, Floats, Indices
from depmt.model.counts import prepare_counts
from depmt.model.design import Design
from depmt.model.scale import choose_scale, logs_of_intensities, median_centred
from depmt.model.scaling import Scaling


@dataclass(frozen=True)
class Study:
    """Features x samples, with NaN for a missing value.

    Attributes
    ----------
    sheet, design : a row for each sample; `design` only if the user gave a matrix.
    set_aside : why each feature is not to be tested, or "".
    scale : what the format should hold; after `on_scale`, "log" or "counts".
    weights, library, offsets : as in io's Origin.
    inputs, options : the files that it was read from, and the options that shaped it.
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

    def of_features(self, rows: Indices) -> "Study":
        """Keep some features, in the order given."""
        return replace(
            self,
            values=self.values[rows],
            annotations=self.annotations.iloc[rows],
            set_aside=None if self.set_aside is None else self.set_aside[rows],
            weights=None if self.weights is None else self.weights[rows],
            offsets=None if self.offsets is None else self.offsets[rows],
        )

    def without(self, features: Flags, reason: str) -> "Study":
        """Set the flagged features aside, and no others."""
        values = np.where(features[:, None], np.nan, self.values)
        return replace(self, values=values, set_aside=np.where(features, reason, ""))

    def on_scale(self, scaling: Scaling, ratios: bool = False) -> "Study":
        """Settle the scale, and take logs of intensities. Counts wait for the design.

        `ratios` says that each value compares two samples already.
        """
        values = self.values
        if self.set_aside is not None:
            values = np.where(self.set_aside[:, None] == "", values, np.nan)
        found, notes = choose_scale(values, scaling.scale, self.scale)
        if ratios and (
            found == "counts" or (notes and found != "log" and np.nanmedian(values) > 20)
        ):
            raise InputError(
                "These values look like raw counts or linear intensities, not like ratios or "
                "differences. Give both tables of the pairs, or a sample sheet; or set scale."
            )
        options = self.options | scaling.options() | {"scale": found}
        if scaling.zeros == "missing":
            values = np.where(values == 0, np.nan, values)
        if found == "linear":
            values, note = logs_of_intensities(values + (scaling.offset or 0))
            found, notes = "log", (*notes, note)
        if scaling.normalize == "median":
            if found == "counts":
                raise InputError("Counts are normalised by TMM, so median centring does not apply.")
            values, note = median_centred(values, keep_level=not ratios)
            notes += (note,)
        return replace(self, values=values, scale=found, notes=self.notes + notes, options=options)

    def on_log_scale(self, design: Design, filtered: bool = True) -> "Study":
        """Turn counts into weighted logs. Any other values are on a log scale already."""
        if self.scale != "counts":
            return self
        status = np.full(len(self.values), "") if self.set_aside is None else self.set_aside
        rows = np.flatnonzero(status == "")
        offsets = None if self.offsets is None else self.offsets[rows]
        found = prepare_counts(self.values[rows], design, self.library, filtered, offsets)
        values, weights = np.full(self.values.shape, np.nan), np.zeros(self.values.shape)
        values[rows[found.kept]], weights[rows[found.kept]] = found.values, found.weights
        return replace(
            self,
            values=values,
            weights=weights,
            scale="log",
            set_aside=np.where((status == "") & ~weights.any(axis=1), "low counts", status),
            notes=(*self.notes, found.note),
        )
