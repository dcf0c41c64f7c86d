"""The values to fit, once the samples are chosen."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from depmt.core.errors import InputError
from depmt.core.types import Flags, Floats, Indices
from depmt.preprocess.counts import has_own_factors, prepare_counts, viewed_counts
from depmt.model.design.matrix import Design
from depmt.preprocess.normalization import centred_on_stable, normalised
from depmt.preprocess.scale import to_scale
from depmt.preprocess.scaling import Scaling

_NORMALISED = {
    None: "not normalised by depmt",
    "none": "not normalised by depmt",
    "median": "centred on each sample's median",
    "quantile": "quantile normalised",
    "stable": "centred on the features that do not change",
}
_CENTRED = "Took the effect that most features share to be no change, and centred on it."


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
    inputs, options : the files that it was read from, and the options that shaped it.
    depth, own_factors : once counts are logs, each sample's reads, and whether they came with a
        normalisation of their own.
    ratios : whether each value compares two samples already.
    plexes : with a reference channel, the plex and channel of each sample and each reference.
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
    plexes: pd.DataFrame | None = None

    def of_features(self, rows: Indices) -> "Study":
        """Keep some features, in the order given."""
        return replace(
            self,
            values=self.values[rows],
            annotations=self.annotations.iloc[rows],
            set_aside=None if self.set_aside is None else self.set_aside[rows],
            weights=None if self.weights is None else self.weights[rows],
            offsets=None if self.offsets is None else self.offsets[rows],
            subtracted=self.subtracted
            and Subtracted(
                self.subtracted.proteins, self.subtracted.rows[rows], self.subtracted.seen[rows]
            ),
        )

    def without(self, features: Flags, reason: str) -> "Study":
        """Set the flagged features aside, and no others."""
        values = np.where(features[:, None], np.nan, self.values)
        return replace(self, values=values, set_aside=np.where(features, reason, ""))

    def on_scale(self, scaling: Scaling, ratios: bool = False) -> "Study":
        """Settle the scale, take logs, and normalise. What needs the design waits for it.

        `ratios` says that each value compares two samples already.
        """
        values = self.values
        if self.set_aside is not None:
            values = np.where(self.set_aside[:, None] == "", values, np.nan)
        found = to_scale(values, scaling, self.scale, ratios)
        values, taken, notes, method = found.values, found.taken, found.notes, scaling.normalize
        if found.scale == "counts":
            if method in ("median", "quantile"):
                raise InputError(
                    f"Counts are normalised by TMM, so {method} normalisation does not apply. If "
                    'many genes change one way, use normalize="stable".'
                )
        else:
            if method not in (None, "none") and not np.isnan(values).all():
                values, note = normalised(values, str(method), keep_level=not ratios)
                notes += (note,)
            taken += f"; {_NORMALISED[method]}."
        options = self.options | scaling.options() | {"scale": found.scale, "scale_taken": taken}
        scale = "counts" if found.scale == "counts" else "log"
        notes = self.notes + notes
        return replace(
            self, values=values, scale=scale, notes=notes, options=options, ratios=ratios
        )

    def on_log_scale(self, design: Design, filtered: bool = True) -> "Study":
        """Turn counts into weighted logs, and centre the contrast on stable features if asked.

        It issues no warning, and may be called again with each contrast of the same samples.
        """
        study = self._voomed(design, filtered) if self.scale == "counts" else self
        if self.options.get("normalize") != "stable":
            return study
        notes = study.notes + (() if _CENTRED in study.notes else (_CENTRED,))
        return replace(study, values=centred_on_stable(study.values, design), notes=notes)

    def without_design(self) -> "Study":
        """Turn counts into logs for looking at. A sample with no reads is kept, with no values."""
        if self.scale != "counts":
            return self
        rows = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        offsets = None if self.offsets is None else self.offsets[rows]
        tmm = self.options["normalize"] != "none"
        kept, logs, depth = viewed_counts(self.values[rows], self.library, offsets, tmm)
        values, weights = np.full(self.values.shape, np.nan), np.zeros(self.values.shape)
        values[rows[kept]], weights[rows[kept]] = logs, self.values[rows[kept]] + 0.5
        by = "TMM factors" if tmm else "library sizes alone"
        taken = (
            f"{self.options['scale_taken']}, compared as log2 counts per million; normalised by "
            + ("the object's own factors." if has_own_factors(self.library, offsets) else f"{by}.")
        )
        options = self.options | {"scale_taken": taken}
        return replace(
            self, values=values, weights=weights, scale="log", depth=depth, options=options
        )

    def _voomed(self, design: Design, filtered: bool) -> "Study":
        status = np.full(len(self.values), "") if self.set_aside is None else self.set_aside
        rows, method = np.flatnonzero(status == ""), self.options.get("normalize")
        offsets = None if self.offsets is None else self.offsets[rows]
        found = prepare_counts(
            self.values[rows], design, self.library, filtered, offsets, tmm=method != "none"
        )
        values, weights = np.full(self.values.shape, np.nan), np.zeros(self.values.shape)
        values[rows[found.kept]], weights[rows[found.kept]] = found.values, found.weights
        taken = (
            f"{self.options.get('scale_taken', 'counts')}, tested as log2 counts per million with "
            f"voom's weights; normalised by {found.normalised_by}"
            + (f", and {_NORMALISED[method]}." if method == "stable" else ".")
        )
        return replace(
            self,
            values=values,
            weights=weights,
            scale="log",
            set_aside=np.where((status == "") & ~weights.any(axis=1), "low counts", status),
            notes=(*self.notes, found.note),
            options=self.options | {"scale_taken": taken},
            depth=self.values[rows].sum(axis=0),
            own_factors=found.own_factors,
        )
