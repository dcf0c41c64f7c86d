"""Olink's long tables, with a row for each assay in each sample."""

from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.core.errors import counted, listing
from depmt.core.types import Flags
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.marks import any_of, stated, with_marks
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
_ASSAY_CHECKS = ["Assay_Warning", "AssayQC"]
VOCABULARY = Vocabulary(
    [
        "SampleID",
        "OlinkID",
        "AssayType",
        "Normalization",
        *_SCALES,
        *_WELLS,
        *_CHECKS,
        *_ASSAY_CHECKS,
    ]
)


def read(grid: Grid, choices: Choices, what: str = "an Olink table") -> Source | None:
    """Return the table as assays x samples, if it is Olink's."""
    header = grid.header
    keys = {name: "OlinkID" for name in _SCALES if name in header}
    if (
        (run := choices.samples_in(grid, ["SampleID"])) is None
        or not keys
        or "OlinkID" not in header
    ):
        return None
    quantity, _, note = choices.long_quantity(
        grid, keys, run, f"{grid.name} as {what}", zeros=False
    )
    assays = Key.of(grid.frame["OlinkID"])
    samples, of_repeats = _samples(grid, assays, run)
    note += of_repeats
    for check in (name for name in _CHECKS if name in header):
        if len(names := np.array(samples.names)[samples.any(_flagged(grid, check))]):
            note += f" {check} flags {counted(len(names), 'sample')}, which stay: {listing(names)}."
    frame = grid.frame.copy(deep=False)
    for check in (name for name in _ASSAY_CHECKS if name in header):
        # A warning on one plate marks the assay, and its column then describes the assays.
        if (warned := assays.any(_flagged(grid, check))).any():
            frame[check] = np.where(warned, "WARN", "PASS")[assays.codes]
            note += (
                f" {check} flags {counted(int(warned.sum()), 'assay')}, which stay, with WARN in "
                f"that column: {listing(np.array(assays.names)[warned])}."
            )
    marks = stated(grid, "Normalization", "(?i)excluded", "excluded")
    source = replace(choices.source(replace(grid, frame=frame)), notes=(*grid.notes, note))
    source = widened(source, assays, samples, quantity, doubted=any_of(marks, len(frame)))
    if "AssayType" in header:
        controls = grid.text("AssayType").str.endswith("ctrl").to_numpy(dtype=bool)
        set_aside, counts = choices.set_aside({"control": assays.any(controls)})
        source = replace(source, set_aside=set_aside, notes=(*source.notes, counts))
    return replace(with_marks(source, marks, assays), origin=Origin(_SCALES.get(quantity)))


def _flagged(grid: Grid, check: str) -> Flags:
    return grid.text(check).str.contains("warn|fail", case=False).to_numpy(dtype=bool)


def _samples(grid: Grid, assays: Key, run: str) -> tuple[Key, str]:
    """Controls and bridges are run on several plates under one name: add the plate to it."""
    names, note = grid.text(run), ""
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
    return Key.of(names.rename(run)), note
