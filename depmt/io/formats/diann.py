"""DIA-NN's matrices, and its reports, which have a row for each precursor in each run."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from depmt.io.dataset import Origin
from depmt.io.formats.choices import POORLY_LOCALISED, Choices
from depmt.io.formats.marks import (
    TRUE,
    Mark,
    any_of,
    incidental,
    q_above,
    stated,
    unsure_forms,
    with_marks,
)
from depmt.io.formats.respelling import Vocabulary
from depmt.io.formats.runs import of_files
from depmt.io.ids import site_ids
from depmt.io.layouts.long import Key, widened
from depmt.io.source import Source
from depmt.io.text.grid import Grid
from depmt.io.text.numbers import holds_numbers

_DESCRIPTIONS = re.compile(
    r"(First\.)?Protein(\..*)?|Genes?(\.Names)?|N\..*Sequences|Proteotypic|Precursor\..*"
    r"|(Stripped\.|Modified\.)?Sequence|Residue|Site"
)
_RAW_FILE = re.compile(r".*\.(raw|d|mzml|wiff|dia)", re.IGNORECASE)
# Each quantity of the report, in order of preference, with the column that names its features.
_KEYS = {
    **dict.fromkeys(["PG.MaxLFQ", "PG.Normalised", "PG.Quantity", "PG.TopN"], "Protein.Group"),
    **dict.fromkeys(["Genes.MaxLFQ", "Genes.MaxLFQ.Unique", "Genes.Normalised"], "Genes"),
    **dict.fromkeys(["Genes.Quantity", "Genes.TopN"], "Genes"),
    **dict.fromkeys(["Precursor.Normalised", "Precursor.Quantity"], "Precursor.Id"),
    **dict.fromkeys(["Ms1.Normalised", "Ms1.Area"], "Precursor.Id"),
}
_OF_PROTEINS = ["Protein.Group", "Protein.Names", "Genes", "First.Protein.Description"]
_OF_PRECURSORS = [
    *("Modified.Sequence", "Stripped.Sequence", "Precursor.Charge", "Proteotypic", "Protein.Sites")
]
_SITE = ["Protein", "Residue", "Site"]
_OF_SITES = [*_SITE, "Modification", "Protein.Names", "Genes", "Gene.Names", "Sequence"]
_SITE_QUANTITIES = ["Precursor.Normalised", "Fragment.Sum", "Ms1.Normalised", "Ms1.Apex.Area"]
_RUNS = ["Run", "File.Name"]
_CONFIDENCE, _PLACE_IN_GROUP = "PTM.Site.Confidence", "Protein.Index.In.Group"
# The limits that DIA-NN's manual recommends: for every row, and by what is quantified.
_LIMITS = {
    **dict.fromkeys(["Q.Value", "Global.Q.Value", "Global.PG.Q.Value"], 0.01),
    "Channel.Q.Value": 0.05,
}
_PROTEIN_LIMITS = {"Lib.PG.Q.Value": 0.01, "PG.Q.Value": 0.05}
_PRECURSOR_LIMITS = {
    **dict.fromkeys(["Lib.Q.Value", "Lib.Peptidoform.Q.Value", "Global.Peptidoform.Q.Value"], 0.01),
    "Peptidoform.Q.Value": 0.05,
}
VOCABULARY = Vocabulary(
    [
        *(*_KEYS, *_KEYS.values(), *_OF_PROTEINS, *_OF_PRECURSORS, *_OF_SITES, *_SITE_QUANTITIES),
        *(*_LIMITS, *_PROTEIN_LIMITS, *_PRECURSOR_LIMITS, *_RUNS, _CONFIDENCE, _PLACE_IN_GROUP),
        *("Protein.Ids", "N.Sequences", "N.Proteotypic.Sequences", "Channel", "Decoy"),
        "Probability",
    ],
    ids=["Protein.Group", "Protein", "Genes"],
)


def _is_matrix(header: list[str]) -> bool:
    if "Run" in header or len(header) < 2:
        return False
    if header[0] == "Genes":
        runs = [name for name in header if name and not _DESCRIPTIONS.fullmatch(name)]
        return bool(runs) and all(map(_RAW_FILE.fullmatch, runs))
    if header[0] == "Protein":
        return {"Protein.Names", "Residue", "Site"} <= set(header)
    return header[0] == "Protein.Group" and not {"Protein.Ids", "Protein.Names"}.isdisjoint(header)


def least_fields(header: list[str]) -> int | None:
    """The rows of a matrix may lack their last, empty, fields; but not their first two."""
    return 2 if _is_matrix(header) else None


def matrix(grid: Grid, choices: Choices) -> Source | None:
    """Return a matrix of proteins, genes, precursors or sites, if DIA-NN wrote it."""
    header, ids = grid.header, None
    if not _is_matrix(header):
        return None
    if "Precursor.Id" in header:
        ids = grid.text("Precursor.Id")
    elif header[0] == "Protein":
        ids = site_ids(*map(grid.text, _SITE))
    runs = {
        name: name
        for name, (_, column) in zip(header, grid.frame.items(), strict=True)
        if name and not _DESCRIPTIONS.fullmatch(name) and holds_numbers(column)
    }
    source = replace(choices.sole(choices.source(grid, ids)), zero_is_missing=True)
    return of_files(source, runs, "linear", f"Read {grid.name} as a DIA-NN matrix.")


def long_report(grid: Grid, choices: Choices) -> Source | None:
    """Return the main report as features x runs, if DIA-NN wrote it."""
    header = grid.header
    keys = {quantity: key for quantity, key in _KEYS.items() if {quantity, key} <= set(header)}
    if (run := choices.samples_in(grid, _RUNS)) is None or not keys:
        return None
    what = f"{grid.name} as a DIA-NN report"
    quantity, key, note = choices.long_quantity(grid, keys, run, what)
    of_proteins = {"Genes": [], "Protein.Group": _OF_PROTEINS}.get(key)
    marks = _marks(grid, choices, _PRECURSOR_LIMITS if of_proteins is None else _PROTEIN_LIMITS)
    unsure = unsure_forms(grid, choices, _CONFIDENCE, key) if of_proteins is None else []
    source = replace(
        choices.source(grid),
        zero_is_missing=quantity in keys,
        origin=Origin("linear" if quantity in keys else None),
        notes=(*grid.notes, note),
        honours=["min_localization"] * len(unsure),
    )
    described = _OF_PROTEINS + _OF_PRECURSORS if of_proteins is None else of_proteins
    return _by_run(source, grid, run, Key.of(grid.frame[key]), quantity, described, marks + unsure)


def site_report(grid: Grid, choices: Choices) -> Source | None:
    """Return DIA-NN's site report as sites x runs, by the Top 1 rule of its own site matrices."""
    header = grid.header
    found = [name for name in _SITE_QUANTITIES if name in header]
    run = choices.samples_in(grid, _RUNS)
    if run is None or not found or not {*_SITE, "Probability"} <= set(header):
        return None
    quantity, note = choices.quantity_among(found, f"{grid.name} as a DIA-NN site report")
    note += " In each run, a site has the highest value among the precursors that localise it."
    ids, marks = site_ids(*map(grid.text, _SITE)), _marks(grid, choices, _PRECURSOR_LIMITS)
    if "Modification" in header:
        kinds = grid.text("Modification")
        at_start = (kinds == "UniMod:1") & (grid.text("Residue") != "K")
        marks.append(incidental(kinds.mask(at_start, "UniMod:1 (protein N-term)")))
        shared = pd.Series(Key.of(kinds).codes).groupby(Key.of(ids).codes).transform("nunique") > 1
        ids = ids.mask(shared.to_numpy(), ids + "_" + kinds)
    if _PLACE_IN_GROUP in header:  # the same measurement is repeated for each protein of a group
        others = choices.numbers(grid, _PLACE_IN_GROUP) > 0
        marks.append(Mark(f"{_PLACE_IN_GROUP} > 0", "not a master protein", others))
    poor = choices.poorly_localised(grid, "Probability")
    poor |= np.isnan(choices.numbers(grid, "Probability"))  # unoccupied sites have rows too
    marks.append(Mark(f"Probability < {choices.least_probability:g}", POORLY_LOCALISED, poor))
    source = replace(
        choices.source(grid),
        zero_is_missing=True,
        origin=Origin("linear"),
        notes=(*grid.notes, note),
        honours=["min_localization"],
    )
    return _by_run(source, grid, run, Key.of(ids), quantity, _OF_SITES, marks, highest=True)


