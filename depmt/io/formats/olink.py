"""Olink's long tables, with a row for each assay in each sample."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.layouts.long import Key, widened
from depmt.io.source import Source
from depmt.io.text.grid import Grid

_SCALES = {
    **dict.fromkeys(["NPX", "PCNormalizedNPX", "ExtNPX"], "log"),
    **dict.fromkeys(["Quantified_value", "QuantifiedValue"], "linear"),
}
_WELLS = ["PlateID", "WellID", "Index"]
_CHECKS = ["QC_Warning", "SampleQC"]
VOCABULARY = Vocabulary(["SampleID", "OlinkID", "AssayType", *_SCALES, *_WELLS, *_CHECKS])


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the table as assays x samples, if it is Olink's."""
    header = grid.header
    found = [name for name in _SCALES if name in header]
    if not found or not {"SampleID", "OlinkID"} <= set(header):
        return None
    quantity, note = choices.quantity_among(found, f"{grid.name} as an Olink table", zeros=False)
    assays = Key.of(grid.frame["OlinkID"])
    samples, of_repeats = _samples(grid, assays)
    note += of_repeats
    for check in (name for name in _CHECKS if name in header):
        flagged = grid.text(check).str.match("warn|fail", case=False).to_numpy(dtype=bool)
        if len(names := np.array(samples.names)[samples.any(flagged)]):
            note += f" {check} flags {counted(len(names), 'sample')}, which stay: {listing(names)}."
    set_aside = None
    if "AssayType" in header:
        controls = grid.text("AssayType").str.endswith("ctrl").to_numpy(dtype=bool)
        set_aside, counts = choices.set_aside({"control": assays.any(controls)})
        note += f" {counts}"
    source = replace(choices.source(grid), notes=(*grid.notes, note))
    source = widened(source, assays, samples, quantity)
    set_aside = source.set_aside if set_aside is None else set_aside
    return replace(source, set_aside=set_aside, origin=Origin(_SCALES[quantity]))


def _samples(grid: Grid, assays: Key) -> tuple[Key, str]:
    """Controls and bridges are run on several plates under one name: add the plate to it."""
    names, note = grid.text("SampleID"), ""
    for column in (name for name in _WELLS if name in grid.header):
        samples = Key.of(names)
        twice = pd.Series(assays.codes * len(samples.names) + samples.codes).duplicated()
        if not twice.any():
            break
        places = grid.text(column)
        apart = places.groupby(samples.codes).nunique().to_numpy() > 1
        if (repeated := (samples.any(twice.to_numpy()) & apart)[samples.codes]).any():
            names = names.mask(repeated, names + " (" + places + ")")
            note = f" Samples that were run more than once are {listing(names[repeated].unique())}."
    return Key.of(names.rename("SampleID")), note
