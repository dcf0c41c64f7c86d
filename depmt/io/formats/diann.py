"""DIA-NN's matrices, and its main report, which has a row for each precursor in each run."""

import re
from dataclasses import replace

import numpy as np

from depmt.core.errors import counted, listing
from depmt.core.types import Flags
from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.respelling import Vocabulary
from depmt.io.formats.runs import of_files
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
_OF_PRECURSORS = ["Modified.Sequence", "Stripped.Sequence", "Precursor.Charge", "Proteotypic"]
_LIMITED = [f"{of}{level}Q.Value" for of in ("", "Lib.", "Global.") for level in ("", "PG.")]
VOCABULARY = Vocabulary(
    [
        *(*_KEYS, *_KEYS.values(), *_OF_PROTEINS, *_OF_PRECURSORS, *_LIMITED, "Run", "File.Name"),
        *("Protein", "Protein.Ids", "Gene.Names", "N.Sequences", "N.Proteotypic.Sequences"),
        *("Residue", "Site", "Sequence", "Channel", "Decoy"),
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
        position = grid.text("Site").str.replace(r"[.,]0+$|\D", "", regex=True)
        ids = (grid.text("Protein") + "_" + grid.text("Residue") + position).rename("site")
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
    found = [quantity for quantity, key in _KEYS.items() if {quantity, key} <= set(header)]
    run = next((name for name in ("Run", "File.Name") if name in header), None)
    if run is None or not found:
        return None
    quantity, note = choices.quantity_among(found, f"{grid.name} as a DIA-NN report")
    key, runs = _KEYS[quantity], grid.frame[run]
    labelled = "Channel" in header and len(Key.of(grid.frame["Channel"]).names) > 1
    if labelled:
        runs = (grid.text(run) + " " + grid.text("Channel")).rename(run)
    doubted, of_filter = _doubted(grid, choices, key)
    features, samples = Key.of(grid.frame[key]), Key.of(runs)
    source = widened(
        replace(choices.source(grid), zero_is_missing=True, notes=(*grid.notes, note + of_filter)),
        features,
        samples,
        quantity,
        of_features={"Genes": [], "Protein.Group": _OF_PROTEINS}.get(
            key, _OF_PROTEINS + _OF_PRECURSORS
        ),
        of_samples=["Channel"] * labelled,
        doubted=doubted,
    )
    aliases = {}
    if "File.Name" in header and not labelled:
        paths = grid.frame["File.Name"].iloc[samples.first_rows()]
        aliases = of_files(
            source, dict(zip(samples.names, paths, strict=True)), "", ""
        ).origin.aliases
    if (unsure := ~features.any(~doubted)).any():
        others = "" if source.set_aside is None else source.set_aside
        source = replace(source, set_aside=np.where(unsure, "poorly identified", others))
    return replace(source, origin=Origin("linear", aliases))


def _doubted(grid: Grid, choices: Choices, key: str) -> tuple[Flags, str]:
    """Flag the rows that DIA-NN would leave out of its own matrices, and count them in words."""
    level = "" if key == "Precursor.Id" else "PG."
    whole = f"Lib.{level}Q.Value"  # filled in only by a search that matched between runs
    if whole not in grid.header or not np.nansum(choices.numbers(grid, whole)):
        whole = f"Global.{level}Q.Value"
    limits = {"Q.Value": 0.01, whole: 0.01, "Decoy": 0} | ({"PG.Q.Value": 0.05} if level else {})
    flags, applied = np.zeros(len(grid.frame), dtype=bool), []
    for column, limit in limits.items():
        if column in grid.header and (above := choices.numbers(grid, column) > limit).any():
            flags |= above
            applied.append(f"{column} > {limit:g}")
    if not applied:
        return flags, ""
    return flags, f" Did not use {counted(int(flags.sum()), 'row')} with {listing(applied)}."