def _marks(grid: Grid, choices: Choices, limits: dict[str, float]) -> list[Mark]:
    return stated(grid, "Decoy", TRUE, "decoy") + q_above(grid, choices, _LIMITS | limits)


def _by_run(
    source: Source,
    grid: Grid,
    run: str,
    features: Key,
    quantity: str,
    described: list[str],
    marks: list[Mark],
    highest: bool = False,
) -> Source:
    """Widen a report. With labels, each channel of a run is a sample."""
    header, runs = grid.header, grid.frame[run]
    labelled = run in _RUNS and "Channel" in header and len(Key.of(grid.frame["Channel"]).names) > 1
    if labelled:
        runs = (grid.text(run) + " " + grid.text("Channel")).rename(run)
    samples = Key.of(runs)
    source = widened(
        source,
        features,
        samples,
        quantity,
        of_features=described,
        of_samples=["Channel"] * labelled,
        doubted=any_of(marks, len(runs)),
        highest=highest,
    )
    if "File.Name" in header and not labelled:
        paths = grid.text("File.Name").iloc[samples.first_rows()]
        named = of_files(source, dict(zip(samples.names, paths, strict=True)), "", "")
        source = replace(source, origin=replace(source.origin, aliases=named.origin.aliases))
    return with_marks(source, marks, features)
