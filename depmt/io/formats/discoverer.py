"""Proteome Discoverer's tables of proteins and of peptide groups."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from depmt.io.dataset import Origin
from depmt.io.formats.choices import Choices
from depmt.io.formats.plexes import plex_sheet
from depmt.io.formats.respelling import Vocabulary
from depmt.io.source import Source
from depmt.io.text.grid import Grid

# In order of preference. An export for R has the same words, without their punctuation.
_QUANTITIES = {"norm": "Abundances (Normalized)", "": "Abundance", "scal": "Abundances (Scaled)"}
_HEADING = re.compile(r"Abundances?\W+(?:(Normali[sz]ed|Scaled)\W+)?([Ff]\d+(?![^\W_]).*)")
_SAMPLE = re.compile(
    r"(?i)(F\d+)[\W_]*(1[1-3]\d(?:_?[NC]D?)?(?![^\W_])|Light|Medium|Heavy)?[\W_]*(.*)"
)
_OF_EACH_SAMPLE = re.compile(r"Abundance|Found\Win\W|.*\Wby\WSearch\WEngine")
VOCABULARY = Vocabulary(
    ["Accession", "Sequence", "Annotated Sequence", "Modifications", "Contaminant", "Master"],
    starts=[f"{quantity}: " for quantity in _QUANTITIES.values()],
)


def read(grid: Grid, choices: Choices) -> Source | None:
    """Return the table, if Proteome Discoverer wrote it."""
    header, quantities = grid.header, dict[str, dict[str, str]]()
    for found in filter(None, map(_HEADING.fullmatch, header)):
        quantities.setdefault(_QUANTITIES[(found[1] or "")[:4].lower()], {})[found[0]] = found[2]
    if not quantities:
        return None
    offered = [name for name in _QUANTITIES.values() if name in quantities]
    quantity, note = choices.quantity_among(offered, f"{grid.name} as a Proteome Discoverer table")
    flags = {}
    for column, reason, pattern in (
        ("Contaminant", "contaminant", "true|wahr"),
        ("Master", "not a master protein", ".*(candidate|rejected)|none"),
    ):
        if column in header:
            flags[reason] = grid.text(column).str.fullmatch(pattern, False).to_numpy(dtype=bool)
    set_aside, counts = choices.set_aside(flags) if flags else (None, "")
    sheet, aliases, notes = _described(quantities[quantity])
    return replace(
        choices.source(grid, _ids(grid)),
        samples=quantities[quantity],
        hidden=["Accession", *filter(_OF_EACH_SAMPLE.match, header)],
        alike=[heading for samples in quantities.values() for heading in samples],
        sheet=sheet,
        set_aside=set_aside,
        zero_is_missing=True,
        origin=Origin("linear", aliases),
        notes=(*grid.notes, f"{note} {counts}".strip(), *notes),
    )


def _ids(grid: Grid) -> "pd.Series[str] | None":
    header = grid.header
    if "Accession" in header:
        return grid.text("Accession")
    sequences = ("Sequence", "Annotated Sequence", "Annotated.Sequence")
    if (sequence := next((name for name in sequences if name in header), None)) is None:
        return None
    ids = grid.text(sequence)
    if "Modifications" in header:
        ids += ("_" + grid.text("Modifications")).replace("_", "")
    return ids.rename("peptide")


def _described(samples: dict[str, str]) -> tuple[pd.DataFrame, dict[str, str], tuple[str, ...]]:
    """Return a sheet, short names and notes, from names such as "F1: 126, Sample, treated"."""
    parts = {name: found.groups("") for name in samples.values() if (found := _SAMPLE.match(name))}
    words = [
        re.split(r",\s+" if ":" in name else r"[ .]", rest) for name, (*_, rest) in parts.items()
    ]
    factors = pd.DataFrame(words, list(parts))
    n_factors = factors.shape[1] - 1
    names = ["condition"] if n_factors == 1 else [f"factor{at + 1}" for at in range(n_factors)]
    sheet, notes = factors.set_axis(["type", *names], axis=1), tuple[str, ...]()
    if all(channel for _, channel, _ in parts.values()):
        plexes, notes = plex_sheet({name: (file, tag) for name, (file, tag, _) in parts.items()})
        sheet = pd.concat([plexes, sheet], axis=1)
    short = [
        (alias, heading)
        for heading, (file, channel, _) in zip(samples, parts.values(), strict=False)
        for alias in {file, channel, f"{file}: {channel}"}
    ]
    counts = Counter(alias for alias, _ in short)
    return sheet, {alias: heading for alias, heading in short if counts[alias] == 1}, notes
