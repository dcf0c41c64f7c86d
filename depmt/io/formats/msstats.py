"""The long tables of MSstats and MSstatsTMT: what goes into them, and their summaries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from depmt.core.errors import warn
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.marks import TRUE, Mark, any_of, stated, with_marks
from depmt.io.formats.plexes import plex_sheet
from depmt.io.formats.respelling import Vocabulary
from depmt.io.layouts.long import Key, widened
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import MISSING


@dataclass(frozen=True)
class Layout:
    """The headings of one kind of table.

    A table is of this kind if it has a column of each of `protein`, `runs`, `quantities` and
    `signs`, and of any `peptides`. The `ions` that it has complete a peptide's id.
    """

    protein: str
    runs: Sequence[str]
    quantities: dict[str, str]
    signs: Sequence[str]
    peptides: Sequence[str] = ()
    ions: Sequence[str] = ()
    label: str = "IsotopeLabelType"

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """The headings, which MSstats itself takes in any case."""
        own = [*self.runs, *self.quantities, *self.signs, *self.peptides, *self.ions]
        return Vocabulary([self.protein, self.label, *own, "Channel", "Fraction", "censored"])

    def read(self, grid: Grid, choices: Choices) -> Source | None:
        """Return the table as features x samples, if it is of this kind."""
        header = grid.header
        needed = [[self.protein], self.quantities, self.signs, self.peptides or self.signs]
        run = choices.samples_in(grid, self.runs)
        if run is None or any(set(some).isdisjoint(header) for some in needed):
            return None
        keys = {name: self.protein for name in self.quantities if name in header}
        what = f"{grid.name} as an MSstats table"
        linear = self.quantities.get(choices.quantity or next(iter(keys))) == "linear"
        quantity, _, note = choices.long_quantity(grid, keys, run, what, zeros=linear)
        features, marks = self._features(grid, choices)
        marks += stated(grid, "censored", TRUE, "imputed")
        names, scale = grid.text(run), self.quantities.get(quantity)
        labelled = "Channel" in header and run in self.runs
        samples = Key.of((names + " " + grid.text("Channel")).rename(run) if labelled else names)
        doubted = any_of(marks, len(names))
        pairs = pd.Series(features.codes * len(samples.names) + samples.codes)[~doubted]
        repeats = bool(self.peptides) and run in self.runs and bool(pairs.duplicated().any())
        if repeats:
            note += " A feature with several rows in one run has their highest value."
        notes = (*grid.notes, note, *_of_fractions(grid, samples))
        source = replace(choices.source(grid), zero_is_missing=scale == "linear", notes=notes)
        source = widened(source, features, samples, quantity, doubted=doubted, highest=repeats)
        if labelled:
            first = samples.first_rows()
            places = zip(names.iloc[first], grid.text("Channel").iloc[first], strict=True)
            plexes, notes = plex_sheet(dict(zip(samples.names, places, strict=True)))
            own = plexes[[]] if source.sheet is None else source.sheet.drop(columns="Channel")
            sheet = pd.concat([own, plexes], axis=1).rename_axis(run)
            source = replace(source, sheet=sheet, notes=source.notes + notes)
        return replace(with_marks(source, marks, features), origin=Origin(scale))

    def _features(self, grid: Grid, choices: Choices) -> tuple[Key, list[Mark]]:
        """Join what tells the features apart. A heavy peptide beside a light one is a standard."""
        header, proteins = grid.header, grid.text(self.protein)
        if not self.peptides:
            return Key.of(proteins), []
        ids = grid.text(next(name for name in self.peptides if name in header))
        for name in (name for name in self.ions if name in header):
            if name.endswith("Charge"):
                ids += choices.endings(grid, name)
            else:
                ids += ("_" + grid.text(name)).mask(grid.text(name).isin(MISSING), "")
        # A shared peptide, or one with several sites, can be listed under each protein.
        owners = pd.Series(Key.of(proteins).codes).groupby(Key.of(ids).codes).transform("nunique")
        ids, marks = ids.mask(owners.to_numpy() > 1, ids + "_" + proteins), []
        if self.label in header:
            heavy = np.asarray(grid.text(self.label).str.fullmatch("(?i)h|heavy"), dtype=bool)
            if not heavy.all():
                ids = ids.mask(heavy, ids + "_H")
                marks = [Mark(f"{self.label} = H", "control", heavy)]
        return Key.of(ids.rename("ion")), marks


def _of_fractions(grid: Grid, samples: Key) -> tuple[str, ...]:
    heading = next((name for name in ("Fraction", "FRACTION") if name in grid.header), None)
    if heading is None or grid.text(heading).nunique() < 2:
        return ()
    if not samples.describing(grid.frame[[heading]]).all():
        return ()
    return warn(
        f"The runs of {grid.name} are fractions, and each was read as a sample. Merge them first, "
        "as MSstats' dataProcess does, and give its ProteinLevelData."
    )


LAYOUTS = (
    Layout(
        "ProteinName",
        ["Run"],
        {"Intensity": "linear", "log2Intensity": "log"},
        ["BioReplicate", "Condition", "IsotopeLabelType", "FragmentIon"],
        ["PeptideModifiedSequence", "PeptideSequence"],
        ["PrecursorCharge", "Charge", "FragmentIon", "ProductCharge"],
    ),
    Layout(
        "PROTEIN",
        ["originalRUN"],
        {"ABUNDANCE": "log", "INTENSITY": "linear"},
        ["TRANSITION"],
        ["FEATURE"],
        label="LABEL",
    ),
    Layout("Protein", ["originalRUN", "RUN"], {"LogIntensities": "log"}, ["GROUP", "SUBJECT"]),
    Layout("Protein", ["Run"], {"Abundance": "log"}, ["Mixture"]),
)
